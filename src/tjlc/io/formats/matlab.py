"""MATLAB's .mat: which of its arrays is the tensor, and how a result takes that array's place."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from tjlc.base.arrays import describe
from tjlc.base.axes import CHANNEL, SPACE
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.base.warning import warn
from tjlc.io.formats import mat_v5, mat_v73
from tjlc.io.formats.mat_tree import Value, arrays_in, shape_of
from tjlc.io.tensor_file import TensorFile, as_float, choose, header_of, name_of, tensor_file, tensors_in

SUFFIXES = (".mat",)
KEEPS_INTEGERS = True
V4, V5, V73 = range(3)  # These are SciPy's numbers for the versions.
MOST_BYTES_IN_V5 = 2**31
# The scalars that give an unfolded cube's sides, in lower case and without underscores.
ROWS = ("nrow", "nrows", "numrows", "rows", "row", "nr", "h", "height", "lines", "nlines", "nl")
COLUMNS = ("ncol", "ncols", "numcols", "cols", "col", "columns", "nc", "w", "width", "samples", "nsamples", "ns")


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
    """The variables `names` of `source` go to the output: first the tensor's, then the sides of an unfolded cube."""

    source: Path
    version: int
    names: list[str]
    folding: Folding | None


def read(path: Path, key: str | None) -> TensorFile:
    from scipy.io.matlab import matfile_version

    with path.open("rb") as stream:
        version = matfile_version(stream)[0]
    with _variables(path, version) as found:
        variables = {name: value for name, value in found.items() if name}
        key = _choose(variables, key and key.replace("/", "."))
        top = key.partition(".")[0].partition("{")[0]
        parts = arrays_in({top: variables[top]})[key]
        arrays = [part.array() for part in parts]
        sides = [name for name, value in variables.items() if name != top and _is_side(name, [value])]
        data = arrays[0] if len(parts) == 1 else np.stack(arrays, axis=-1).reshape(shape_of(parts))
        folding = _folding(data.shape, {name: variables[name] for name in (top, *sides)})
    notes = ["the sparse matrix is 0 where it stores nothing"] if parts[0].sparse else []
    if len(parts) > 1:
        notes.append(f"its {len(parts)} arrays are stacked along the last axis")
    header = Header(path.absolute(), version, [top, *sides] if folding else [top], folding)
    if folding is None:
        return tensor_file(data, path, key=key, header=header, notes=notes)
    cube = folding.cube(data)
    notes.append(
        f"the {describe(data.shape)} matrix is an unfolded cube: by the sides stored with it, it is read as "
        f"{describe(cube.shape)} (rows x columns x bands)"
    )
    return tensor_file(cube, path, key=key, header=header, notes=notes, axes=(SPACE, SPACE, CHANNEL))


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    header, stored = header_of(like, Header), as_float(array, like)
    if not (like and like.key and header):
        return _write_new(path, {name_of(like): stored})
    stored = header.folding.matrix(stored) if header.folding else stored
    top, *sides = header.names
    with _variables(header.source, header.version) as found:
        if header.version == V73 or (header.version == V5 and stored.nbytes < MOST_BYTES_IN_V5):
            parts = arrays_in({top: found[top]})[like.key]
            frames = [stored] if len(parts) == 1 else np.moveaxis(stored, -1, 0)
            results = {part: frame.reshape(part.shape) for part, frame in zip(parts, frames, strict=True)}
            return (mat_v73 if header.version == V73 else mat_v5).write(path, found, header.names, results)
        name = top if found[top].numeric else name_of(like)
        if not found[top].numeric:
            warn(
                f"The result is too large for the input's version of .mat, so it is saved in v7.3 as {name}, without "
                f"the rest of {top}. To keep that, save the input with -v7.3."
            )
        _write_new(path, {side: found[side].array() for side in sides} | {name: stored})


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


class _Version4(Value):
    """A variable of version 4, which has only matrices and text."""

    def __init__(self, stream: IO[bytes], name: str, shape: tuple[int, ...], kind: str) -> None:
        self.stream, self.name, self.shape, self.sparse = stream, name, shape, kind == "sparse"
        self.kind = "double" if self.sparse else kind

    def stored(self) -> np.ndarray:
        return mat_v5.load(self.stream, self.name)

    def members(self) -> Mapping[str, list[Value]]:
        return {}


@contextmanager
def _variables(path: Path, version: int) -> Iterator[Mapping[str, Any]]:
    if version == V4:
        from scipy.io import whosmat

        with path.open("rb") as stream:
            yield {name: _Version4(stream, name, shape, kind) for name, shape, kind in whosmat(stream)}
    else:
        with (mat_v73 if version == V73 else mat_v5).variables(path) as found:
            yield found


def _choose(variables: Mapping[str, Value], key: str | None) -> str:
    """Return the name of the array to read. Structs and cells are searched only if no plain variable will do."""
    found = {name: (value.shape, value.numeric) for name, value in variables.items()}
    if not (found.get(key, ((), False))[1] if key else tensors_in(found)):
        containers = {name: value for name, value in variables.items() if value.kind in ("struct", "cell")}
        found |= {name: (shape_of(parts), True) for name, parts in arrays_in(containers).items()}
    try:
        return choose(found, key)
    except TjlcError as error:
        kinds = {value.kind for value in variables.values()}
        hints = ["a cell is one tensor only if it holds frames of one size"] if "cell" in kinds else []
        if kinds & {"table", "timetable"}:
            hints.append("tjlc cannot read a MATLAB table: save table2array of it, or export it as .csv")
        raise TjlcError(f"{error}{''.join(f' ({hint})' for hint in hints)}") from error


def _write_new(path: Path, variables: dict[str, np.ndarray]) -> None:
    variables = {name: array[:, None] if array.ndim == 1 else array for name, array in variables.items()}
    if any(array.nbytes >= MOST_BYTES_IN_V5 for array in variables.values()):
        storage = require("hdf5storage", "hdf5", "Writing MATLAB v7.3")
        storage.savemat(str(path), variables, appendmat=False, store_python_metadata=False)
    else:
        from scipy.io import savemat

        savemat(path, variables, appendmat=False)


def _plain(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _is_side(name: str, parts: list[Value]) -> bool:
    return _plain(name) in ROWS + COLUMNS and parts[0].numeric and math.prod(shape_of(parts)) == 1


def _folding(shape: tuple[int, ...], variables: Mapping[str, Value]) -> Folding | None:
    if len(shape) != 2 or min(shape) < 2:
        return None
    arrays = arrays_in(variables)
    scalars = {_plain(name): parts[0].array().real.item() for name, parts in arrays.items() if _is_side(name, parts)}
    sides = {name: int(value) for name, value in scalars.items() if value > 1 and value % 1 == 0}
    for rows in (sides[name] for name in ROWS if name in sides):
        for columns in (sides[name] for name in COLUMNS if name in sides):
            if rows * columns in shape:
                return Folding(rows, columns, shape)
    return None
