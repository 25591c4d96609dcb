"""Tell from its numbers whether a table's last row or column only sums up the others."""

import warnings
from collections.abc import Callable

import numpy as np

from tjlc.io.columns import words_of

_SUMS: tuple[Callable[..., np.ndarray], ...] = (np.nansum, lambda rows, axis: len(rows) * np.nanmean(rows, axis))
_STATISTICS: dict[str, tuple[Callable[..., np.ndarray], ...]] = {
    **dict.fromkeys(("total", "totals", "sum"), _SUMS),
    **dict.fromkeys(("mean", "average"), (np.nanmean,)),
    **dict.fromkeys(("sd", "std", "stdev"), (np.nanstd,)),
    "median": (np.nanmedian,),
    "min": (np.nanmin,),
    "max": (np.nanmax,),
}


def is_total(label: str, last: np.ndarray, rows: np.ndarray) -> bool:
    """Return whether `last` holds the statistic of `rows` that its label names, or under any other label their sum.

    It must lie far nearer to that statistic than the rows themselves do. A named statistic need fit only half of the
    columns. It may have been taken before the gaps arose, so it is allowed a larger error the more gaps there are.
    """
    named = next((_STATISTICS[word] for word in words_of(label) if word in _STATISTICS), None)
    is_mask = np.isin(rows, (0, 1)).all() and np.isin(last, (0, 1)).all()
    if len(rows) < 2 or not label or is_mask or (not named and np.count_nonzero(np.isfinite(last)) < 3):
        return False
    share, allowed = (0.5, 0.02 + 0.5 * np.isnan(rows).mean()) if named else (1, 0.01)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A column may be empty or constant.
        candidates = (statistic(rows, 0) for statistic in named or _SUMS)
        errors = (abs(last - each) / np.nanmean(abs(rows - each), 0) for each in candidates)
        return any(np.nanquantile(each, share) < allowed for each in errors)
