"""MATLAB's .mat: versions 4 to 7 through SciPy, and 7.3, which is HDF5."""

from pathlib import Path
from typing import Any

import numpy as np

from tjlc.io.extras import require
from tjlc.io.formats.hdf5 import datasets_in
from tjlc.io.tensor_file import TensorFile, as_float, choose, name_of, tensor_file

SUFFIXES = (".mat",)
CLASSES = {"double": "f8", "single": "f4", "logical": "?"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
V73 = "MATLAB 7.3"


def read(path: Path, key: str | None) -> TensorFile:
    from scipy.io import matlab

    with path.open("rb") as stream:
        if matlab.matfile_version(stream)[0] == 2:
            return _read_v73(path, key)
        found = {name: (shape, kind) for name, shape, kind in matlab.whosmat(stream)}
        key = choose({name: (shape, kind in CLASSES) for name, (shape, kind) in found.items()}, key)
        data = matlab.loadmat(stream, variable_names=[key])[key]
    # MATLAB stores whole doubles in a smaller type. SciPy's `mat_dtype` would undo that, but drop imaginary parts.
    return tensor_file(
        data if np.iscomplexobj(data) else data.astype(CLASSES[found[key][1]], copy=False), path, key=key
    )


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    variables = {name_of(like): as_float(array, like)}
    if (like and like.header is V73) or array.size * 8 >= 2**31:
        storage = require("hdf5storage", "hdf5", "Writing MATLAB v7.3")
        storage.savemat(str(path), variables, appendmat=False, store_python_metadata=False)
    else:
        from scipy.io import savemat

        savemat(path, variables, appendmat=False)


def _read_v73(path: Path, key: str | None) -> TensorFile:
    with require("h5py", "hdf5", "A MATLAB v7.3 file").File(path, "r") as file:
        found = {name: node for name, node in datasets_in(file).items() if not name.startswith("#")}
        # MATLAB's first axis runs fastest and HDF5's last, so the file shows the axes reversed.
        key = choose({name: (node.shape[::-1], _is_numeric(node)) for name, node in found.items()}, key)
        return tensor_file(found[key][()].T, path, key=key, header=V73)


def _is_numeric(node: Any) -> bool:
    """Text is stored as uint16 and an empty array as its list of sides: only the attributes tell them apart."""
    kind = node.attrs.get("MATLAB_class", "")
    return (kind.decode() if isinstance(kind, bytes) else kind) in CLASSES and not node.attrs.get("MATLAB_empty", 0)
