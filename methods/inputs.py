"""From whatever array and mask a user has to float64 values and a boolean mask, or a message that says why not."""

import warnings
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


def _boolean_mask(mask: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = _real_array(mask, "mask")
    if array.shape != shape and not (array.ndim == 2 and array.shape == shape[:2]):
        raise TjlcError(
            f"the mask has shape {array.shape} and the data {shape}. "
            f"Give a mask of the data's shape, or of shape {shape[:2]} for all bands."
        )
    if array.dtype != bool and not any(((array == 0) | (array == top)).all() for top in (1, 255)):
        raise TjlcError("the mask has values other than 0 and 1 (or 0 and 255). Use 1 for observed and 0 for missing.")
    return np.broadcast_to((array != 0).reshape(array.shape + (1,) * (len(shape) - array.ndim)), shape)


def observed_entries(data: Any, mask: Any = None) -> tuple[np.ndarray, np.ndarray]:
    """The observed values in C order, and the mask. Without `mask`, NaN is missing; a masked entry always is."""
    array = _real_array(data, "data")
    if array.ndim < 2 or array.size == 0:
        raise TjlcError(f"the data has shape {array.shape}. Give a matrix or a tensor, with no empty axis.")
    known = ~np.isnan(array) if mask is None else _boolean_mask(mask, array.shape)
    known = np.ascontiguousarray(known & ~np.ma.getmask(data))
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


def warn_of_empty_slices(mask: np.ndarray) -> None:
    """Low rank says nothing about a slice that has no observed entry."""
    for axis in range(mask.ndim):
        empty = np.flatnonzero(~mask.any(axis=tuple(other for other in range(mask.ndim) if other != axis)))
        if empty.size:
            named = ", ".join(map(str, empty[:10])) + (f" and {empty.size - 10} more" if empty.size > 10 else "")
            warnings.warn(
                f"no entry is observed in slice {named} along axis {axis} (counting from 0). "
                "Low rank alone cannot recover a whole slice: do not trust the values there.",
                TjlcWarning,
                stacklevel=3,
            )
