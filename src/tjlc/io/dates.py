"""Read dates, however they are written or stored, as numbers of days."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_DAY = np.timedelta64(1, "D")


def days_of(values: np.ndarray) -> np.ndarray | None:
    """Return dates or durations as days from any start, with NaN where one is absent. Return None for anything else."""
    if values.dtype.kind in "mM":
        return (values - np.zeros((), values.dtype)) / _DAY
    if values.dtype.kind == "O" and len(values) and not isinstance(values[0], str):
        with suppress(TypeError, AttributeError):  # These are dates of any calendar, such as those of a climate model.
            return np.array([(value - values[0]).total_seconds() / 86400 for value in values])
    if values.dtype.kind not in "OUT":
        return None
    texts, places = np.unique(
        values if values.dtype.kind == "U" else list(map(str, values.tolist())), return_inverse=True
    )
    sample = texts[texts != ""][:: 1 + len(texts) // 20]
    if not len(sample) or _TIME_OF_DAY.match(sample[0]) or np.isfinite(_parsed(sample, "mixed")).mean() <= 0.5:
        return None
    return min((days[places] for days in _readings(texts, str(sample[-1]))), key=_irregularity)


def _readings(texts: np.ndarray, example: str) -> list[np.ndarray]:
    """Return the days for each way of reading the texts, since the day may come before or after the month."""
    from pandas.tseries.api import guess_datetime_format

    orders = (False,) if example[:4].isdigit() else (True, False)
    with warnings.catch_warnings(action="ignore"):
        found = [_parsed(texts, form) for first in orders if (form := guess_datetime_format(example, first))]
    if any(np.isfinite(days[texts != ""]).all() for days in found):
        return found
    return found + [_parsed(texts, "mixed", first) for first in orders]


def _parsed(dates: Any, form: str | None = None, dayfirst: bool = False) -> np.ndarray:
    """Have pandas read dates as days since 1970. What is no date, or has no year, becomes NaN."""
    import pandas as pd

    with warnings.catch_warnings(action="ignore"):
        stamps = pd.DatetimeIndex(pd.to_datetime(dates, errors="coerce", format=form, dayfirst=dayfirst, utc=True))
    return np.where(stamps.year >= 1600, (stamps.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / _DAY, np.nan)


def _irregularity(days: np.ndarray) -> tuple[float, ...]:
    """With day and month swapped, some dates do not exist, or a regular series falls into bursts and jumps about."""
    known = days[np.isfinite(days)]
    steps = np.diff(np.unique(known))
    bursts = (steps.max() / np.median(steps), steps.max()) if steps.size else (1, 0)
    return (-len(known), *bursts, np.abs(np.diff(known)).sum())


def clock_of(texts: np.ndarray) -> np.ndarray | None:
    """Return times of day, such as 13:30, as shares of a day. Return None unless all the texts are such times."""
    if texts.dtype.kind != "U" or not _TIME_OF_DAY.match(texts[0]):
        return None
    distinct, places = np.unique(texts, return_inverse=True)
    shares = _parsed([re.sub("-01 24:", "-02 00:", f"1970-01-01 {text}") for text in distinct], "mixed")
    return shares[places] if np.isfinite(shares).all() else None


def days_of_digits(numbers: np.ndarray) -> np.ndarray:
    """Return numbers such as 20200131 or 202001 as days, with NaN for any that is no such date."""
    spelled = np.where(numbers % 1 == 0, np.where(numbers < 1e6, 100 * numbers + 1, numbers), np.nan)
    return days_of_parts(spelled // 10_000, spelled // 100 % 100, spelled % 100)


def days_of_parts(year: np.ndarray, month: np.ndarray | int, day: np.ndarray | int) -> np.ndarray:
    """Return the days of dates that are given in parts, with NaN for any that does not exist, such as 31 February."""
    return _parsed({"year": np.where(year < 2300, year, np.nan), "month": month, "day": day})
