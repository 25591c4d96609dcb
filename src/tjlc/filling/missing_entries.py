"""Decide which entries are observed, which are to be filled and which stay empty, and refuse what looks wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tjlc.base.arrays import as_markers, equals, observed_entries
from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError
from tjlc.base.warning import warn
from tjlc.base.wording import option
from tjlc.filling.markers import advice_to_mark, common_marker, is_customary, spell, stray_markers

NEVER_OBSERVED = "never-observed"
KEEP_MEANING = "1 (or 255) for what stays empty and 0 for the rest"


@dataclass(frozen=True, eq=False)
class Gaps:
    """The observed `values` in C order, the mask `known` that is true there, and the gaps `kept` that stay empty."""

    values: np.ndarray
    known: np.ndarray
    kept: np.ndarray


def find_gaps(
    data: np.ndarray,
    mask: np.ndarray | None,
    missing_value: Any,
    valid_value: Any,
    keep: np.ndarray | str | None,
    axes: Sequence[Axis],
    called: str = "the data",
    strict: bool = False,
) -> Gaps:
    """Find the observed entries and the gaps.

    `keep` is a mask of the gaps that stay empty, or `NEVER_OBSERVED`. If `strict`, data with no gap to fill is refused.
    """
    values, known = observed_entries(data, mask, missing_value, least_order=1)
    array = np.asarray(np.ma.getdata(data))
    if mask is not None and np.ptp(values) == 0 and np.unique(np.nan_to_num(array[~known].astype(float))).size > 1:
        raise TjlcError(
            f"Every entry that the mask calls observed is {values[0]:g}, and the others vary. Is the mask inverted? "
            "True or 1 means observed."
        )
    refuse_markers(array, known, axes, missing_value, valid_value)
    kept, fault = _kept(keep, known, axes), None
    if known.all() and np.ptp(values) and (marker := common_marker(values)):
        fault = (
            f"No entry of {called} is missing. {marker[1]:.0%} are exactly {spell(marker[0], array.dtype)}: if those "
            f"are the gaps, add {advice_to_mark(marker[:1], array.dtype)}."
        )
    elif known.all() and strict:
        cure = f"Mark the gaps with NaN, or name them with {option('mask')} or {option('missing_value')}."
        fault = f"No entry of {called} is missing. {cure}"
    elif kept.any() and (known | kept).all():
        fault = f"Every gap of {called} is to stay empty, so there is nothing to fill. Check {option('keep_missing')}."
    if fault and strict:
        raise TjlcError(fault)
    if fault:
        warn(fault)
    return Gaps(values, known, kept)


def refuse_markers(array: np.ndarray, known: np.ndarray, axes: Sequence[Axis], missing: Any, valid: Any) -> None:
    """Refuse observed values that look like markers, unless the user has called them valid."""
    allowed = as_markers(valid, "valid_value")
    strays = [
        value
        for value in _strays(array, known, axes)
        if not any(equals(np.array(value, array.dtype if array.dtype.kind == "f" else None), one) for one in allowed)
    ]
    if strays:
        raise TjlcError(
            f"Some observed entries are {' or '.join(spell(value, array.dtype) for value in strays)}, far from all "
            f"others. If they are gaps, use {advice_to_mark([*as_markers(missing), *strays], array.dtype)}. If they "
            f"are true values, use {advice_to_mark([*allowed, *strays], array.dtype, 'valid_value')}."
        )


def _kept(keep: np.ndarray | str | None, known: np.ndarray, axes: Sequence[Axis]) -> np.ndarray:
    """Return the mask of the gaps that stay empty."""
    if keep is None:
        return np.zeros(known.shape, bool)
    if isinstance(keep, str):
        if keep != NEVER_OBSERVED:
            raise TjlcError(f"keep_missing must be {NEVER_OBSERVED!r} or a mask, not {keep!r}.")
        kept = _never_observed(known, axes)
        if not kept.any():
            warn("Every place is observed at least once, so none stays empty.")
        return kept
    if observed := np.count_nonzero(keep & known):
        warn(
            f"{observed:,} of the {np.count_nonzero(keep):,} entries that are to stay empty are observed, and keep "
            f"their values. Is the mask of {option('keep_missing')} inverted? True or 1 marks what stays empty."
        )
    return keep & ~known


def _never_observed(known: np.ndarray, axes: Sequence[Axis]) -> np.ndarray:
    """Return the places that are missing at every time, or else in every band.

    If no axis is known to be time or bands, the axis is taken along which most entries are never observed. A slice that
    is wholly missing is a lost frame or band, so it does not count in that choice.
    """

    def empty_along(along: tuple[int, ...]) -> np.ndarray:
        return np.broadcast_to(~known.any(axis=along, keepdims=True), known.shape)

    for role in ("time", "channel"):
        along = tuple(k for k, axis in enumerate(axes) if axis.role == role and known.shape[k] > 1)
        if along and known.ndim > 2:
            return empty_along(along).copy()
    if known.ndim == 2:
        return empty_along((0,)) | empty_along((1,))
    everything = range(known.ndim)
    lost = np.logical_or.reduce([empty_along(tuple(other for other in everything if other != k)) for k in everything])
    long = [k for k in everything if known.shape[k] > 1]
    choices = [empty_along((k,)) for k in [k for k in long if not axes or axes[k].role != "space"] or long]
    return max(choices, key=lambda empty: np.count_nonzero(empty & ~lost)).copy()


def _strays(array: np.ndarray, known: np.ndarray, axes: Sequence[Axis]) -> list[float]:
    """Return the observed values that look like markers.

    Columns and channels may each have their own units. So a marker may stand out in only one of them, and values that
    stand out overall but fill a whole column may be its measurements.
    """
    overall = stray_markers(array[known].astype(np.float64))
    channels = [k for k, axis in enumerate(axes) if axis.role == "channel"] or ([1] if array.ndim == 2 else [])
    if not channels:
        return overall
    found = set(filter(is_customary, overall))
    for part, seen in zip(np.moveaxis(array, channels[0], 0), np.moveaxis(known, channels[0], 0), strict=True):
        values = part[seen].astype(np.float64)
        if not (far := np.isin(values, overall)).all():
            found.update(values[far].tolist())
        own = stray_markers(values, only_customary=True)
        found.update(value for value in own if abs(value) > 256 or -100 < value <= -99)
    return sorted(found)
