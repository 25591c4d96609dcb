"""NumPy's .npy and .npz."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from tjlc.base.errors import TjlcError
from tjlc.io.tensor_file import TensorFile, as_float, check_size, check_type, choose, name_of, tensor_file

SUFFIXES = (".npy", ".npz")
KEEPS_INTEGERS = True
PICKLE = "it holds a pickle, which can run code when loaded. Save a plain numeric array with numpy.save"


def read(path: Path, key: str | None) -> TensorFile:
    if path.suffix.lower() == ".npy":
        with path.open("rb") as stream:
            return tensor_file(_read_array(stream), path)
    with zipfile.ZipFile(path) as archive:
        variables = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as entry:
                    shape, dtype = _read_header(entry)
                variables[member.removesuffix(".npy")] = (shape, dtype.kind in "biufc")
        key = choose(variables, key)
        with archive.open(f"{key}.npy") as entry:
            return tensor_file(_read_array(entry), path, key=key)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    stored = as_float(array, like)
    if path.suffix.lower() == ".npy":
        with path.open("wb") as stream:
            npy_format.write_array(stream, stored, allow_pickle=False)
        return
    # `numpy.savez` takes the name as a keyword, and so cannot store one called "file".
    with zipfile.ZipFile(path, "w") as archive, archive.open(f"{name_of(like)}.npy", "w", force_zip64=True) as entry:
        npy_format.write_array(entry, stored, allow_pickle=False)


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if stream.read(1) == b"\x80":  # what `ndarray.dump` writes
        raise TjlcError(PICKLE)
    stream.seek(0)
    old = npy_format.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(stream)
    return shape, dtype


def _read_array(stream: IO[bytes]) -> np.ndarray:
    shape, dtype = _read_header(stream)
    if dtype.hasobject:
        raise TjlcError(PICKLE)
    check_type(dtype)
    check_size(shape)
    stream.seek(0)
    return npy_format.read_array(stream, allow_pickle=False)
