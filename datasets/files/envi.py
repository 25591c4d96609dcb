"""ENVI: a flat binary cube with a text header beside it."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.datasets.extras import require
from tjlc.datasets.files.base import TensorFile, as_float, check_size, header_of, tensor_file
from tjlc.errors import TjlcError

SUFFIXES = (".hdr", ".img", ".bsq", ".bil", ".bip")
FILL = "data ignore value"


@dataclass(frozen=True)
class Header:
    fields: dict[str, Any]


def header_beside(path: Path) -> Path | None:
    """The header of a binary file: `cube.img.hdr` or `cube.hdr`."""
    names = (name + suffix for name in (path.name, path.stem) for suffix in (".hdr", ".HDR"))
    return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)


def read(path: Path, key: str | None) -> TensorFile:
    envi = require("spectral.io.envi", "envi", "An ENVI file")
    named_header = path.suffix.lower() == ".hdr"
    header = path if named_header else header_beside(path)
    if header is None:
        raise TjlcError(f"its ENVI header, {path.stem}.hdr, is not beside it")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Parameters with non-lowercase names")
            cube = envi.open(str(header.absolute()), None if named_header else str(path.absolute()))
    except envi.EnviDataFileNotFoundError as error:
        raise TjlcError(
            f"its binary file, such as {path.stem}.img, is not beside it. Name that file instead"
        ) from error
    cube.fid.close()
    binary, fields = Path(cube.filename), cube.metadata
    check_size(cube.shape)
    # Spectral Python takes any other spelling, "Bil" too, for band-sequential.
    stored = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}.get(fields["interleave"].lower())
    if stored is None:
        raise TjlcError(f"its interleave is {fields['interleave']!r}, not bsq, bil or bip")
    # The values are taken as stored, since the header's scale factors go to the output unchanged.
    values = np.fromfile(binary, cube.dtype, math.prod(cube.shape), offset=cube.offset)
    if values.size < math.prod(cube.shape):
        raise ValueError(f"{binary.name} is shorter than its header says")
    data = values.reshape([cube.shape[axis] for axis in stored]).transpose(np.argsort(stored))
    return tensor_file(data, header, binary, header=Header(fields), fill=[float(fields.get(FILL, "nan"))])


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    envi = require("spectral.io.envi", "envi", "An ENVI file")
    if array.ndim > 3:
        raise TjlcError(f"ENVI holds 3 axes, not {array.ndim}. Use .npy or .h5")
    fields = (header_of(like, Header) or Header({})).fields
    suffix = path.suffix.lower()
    envi.save_image(
        str(path if suffix == ".hdr" else path.with_suffix(".hdr")),
        np.atleast_3d(as_float(array, like)),
        ext=".img" if suffix == ".hdr" else path.suffix,
        interleave=suffix[1:] if suffix in SUFFIXES[2:] else fields.get("interleave", "bsq").lower(),
        metadata={name: value for name, value in fields.items() if name != FILL},
    )
