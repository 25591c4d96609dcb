"""Decide which entries are observed, which are to be filled and which stay empty, and warn of what looks wrong."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tjlc.base.arrays import as_markers, observed_entries
from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.wording import option
from tjlc.filling.markers import advice_to_mark, class_codes, common_marker, is_customary, spell, stray_markers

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
    keep: np.ndarray | str | None,
    axes: Sequence[Axis],
    called: str = "the data",
    strict: bool = False,
) -> Gaps:
    """Find the observed entries and the gaps, and warn of any doubt about them.

    `keep` is a mask of the gaps that stay empty, or `NEVER_OBSERVED`. If `strict`, data with no gap to fill or with an
    inverted mask is refused, and otherwise it gets a warning.
    """
    values, known = observed_entries(data, mask, missing_value, least_order=1)
    array, markers = np.asarray(np.ma.getdata(data)), as_markers(missing_value)
    kept = _kept(keep, known, axes)
    fault = None
    if known.all():
        suspicion = _suspected_marker(values, array, axes)
        if not (strict or suspicion):
            return Gaps(values, known, kept)
        plain = f"Mark the gaps with NaN, or name them with {option('mask')} or {option('missing_value')}."
        fault = f"No entry of {called} is missing. {suspicion or plain}"
    elif (known | kept).all():
        fault = f"Every gap of {called} is to stay empty, so there is nothing to fill. Check {option('keep_missing')}."
    elif mask is not None and np.ptp(values) == 0 and np.ptp(np.nan_to_num(array[~known].astype(np.float64))) > 0:
        fault = (
            f"Every entry that the mask calls observed is {values[0]:g}, and the others vary. Is the mask inverted? "
            "True or 1 means observed."
        )
    if fault and strict:
        raise TjlcError(fault)
    for doubt in [fault] if fault else _doubts(array, known, markers, axes):
        warnings.warn(doubt, TjlcWarning, stacklevel=3)
    return Gaps(values, known, kept)


def _kept(keep: np.ndarray | str | None, known: np.ndarray, axes: Sequence[Axis]) -> np.ndarray:
    """Return the mask of the gaps that stay empty."""
    if keep is None:
        return np.zeros(known.shape, bool)
    if isinstance(keep, str):
        if keep != NEVER_OBSERVED:
            raise TjlcError(f"keep_missing must be {NEVER_OBSERVED!r} or a mask, not {keep!r}.")
        kept = _never_observed(known, axes)
        if not kept.any():
            warnings.warn("Every place is observed at least once, so none stays empty.", TjlcWarning, stacklevel=4)
        return kept
    if observed := np.count_nonzero(keep & known):
        warnings.warn(
            f"{observed:,} of the {np.count_nonzero(keep):,} entries that are to stay empty are observed, and keep "
            f"their values. Is the mask of {option('keep_missing')} inverted? True or 1 marks what stays empty.",
            TjlcWarning,
            stacklevel=4,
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


def _suspected_marker(values: np.ndarray, array: np.ndarray, axes: Sequence[Axis]) -> str | None:
    """For data with no gap, return advice on a value that may be meant to mark the gaps."""
    if strays := _strays(array, np.ones(array.shape, bool), axes):
        return f"If {_listed(strays, array.dtype)} marks the gaps, add {advice_to_mark(strays, array.dtype)}."
    if np.ptp(values) and (marker := common_marker(values)):
        value, share = marker
        return (
            f"{share:.0%} are exactly {spell(value, array.dtype)}: if those are the gaps, add "
            f"{advice_to_mark([value], array.dtype)}."
        )
    return None


def _doubts(array: np.ndarray, known: np.ndarray, markers: list[float], axes: Sequence[Axis]) -> Iterator[str]:
    """Yield a warning for observed values that look like markers or class codes."""
    if strays := _strays(array, known, axes):
        count = np.count_nonzero(np.isin(array[known], strays))
        yield (
            f"{count:,} observed entries are {_listed(strays, array.dtype)}, far from all others, which will spoil the "
            f"fill. If they are gaps too, use {advice_to_mark([*markers, *strays], array.dtype)}."
        )
    elif codes := class_codes(array, known):
        yield _of_codes("The data has", codes, array.dtype)
    elif array.ndim == 2 and axes and axes[1].name == "columns":
        for k in np.flatnonzero(~known.all(axis=0)):
            has_unit = axes[1].labels is not None and re.search(r"[(\[].+[)\]]|%", str(axes[1].labels[k]))
            if not has_unit and (codes := class_codes(array[:, k], known[:, k])):
                name = k + 1 if axes[1].labels is None else repr(str(axes[1].labels[k]))
                yield _of_codes(f"The column {name} has", codes, array.dtype)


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


def _of_codes(subject: str, codes: list[float], dtype: np.dtype) -> str:
    shown = ", ".join(spell(code, dtype) for code in codes[:8]) + (", ..." if len(codes) > 8 else "")
    return (
        f"{subject} only {len(codes)} distinct values ({shown}). If they are class codes, the fills will be averages "
        "of codes, which mean nothing: fill a map of 0 and 1 for each class, and take the largest."
    )


def _listed(values: list[float], dtype: np.dtype) -> str:
    return " or ".join(spell(value, dtype) for value in values)
