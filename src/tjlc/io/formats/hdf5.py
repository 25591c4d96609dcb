"""HDF5, and netCDF-4, which is stored in it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.errors import TjlcError
from tjlc.io.extras import require
from tjlc.io.tensor_file import TensorFile, as_float, choose, header_of, name_of, tensor_file

SUFFIXES = (".h5", ".hdf5", ".he5", ".nc")
FILL = ("_FillValue", "missing_value")
PACKING = ("scale_factor", "add_offset")
# These describe the stored numbers, or point into the input file, and so do not hold for the output.
STALE = (*FILL, *PACKING, "valid_min", "valid_max", "valid_range", "DIMENSION_LIST", "REFERENCE_LIST")


@dataclass(frozen=True)
class Header:
    name: str
    attributes: dict[str, Any]


def datasets_in(file: Any) -> dict[str, Any]:
    """Every dataset of an open file, by its path."""
    found = {}

    def visit(name: str, node: Any) -> None:
        if getattr(node, "shape", None) is not None:
            found[name] = node

    file.visititems(visit)
    return found


def read(path: Path, key: str | None) -> TensorFile:
    with path.open("rb") as stream:
        if stream.read(3) == b"CDF":
            raise TjlcError("it is classic netCDF. Convert it to netCDF-4 (`nccopy -k nc4 IN OUT`), or save it as .npy")
    with require("h5py", "hdf5", "An HDF5 file").File(path, "r") as file:
        found = datasets_in(file)
        key = choose(
            {name: (node.shape, node.dtype.kind in "biufc") for name, node in found.items()}, key and key.strip("/")
        )
        node = found[key]
        # HDF5's own fill value is 0 unless someone set it, and a 0 is no sign of a gap.
        fill = [value for name in FILL for value in np.ravel(node.attrs.get(name, []))] + [node.fillvalue or np.nan]
        header = Header(key, {name: node.attrs[name] for name in node.attrs if name not in STALE and name[:1] != "_"})
        stored = tensor_file(node[()], path, key=key, header=header, fill=map(float, fill))
        if not any(name in node.attrs for name in PACKING):
            return stored
        scale, offset = (
            float(np.ravel(node.attrs.get(name, plain))[0]) for name, plain in zip(PACKING, (1, 0), strict=True)
        )
    return replace(stored, data=stored.data.astype(np.float64) * scale + offset, dtype=np.dtype(np.float64))


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    if path.suffix.lower() == ".nc":
        raise TjlcError("netCDF is only read. Name the output .h5")
    header = header_of(like, Header) or Header(name_of(like), {})
    with require("h5py", "hdf5", "An HDF5 file").File(path, "w") as file:
        file.create_dataset(header.name, data=as_float(array, like)).attrs.update(header.attributes)
