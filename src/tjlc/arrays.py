"""From whatever array and mask a user has to float64 values and a boolean mask, or a message that says why not."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from tjlc.errors import TjlcError, TjlcWarning


def _real_array(value: Any, what: str) -> np.ndarray:
    try:
        array = np.asarray(np.ma.getdata(value))
    except ValueError as error:
        raise TjlcError(f"the {what} is not a rectangular array of numbers. Pad it with NaN to one shape.") from error
    if array.dtype.kind == "c":
        raise TjlcError(f"the {what} is complex. Complete its real and imaginary parts one at a time.")
    if array.dtype.kind not in "biuf":
        raise TjlcError(f"the {what} holds text or objects ({array.dtype}), not numbers. Convert it to numbers first.")
    return array


def describe(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape)) or "scalar"


def equals(data: np.ndarray, value: float) -> np.ndarray:
    """Compare in the data's own precision: -9999.9 in float32 is not the float64 -9999.9. NaN equals NaN."""
    if np.isnan(value):
        return np.isnan(data)
    with np.errstate(over="ignore"):
        return data == (data.dtype.type(value) if data.dtype.kind == "f" else value)


def fit_mask(mask: Any, shape: Sequence[int], called: str = "the mask") -> np.ndarray:
    """A mask as booleans of `shape`, true where observed. These are the rules for arrays and files alike.

    It holds booleans, or 0 and one of 1, 255 and 65535. It has the data's shape, or rows × columns to serve every band
    (perhaps as a grey picture stored in colour), or rows × columns × frames to serve every colour of a video.
    """
    values, shape = _real_array(mask, "mask"), tuple(shape)
    if values.dtype != bool:
        levels = np.unique(values)
        if np.count_nonzero(levels) > 1 or not np.isin(levels, (0, 1, 255, 65535)).all():
            shown = ", ".join(f"{level:g}" for level in levels[:5]) + (", ..." if len(levels) > 5 else "")
            raise TjlcError(
                f"{called} holds the values {shown}. Use 0 for missing and 1 (or 255) for observed, "
                "with no smoothing or JPEG compression."
            )
    known = values > 0
    if known.shape != shape and known.ndim == 3 and known.shape[2] in (1, 3) and (known == known[:, :, :1]).all():
        known = known[:, :, 0]
    if known.shape == shape[:2]:
        known = known.reshape(*known.shape, *[1] * (len(shape) - 2))
    elif len(shape) == 4 and known.shape == (*shape[:2], shape[3]):
        known = known[:, :, None]
    elif known.shape != shape:
        hint = " Are its axes in another order?" if sorted(known.shape) in (sorted(shape), sorted(shape[:2])) else ""
        raise TjlcError(
            f"{called} has shape {describe(values.shape)}. It must have the data's, {describe(shape)}, "
            f"or that of one band, {describe(shape[:2])}.{hint}"
        )
    return np.array(np.broadcast_to(known, shape), order="C")


def observed_entries(data: Any, mask: Any = None, missing_value: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The observed values in C order, and the mask. Without `mask`, NaN is missing; a masked entry always is."""
    array = _real_array(data, "data")
    if array.ndim < 2 or array.size == 0:
        raise TjlcError(f"the data has shape {array.shape}. Give a matrix or a tensor, with no empty axis.")
    known = ~np.isnan(array) if mask is None else fit_mask(mask, array.shape)
    known = np.ascontiguousarray(known & ~np.ma.getmask(data))
    if missing_value is not None:
        marked = equals(array, missing_value)
        if not marked.any():
            warnings.warn(f"No entry equals the missing value {missing_value:g}.", TjlcWarning, stacklevel=3)
        known &= ~marked
    values = array[known].astype(np.float64)
    if values.size == 0:
        raise TjlcError("no entry is observed. In a mask, true or 1 means observed; without one, NaN means missing.")
    if count := np.count_nonzero(np.isnan(values)):
        raise TjlcError(
            f"{count} entries that the mask calls observed are NaN. Is the mask inverted? True or 1 means observed."
        )
    if count := np.count_nonzero(np.isinf(values)):
        raise TjlcError(f"{count} observed entries are infinite. Set them to NaN, or mask them, to have them filled.")
    return values, known
