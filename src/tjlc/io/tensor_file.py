"""What every format shares: the result of a read, and the rules for choosing, sizing and storing an array.

A format is a module with `read(path, key) -> TensorFile` and `write(path, array, like)`. Either may raise any
exception whose text completes "Cannot read FILE: ..." or "Cannot write FILE: ...".
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil

from tjlc.arrays import describe, equals
from tjlc.errors import TjlcError

Header = TypeVar("Header")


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

    def data_range(self) -> float:
        """The peak for the indices that its type or its values suggest."""
        if self.dtype in (np.uint8, np.uint16):
            return float(np.iinfo(self.dtype).max)
        low, high = float(self.data.min()), float(self.data.max())
        return 1.0 if low == high or 0 <= low <= high <= 1 else high - low


def tensor_file(
    data: np.ndarray,
    *files: Path,
    key: str | None = None,
    header: object = None,
    fill: Iterable[float] = (),
    notes: Iterable[str] = (),
) -> TensorFile:
    """Wrap an array that was read, turning the format's own `fill` values into NaN."""
    check_type(data.dtype)
    dtype, told = data.dtype.newbyteorder("="), list(notes)
    for value in fill:
        if not math.isnan(value) and (missing := equals(data, value)).any():
            data = np.where(missing, np.nan, data)
            told.append(f"the file's fill value {value:g} marks missing entries")
    return TensorFile(data, dtype, files, key, header, tuple(told))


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
    needed, free = 8 * math.prod(map(int, shape)), psutil.virtual_memory().available
    if needed > free:
        raise TjlcError(
            f"its shape {describe(shape)} needs {needed / 2**30:,.1f} GiB, and the limit is the {free / 2**30:,.1f} "
            "GiB of free memory. If that shape is right, crop the data; if not, the header is damaged"
        )


def choose(variables: Mapping[str, tuple[Sequence[int], bool]], key: str | None) -> str:
    """Pick from `{name: (shape, is numeric)}` the one that `key` names, or else the only tensor."""

    def listing(names: Iterable[str]) -> str:
        shown = (f"{n} ({describe(variables[n][0]) if variables[n][1] else 'not a numeric array'})" for n in names)
        return ", ".join(shown) or "nothing"

    tensors = [name for name, (shape, numeric) in variables.items() if numeric and sum(n > 1 for n in shape) > 1]
    if key is None:
        if not tensors:
            raise TjlcError(f"it has no numeric array with two or more axes. It holds: {listing(variables)}")
        if len(tensors) > 1:
            raise TjlcError(f"it holds several tensors: {listing(tensors)}. Choose one with --key")
        key = tensors[0]
    if key not in variables or not variables[key][1]:
        raise TjlcError(f"it has no numeric array named {key!r}. It holds: {listing(variables)}")
    check_size(variables[key][0])
    return key


def as_float(array: np.ndarray, like: TensorFile | None) -> np.ndarray:
    """Store a result in float32 if that holds the input's values exactly, else in float64."""
    return array if like is None else array.astype(np.result_type(like.dtype, np.float32))


def as_integer(array: np.ndarray, dtype: Any, top: int | None = None) -> np.ndarray:
    """Round, and clip so that nothing wraps round."""
    limits = np.iinfo(dtype)
    return np.rint(array.astype(np.float64)).clip(limits.min, top or limits.max).astype(dtype)


def pixel_type(array: np.ndarray, like: TensorFile | None) -> np.dtype | None:
    """The picture type, uint8 or uint16, that holds the input's values exactly; None if neither does."""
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
    name = (like.key or "").rpartition("/")[2] if like else ""
    return name if re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII) else "data"
