"""MATLAB's .mat: versions 4 to 7 through SciPy, and 7.3, which is HDF5."""

import copy
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.arrays import describe
from tjlc.base.axes import CHANNEL, SPACE
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.io.tensor_file import TensorFile, as_float, check_type, choose, header_of, name_of, tensor_file, tensors_in

SUFFIXES = (".mat",)
CLASSES = {"double": "f8", "single": "f4", "logical": "?"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# The scalars that give an unfolded cube's sides, in lower case and without underscores.
ROWS = ("nrow", "nrows", "numrows", "rows", "row", "nr", "h", "height", "lines", "nlines", "nl")
COLUMNS = ("ncol", "ncols", "numcols", "cols", "col", "columns", "nc", "w", "width", "samples", "nsamples", "ns")

Slot = tuple[Any, Any]
"""A container, and the index of an array in it."""


@dataclass(frozen=True)
class Folding:
    """How a matrix of bands × pixels, or pixels × bands, holds a cube. Its pixels run down the columns."""

    rows: int
    columns: int
    stored: tuple[int, ...]

    @property
    def bands_first(self) -> bool:
        return self.stored[1] == self.rows * self.columns

    def cube(self, matrix: np.ndarray) -> np.ndarray:
        return (matrix.T if self.bands_first else matrix).reshape(self.rows, self.columns, -1, order="F")

    def matrix(self, cube: np.ndarray) -> np.ndarray:
        pixels = cube.reshape(self.rows * self.columns, -1, order="F")
        return pixels.T if self.bands_first else pixels


@dataclass(frozen=True)
class Header:
    """`variables` go to the output: the one that holds the tensor, and the sides of an unfolded cube."""

    variables: dict[str, Any]
    hdf5: bool = False
    folding: Folding | None = None


def read(path: Path, key: str | None) -> TensorFile:
    from scipy.io import matlab

    with path.open("rb") as stream:
        hdf5 = matlab.matfile_version(stream)[0] == 2
    listed, load = (_list_v73(path), _load_v73) if hdf5 else (_list(path), _load)
    found = {name: (shape, kind in CLASSES or kind == "sparse") for name, (shape, kind) in listed.items()}
    loaded: dict[str, Any] = {}
    if not (found.get(key, ((), False))[1] if key else tensors_in(found)):
        loaded = {name: load(path, name) for name, (_, kind) in listed.items() if kind in ("struct", "cell")}
        found |= {name: (_shape(slots), True) for name, slots in _arrays(loaded).items()}
    try:
        key = choose(found, key and key.replace("/", "."))
    except TjlcError as error:
        if all(kind != "cell" for _, kind in listed.values()):
            raise
        raise TjlcError(f"{error} (a cell is one tensor only if it holds frames of one size)") from error
    top = key.partition(".")[0].partition("{")[0]
    variables = {top: loaded[top] if top in loaded else load(path, top)}
    slots = _arrays(variables)[key]
    parts = [container[index] for container, index in slots]
    notes = ["the sparse matrix is 0 where it stores nothing"] if hasattr(parts[0], "toarray") else []
    parts = [part.toarray() if hasattr(part, "toarray") else part for part in parts]
    data = parts[0] if len(parts) == 1 else np.stack(parts, axis=-1).reshape(_shape(slots))
    if len(parts) > 1:
        notes.append(f"its {len(parts)} arrays are stacked along the last axis")
    elif listed[top][1] in CLASSES and not np.iscomplexobj(data):
        data = data.astype(CLASSES[listed[top][1]], copy=False)

    sides = [name for name in listed if _plain(name) in ROWS + COLUMNS and found[name] == ((1, 1), True)]
    with_sides = variables | {name: load(path, name) for name in sides}
    if folding := _folding(data.shape, with_sides):
        cube = folding.cube(data)
        notes.append(
            f"the {describe(data.shape)} matrix is an unfolded cube: by the sides stored with it, it is read as "
            f"{describe(cube.shape)} (rows x columns x bands)"
        )
        header = Header(with_sides, hdf5, folding)
        return tensor_file(cube, path, key=key, header=header, notes=notes, axes=(SPACE, SPACE, CHANNEL))
    return tensor_file(data, path, key=key, header=Header(variables, hdf5), notes=notes)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    header, stored = header_of(like, Header), as_float(array, like)
    variables: dict[str, Any] = {name_of(like): stored}
    if like and like.key and header:
        variables = copy.deepcopy(header.variables)
        stored = header.folding.matrix(stored) if header.folding else stored
        slots = _arrays(variables)[like.key]
        for k, (container, index) in enumerate(slots):
            container[index] = stored if len(slots) == 1 else stored[..., k].reshape(container[index].shape)
    if (header and header.hdf5) or array.size * 8 >= 2**31:
        storage = require("hdf5storage", "hdf5", "Writing MATLAB v7.3")
        storage.savemat(str(path), variables, appendmat=False, store_python_metadata=False)
    else:
        from scipy.io import savemat

        savemat(path, variables, appendmat=False, long_field_names=True)


def as_mask(mask: TensorFile, shape: Sequence[int], like: TensorFile | None) -> np.ndarray:
    """A mask's values, with MATLAB's ways of writing one spelt out: `find(Omega)`, `Omega(:)`, or unfolded."""
    values, header = mask.data, header_of(like, Header)
    folding = header.folding if header else None
    stored = folding.stored if folding else tuple(shape)
    size = math.prod(stored)
    if header_of(mask, Header) and values.shape != stored and values.squeeze().ndim == 1:
        listed = values.ravel()
        if np.unique(listed).size == listed.size > 2 and (listed == np.rint(listed)).all():
            if listed.min() < 1 or listed.max() > size:
                raise TjlcError(f"lists indices from {listed.min():.0f} to {listed.max():.0f}, not within 1 to {size}.")
            values = np.zeros(size, bool)
            values[listed.astype(np.int64) - 1] = True
        if values.size in (size, math.prod(shape[:2])):
            values = values.reshape(stored if values.size == size else shape[:2], order="F")
    return folding.cube(values) if folding and values.shape == stored else values


def _arrays(variables: dict[str, Any]) -> dict[str, list[Slot]]:
    """The numeric arrays by name, with those in structs and cells. Equal frames in a list count as one array."""
    return {name: slots for top in variables for name, slots in _within(top, [(variables, top)])}


def _within(name: str, slots: list[Slot]) -> Iterator[tuple[str, list[Slot]]]:
    values = [container[index] for container, index in slots]
    if not values or not all(hasattr(value, "dtype") for value in values):
        return
    if len(values) > 1 and all(value.dtype.kind in "biufc" and math.prod(value.shape) < 2 for value in values):
        return
    if all(value.dtype.kind in "biufc" for value in values) and len({value.shape for value in values}) == 1:
        yield name, slots
    elif len(values) > 1:
        for number, slot in enumerate(slots, 1):
            yield from _within(f"{name}{{{number}}}", [slot])
    elif values[0].dtype.names:
        for field in values[0].dtype.names:
            yield from _within(f"{name}.{field}", _cells(values[0][field]))
    elif values[0].dtype == object:
        yield from _within(name, _cells(values[0]))


def _cells(array: np.ndarray) -> list[Slot]:
    return [(array, index[::-1]) for index in np.ndindex(array.shape[::-1])]


def _shape(slots: list[Slot]) -> tuple[int, ...]:
    container, index = slots[0]
    shape = container[index].shape
    return shape if len(slots) == 1 else (*(side for side in shape if side != 1), len(slots))


def _plain(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _folding(shape: tuple[int, ...], variables: dict[str, Any]) -> Folding | None:
    scalars = {
        _plain(name): container[index].real.item()
        for name, [(container, index), *others] in _arrays(variables).items()
        if not others and isinstance(container[index], np.ndarray) and container[index].size == 1
    }
    sides = {name: int(value) for name, value in scalars.items() if value > 1 and value % 1 == 0}
    for rows in (sides[name] for name in ROWS if name in sides):
        for columns in (sides[name] for name in COLUMNS if name in sides):
            if len(shape) == 2 and min(shape) > 1 and rows * columns in shape:
                return Folding(rows, columns, shape)
    return None


def _list(path: Path) -> dict[str, tuple[tuple[int, ...], str]]:
    from scipy.io import whosmat

    with path.open("rb") as stream:
        return {name: (shape, kind) for name, shape, kind in whosmat(stream)}


def _load(path: Path, name: str) -> Any:
    from scipy.io import loadmat

    # MATLAB stores whole doubles in a smaller type. SciPy's `mat_dtype` undoes that, but drops imaginary parts.
    with path.open("rb") as stream, warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
        try:
            return loadmat(stream, variable_names=[name], mat_dtype=True)[name]
        except np.exceptions.ComplexWarning:
            return loadmat(stream, variable_names=[name])[name]


def _open_v73(path: Path) -> Any:
    return require("h5py", "hdf5", "A MATLAB v7.3 file").File(path, "r")


def _list_v73(path: Path) -> dict[str, tuple[tuple[int, ...], str]]:
    """MATLAB's first axis runs fastest and HDF5's last, so the file shows the axes reversed.

    Text is stored as uint16 and an empty array as its list of sides: only the attributes tell them apart.
    """
    listed: dict[str, tuple[tuple[int, ...], str]] = {}
    with _open_v73(path) as file:
        for name, node in file.items():
            kind = node.attrs.get("MATLAB_class", "")
            kind = "empty" if node.attrs.get("MATLAB_empty") else kind.decode() if isinstance(kind, bytes) else kind
            if "MATLAB_sparse" in node.attrs:
                listed[name] = ((int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1), kind)
            elif not name.startswith("#"):
                listed[name] = (getattr(node, "shape", ())[::-1], kind)
    return listed


def _load_v73(path: Path, name: str) -> Any:
    with _open_v73(path) as file:
        node = file[name]
        if "MATLAB_sparse" in node.attrs:
            from scipy.sparse import csc_array

            values, rows, starts = (np.asarray(node.get(part, ())) for part in ("data", "ir", "jc"))
            shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
            return csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)
        if hasattr(node, "dtype") and not node.dtype.hasobject:
            check_type(node.dtype)
            return node[()].T
    storage = require("hdf5storage", "hdf5", "A struct or cell in a MATLAB v7.3 file")
    return _boxed(storage.loadmat(str(path), appendmat=False, variable_names=[name])[name])


def _boxed(value: Any) -> Any:
    """Hold each field of a struct as an object, as SciPy does. hdf5storage packs them into one record."""
    if not isinstance(value, np.ndarray) or not (value.dtype.names or value.dtype == object):
        return value
    names = value.dtype.names
    boxed = np.empty(value.shape, [(name, object) for name in names] if names else object)
    for source, target in [(value[name], boxed[name]) for name in names] if names else [(value, boxed)]:
        for index in np.ndindex(value.shape):
            target[index] = _boxed(source[index])
    return boxed
