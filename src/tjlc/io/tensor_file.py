"""What every format shares: the result of a read, and the rules for choosing, sizing and storing an array.

A format is a module with `read(path, key) -> TensorFile` and `write(path, array, like)`. Either may raise any
exception whose text completes "Cannot read FILE: ..." or "Cannot write FILE: ...". A format that sets
`KEEPS_INTEGERS` can write integers of 64 bits exactly, and one that sets `KEEPS_CELLS` copies a table's observed cells.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from tjlc.base.arrays import describe, equals
from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError
from tjlc.base.memory import free_memory, in_bytes

Header = TypeVar("Header")
Variables = Mapping[str, tuple[Sequence[int], bool]]
"""By name: the shape, and whether it is numeric."""
LARGEST_EXACT = 2**53
"""A float64 holds every integer up to this one, and only some beyond it."""


@dataclass(frozen=True, eq=False)
class Place:
    """Where the first axes lie: `affine` takes their indices, and a 1, to the centre of a pixel or voxel.

    A scan has three axes, in NIfTI's frame of reference. A map has two, and may name its coordinate system.
    """

    affine: np.ndarray
    crs: Any = None


@dataclass(frozen=True, eq=False)
class Packing:
    """The numbers as `stored`. The data is `stored * scale + offset`."""

    stored: np.ndarray
    scale: Any
    offset: Any


@dataclass(frozen=True, eq=False)
class TensorFile:
    """A tensor as read, with what it takes to write another like it.

    `data` has the file's type, or is float with NaN where the file marks an entry as missing. `dtype` is the type
    before that marking. `notes` tell the user what the reader decided.
    """

    data: np.ndarray
    dtype: np.dtype
    files: tuple[Path, ...]
    key: str | None = None
    header: object = None
    notes: tuple[str, ...] = ()
    marked: bool = False
    """Whether the file itself marks entries as missing, other than by holding NaN."""
    axes: tuple[Axis, ...] = ()
    place: Place | None = None
    sidecars: tuple[Path, ...] = ()
    """Files that place a picture on Earth, where its reader has not made a `place` of them."""
    packing: Packing | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    """What describes the values, such as their units."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """The least and the greatest value that the file declares to be valid, in the units of `data`."""
    integers: np.ndarray | None = None
    """The file's own integers, if some are beyond `LARGEST_EXACT`."""
    rounded: int = 0
    """How many of a table's integers changed when they became the floats of `data`."""
    zero_is_white: bool = False
    bits: int | None = None
    """The bit depth, if the file declares one. The width of the type in which it stores its values is no such claim."""
    errors: bool = False
    """Whether what is written like it holds standard errors, which are never rounded, packed or shown by a palette."""

    @property
    def declared_range(self) -> float | None:
        """The range of values that the file's bit depth allows, in the units of `data`."""
        scale = np.abs(self.packing.scale).max() if self.packing else 1
        return None if self.bits is None else float((2**self.bits - 1) * scale)

    def for_errors(self) -> "TensorFile":
        """The model for a file of standard errors."""
        dtype = np.result_type(self.dtype, np.float32)
        return replace(self, dtype=dtype, packing=None, integers=None, rounded=0, zero_is_white=False, errors=True)


def tensor_file(
    data: np.ndarray, *files: Path, fill: Iterable[float] = (), notes: Iterable[str] = (), **about: Any
) -> TensorFile:
    """Wrap an array that was read, turning the format's own `fill` values into NaN. `about` sets the other fields."""
    check_type(data.dtype)
    file = TensorFile(data, data.dtype.newbyteorder("="), files, notes=tuple(notes), **about)
    is_wide = data.dtype.kind in "iu" and data.dtype.itemsize == 8
    if is_wide and max(int(data.max(initial=0)), -int(data.min(initial=0))) > LARGEST_EXACT:
        file = replace(file, integers=data)
    for value in fill:
        if not math.isnan(value):
            file = with_gaps(file, equals(file.data, value), f"the file's fill value {value:g} marks missing entries")
    return file


def with_gaps(file: TensorFile, missing: np.ndarray, note: str) -> TensorFile:
    """The file with NaN where it marks entries as `missing`."""
    if not missing.any():
        return file
    return replace(file, data=np.where(missing, np.nan, file.data), notes=(*file.notes, note), marked=True)


def unpacked(file: TensorFile, scale: Any, offset: Any) -> TensorFile:
    """The file in physical units. A scale or offset is one number, or one for each band of the last axis."""
    scale, offset = np.asarray(scale, np.float64), np.asarray(offset, np.float64)
    if (scale == 1).all() and (offset == 0).all():
        return file
    return replace(
        file,
        data=file.data.astype(np.float64) * scale + offset,
        dtype=np.dtype(np.float64),
        packing=Packing(file.data, scale, offset),
        integers=None,
        notes=(*file.notes, "the file's scale and offset are applied"),
    )


def repacked(array: np.ndarray, like: TensorFile) -> np.ndarray:
    """A result in the units that `like` stores, with the very numbers it had where nothing changed."""
    if like.packing is None:
        return array
    return np.where(array == like.data, like.packing.stored, (array - like.packing.offset) / like.packing.scale)


def declared_bits(bits: Any, dtype: np.dtype) -> int | None:
    """Return a header's bit depth if the values are whole numbers and it says more than their type does."""
    return int(bits) if bits and dtype.kind in "iu" and 0 < int(bits) < 8 * dtype.itemsize else None


def header_of(like: TensorFile | None, kind: type[Header]) -> Header | None:
    """The input's header, if the input had the format that `kind` belongs to."""
    return like.header if like and isinstance(like.header, kind) else None


def check_type(dtype: np.dtype) -> None:
    if dtype.kind == "c" or dtype.names in (("real", "imag"), ("r", "i")):
        raise TjlcError("it holds complex numbers. Save the magnitude, or the real and imaginary parts apart")
    if dtype.kind not in "biuf":
        what = "text" if dtype.kind in "SUT" else f"{dtype} values"
        raise TjlcError(f"it holds {what}, not numbers. Save the tensor as a plain numeric array")


def check_size(shape: Sequence[int]) -> None:
    """Refuse, before anything is allocated, a shape whose float64 values would not fit in the free memory."""
    needed, free = 8 * math.prod(map(int, shape)), free_memory()
    if needed > free.size:
        raise TjlcError(
            f"its shape {describe(shape)} needs {in_bytes(needed)} of memory, and the limit is the "
            f"{in_bytes(free.size)} {free.called}. If that shape is right, crop the data; if not, the header is damaged"
        )


def tensors_in(variables: Variables) -> list[str]:
    return [name for name, (shape, numeric) in variables.items() if numeric and sum(n > 1 for n in shape) > 1]


def choose(variables: Variables, key: str | None) -> str:
    """Pick the variable that `key` names, or else the only tensor."""

    def listing(names: Iterable[str]) -> str:
        shown = (f"{n} ({describe(variables[n][0]) if variables[n][1] else 'not a numeric array'})" for n in names)
        return ", ".join(shown) or "nothing"

    if key is None:
        # A mask may be a list of indices.
        found = tensors_in(variables) or [n for n, (shape, ok) in variables.items() if ok and math.prod(shape) > 1]
        if len(found) > 1:
            what = "tensors" if tensors_in(variables) else "series, and no numeric array with two or more axes"
            raise TjlcError(f"it holds several {what}: {listing(found)}. Choose one with --key={quoted(found[0])}")
        if not found:
            raise TjlcError(f"it has no numeric array with two or more axes. It holds: {listing(variables)}")
        key = found[0]
    if key not in variables or not variables[key][1]:
        raise TjlcError(f"it has no numeric array named {key!r}. It holds: {listing(variables)}")
    check_size(variables[key][0])
    return key


def quoted(key: str) -> str:
    """A key as it can be pasted into any shell."""
    return key if re.fullmatch(r"[\w./=-]+", key) else f'"{key}"'


def as_float(array: np.ndarray, like: TensorFile | None) -> np.ndarray:
    """Store a result in float32 if that holds the input's values exactly, else in float64.

    A result that was made of integers because no float holds the input's stays as it is.
    """
    if like is None or (like.integers is not None and array.dtype == like.dtype):
        return array
    return array.astype(np.result_type(like.dtype, np.float32))


def raster_type(like: TensorFile) -> np.dtype:
    """The type of a TIFF: the input's if that is of whole numbers, else as for `as_float`."""
    return like.dtype if like.dtype.kind in "iu" else np.result_type(like.dtype, np.float32)


def as_integer(array: np.ndarray, dtype: Any, top: int | None = None) -> np.ndarray:
    """Round, and clip so that nothing wraps round."""
    if np.isnan(array).any():
        raise TjlcError("this format cannot mark an entry as missing. Use .tif or .npy")
    limits = np.iinfo(dtype)
    greatest: float = top or limits.max
    if float(greatest) > greatest:  # The greatest integer of 64 bits is rounded up as a float.
        greatest = math.nextafter(greatest, 0)
    return np.rint(array.astype(np.float64)).clip(limits.min, greatest).astype(dtype)


def with_marker(array: np.ndarray, dtype: Any, marker: float | None) -> tuple[np.ndarray, float | None]:
    """The array in `dtype`, and the value that stands in it for NaN: `marker` unless some entry has that value."""
    gaps, whole = np.isnan(array), np.dtype(dtype).kind in "iu"
    stored = as_integer(np.where(gaps, 0, array), dtype) if whole else array.astype(dtype)
    if marker is None and not gaps.any():
        return stored, None
    for value in [marker, np.iinfo(dtype).min, np.iinfo(dtype).max] if whole else [marker]:
        if value is None or (whole and not np.iinfo(dtype).min <= value <= np.iinfo(dtype).max):
            continue
        if not equals(stored[~gaps], value).any():
            stored[gaps] = value
            return stored, value
        if not gaps.any():
            return stored, None
    return array.astype(np.result_type(dtype, np.float32)), math.nan


def pixel_type(array: np.ndarray, like: TensorFile | None) -> np.dtype | None:
    """The picture type, uint8 or uint16, that holds the input's values exactly; None if neither does."""
    if like and like.errors:
        return None
    if like and like.dtype in (np.uint8, np.uint16):
        return like.dtype
    if like and like.dtype == bool:
        return np.dtype(np.uint8)
    values = like.data if like else array
    values = values[np.isfinite(values)].astype(np.float64)
    if np.any(values != np.rint(values).clip(0, 65535)):
        return None
    return np.dtype(np.uint8 if values.max(initial=0) <= 255 else np.uint16)


def name_of(like: TensorFile | None) -> str:
    """The input's variable name, if it had one that every container and MATLAB can use."""
    name = re.split("[/.]", like.key or "")[-1] if like else ""
    return name if re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII) else "data"
