"""Turn a user's array and mask into float64 values and a boolean mask, or say why that cannot be done."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np

from tjlc.base.axes import Axis, aligned
from tjlc.base.errors import TjlcError
from tjlc.base.warning import warn
from tjlc.base.wording import option


def real_array(value: Any, what: str) -> np.ndarray:
    """Convert `value` to an array of real numbers. The result is a masked array if `value` is one or holds one."""
    if hasattr(value, "toarray"):  # It is a sparse matrix.
        value = value.toarray()
    if hasattr(value, "__dask_graph__") and hasattr(value, "chunks"):  # Converting it directly would drop its mask.
        value = value.compute()
    try:
        if isinstance(value, list | tuple) and value and not np.isscalar(value[0]) and value[0] is not None:
            parts = [real_array(part, what) for part in value]
            array = np.ma.stack(parts) if any(map(np.ma.isMaskedArray, parts)) else np.stack(parts)
        else:
            array = value if np.ma.isMaskedArray(value) else np.asarray(value)
    except TjlcError:
        raise
    except ValueError as error:
        raise TjlcError(f"the {what} is not a rectangular array of numbers. Pad it with NaN to one shape.") from error
    if array.dtype == object and array.ndim and all(item is None or isinstance(item, Real) for item in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind == "c":
        raise TjlcError(f"the {what} is complex. Complete its real and imaginary parts one at a time.")
    if array.dtype.kind not in "biuf":
        raise TjlcError(f"the {what} holds text or objects ({array.dtype}), not numbers. Convert it to numbers first.")
    return array


def describe(shape: Sequence[int]) -> str:
    """Spell a shape for a message, as in 256x256x31."""
    return "x".join(map(str, shape)) or "scalar"


def equals(data: np.ndarray, value: float) -> np.ndarray:
    """Compare in the data's own precision, since -9999.9 in float32 is not -9999.9 in float64. NaN equals NaN."""
    if np.isnan(value):
        return np.isnan(data)
    with np.errstate(over="ignore"):
        return data == (data.dtype.type(value) if data.dtype.kind == "f" else value)


def fit_mask(
    mask: Any,
    shape: Sequence[int],
    called: str = "the mask",
    axes: Sequence[Axis] = (),
    own: Sequence[Axis] = (),
    meaning: str | None = None,
) -> np.ndarray:
    """Convert a mask to booleans of `shape` that are true where observed. Arrays and files follow the same rules.

    The mask holds booleans, or 0 and one of 1, 255 and 65535. It may lack some of the data's axes, and is then repeated
    along those. `axes` are the data's axes and `own` are the mask's. Where both have names or coordinates, those decide
    how the mask is laid on the data. `meaning` says what 0 and 1 stand for, if not missing and observed.
    """
    return np.array(np.broadcast_to(placed_mask(mask, shape, called, axes, own, meaning), shape), order="C")


def placed_mask(
    mask: Any, shape: Sequence[int], called: str, axes: Sequence[Axis], own: Sequence[Axis], meaning: str | None
) -> np.ndarray:
    """Do what `fit_mask` does, but leave the length 1 on each axis along which the mask is repeated."""
    values, shape = np.ma.filled(real_array(mask, "mask"), 0), tuple(shape)
    if values.dtype != bool:
        _check_levels(values, len(shape), called, meaning or "0 for missing and 1 (or 255) for observed")
    try:
        known = aligned(values > 0, own, axes, shape)
    except TjlcError as error:
        raise TjlcError(f"{called} {error}") from error
    if known is None:
        known = _placed(values > 0, shape, called, axes or [Axis()] * len(shape), own)
    return known


def _check_levels(values: np.ndarray, order: int, called: str, meaning: str) -> None:
    levels = np.unique(values)
    if np.count_nonzero(levels) <= 1 and np.isin(levels, (0, 1, 255, 65535)).all():
        return
    listed = values.squeeze().ndim == 1 or (values.ndim == 2 and order in values.shape)
    if listed and levels[0] >= 0 and (levels == np.rint(levels)).all():
        raise TjlcError(f"{called} looks like a list of indices. Give an array of the data's shape, with {meaning}.")
    shown = ", ".join(f"{level:g}" for level in levels[:5]) + (", ..." if len(levels) > 5 else "")
    raise TjlcError(f"{called} holds the values {shown}. Use {meaning}, with no smoothing or JPEG compression.")


def _placed(
    known: np.ndarray, shape: tuple[int, ...], called: str, axes: Sequence[Axis], own: Sequence[Axis]
) -> np.ndarray:
    """Work out from the mask's shape which axes it has, and return it with length 1 on the others."""
    given = known.shape
    if known.ndim == len(shape) and all(side in (1, full) for side, full in zip(given, shape, strict=True)):
        return known
    is_picture = known.ndim == 3 and given[2] == 3 and (known == known[:, :, :1]).all()  # It is grey, stored as colour.
    for values in [known, known.squeeze(), *([known[:, :, 0]] if is_picture else [])]:
        choices = combinations(range(len(shape)), values.ndim)
        fits = [places for places in choices if values.ndim and values.shape == tuple(shape[k] for k in places)]
        spatial = tuple(k for k, axis in enumerate(axes) if axis.role == "space")
        likely = [spatial, spatial[-2:] if axes[0].role == "time" else (0, 1)]
        if len(shape) == 4 and own and all(axis.role == "space" for axis in own):
            likely.append((0, 1, 2))
        if len(shape) == 4 and shape[2] == 3:
            likely.append((0, 1, 3))  # The mask serves every colour of a video.
        if fits := [places for places in likely if places in fits][:1] or fits:
            shapes = [[side if k in places else 1 for k, side in enumerate(shape)] for places in fits]
            if len(fits) == 1:
                return values.reshape(shapes[0])
            raise TjlcError(
                f"{called} has shape {describe(given)}, which fits the data's {describe(shape)} in several ways. "
                f"Say which by giving it the shape {' or '.join(map(describe, shapes))}."
            )
    hint = " Are its axes in another order?" if not Counter(given) - Counter(shape) else ""
    raise TjlcError(
        f"{called} has shape {describe(given)}. It must have the data's, {describe(shape)}, "
        f"or that of one slice, such as {describe(shape[:2])}.{hint}"
    )


def observed_entries(
    data: Any, mask: Any = None, missing_value: float | Sequence[float] | None = None, least_order: int = 2
) -> tuple[np.ndarray, np.ndarray]:
    """Return the observed values in C order, and the mask. A masked entry is missing, as is NaN without `mask`."""
    given = real_array(data, "data")
    array = np.asarray(np.ma.getdata(given))
    if array.ndim < least_order or array.size == 0:
        raise TjlcError(f"the data has shape {array.shape}. Give a matrix or a tensor, with no empty axis.")
    known = ~np.isnan(array) if mask is None else fit_mask(mask, array.shape)
    known = np.ascontiguousarray(known & ~np.ma.getmask(given))
    for marker in as_markers(missing_value):
        known &= ~_marked(array, marker)
    values = array[known].astype(np.float64)
    if values.size == 0:
        cause = "NaN means missing." if mask is None else "Is the mask inverted? True or 1 means observed."
        raise TjlcError(f"no entry is observed. {cause}")
    if count := np.count_nonzero(np.isnan(values)):
        cure = f" If it is right, add {option('missing_value', 'nan', 'np.nan')}." if count < values.size else ""
        raise TjlcError(
            f"{count} entries that the mask calls observed are NaN. Is the mask inverted? True or 1 means observed."
            + cure
        )
    if count := np.count_nonzero(np.isinf(values)):
        raise TjlcError(f"{count} observed entries are infinite. Set them to NaN, or mask them, to have them filled.")
    return values, known


def count_rounded(integers: np.ndarray) -> int:
    """Return how many of these whole numbers a float64 cannot hold."""
    return sum(int(float(value)) != value for value in integers[np.abs(integers.astype(np.float64)) >= 2**53].tolist())


def warn_of_rounding(integers: np.ndarray, subject: str) -> None:
    """Warn if float64, in which a result comes back, cannot hold all of these whole numbers."""
    if count := count_rounded(integers):
        warn(
            f"{subject} has {count:,} whole numbers above 2^53 that the result rounds, because it is float64. To keep "
            "them exactly, subtract a constant first."
        )


def as_markers(missing_value: Any, name: str = "missing_value") -> list[float]:
    """Return the numbers that `missing_value` names, as a list."""
    try:
        return [] if missing_value is None else [float(value) for value in np.ravel(missing_value)]
    except (TypeError, ValueError) as error:
        raise TjlcError(f"{name} must be a number or a list of numbers, not {missing_value!r}.") from error


def _marked(array: np.ndarray, marker: float) -> np.ndarray:
    """Return where the array holds the marker, and warn if that is nowhere."""
    marked = equals(array, marker)
    if not marked.any() and array.dtype == np.float64:  # The data may have been stored as float32 once.
        with np.errstate(over="ignore"):
            marked = array == np.float32(marker)
    if not marked.any():
        warn(f"No entry equals the missing value {marker:g}.")
    return marked
