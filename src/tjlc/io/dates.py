"""Read dates, however they are written or stored, as numbers of days."""

import re
import warnings
from contextlib import suppress

import numpy as np

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|^\d{{4}}[-/]\d\d?$|^\d\d?[-/]\d{{4}}$|^\d{{4}}-?q[1-4]$|^\d{{8}}t\d"
    rf"|\b{_MONTH}\b.*\d{{4}}|\d[- ]?{_MONTH}[- ]?\d",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?", re.IGNORECASE)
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
    present = texts != ""
    if not present.any() or not all(_DATE.search(text) for text in texts[present][:: 1 + len(texts) // 20]):
        return None
    readings = []
    for days in _readings(texts[present]):
        readings.append(np.full(len(texts), np.nan))
        readings[-1][present] = days
    return min(readings, key=_unevenness)[places] if readings else None


def _readings(texts: np.ndarray) -> list[np.ndarray]:
    """Return the days for each way of reading that fits all the texts, which is two if day and month may be swapped."""
    import pandas as pd

    def read(form: str | None, dayfirst: bool = False) -> list[np.ndarray]:
        with suppress(ValueError, OverflowError, TypeError):
            stamps = pd.to_datetime(texts, format=form, dayfirst=dayfirst, utc=True).tz_localize(None).to_numpy()
            return [(stamps - np.datetime64(0, "s")) / _DAY]
        return []

    with warnings.catch_warnings(action="ignore"):  # pandas remarks on each format that it has to guess.
        if re.match(r"\d{4}", texts[0]):
            return read("ISO8601") or read(None) or read("mixed")
        guesses = (pd.tseries.api.guess_datetime_format(str(texts[-1]), dayfirst) for dayfirst in (True, False))
        found = [days for form in filter(None, guesses) for days in read(form)]
        return found or [days for dayfirst in (True, False) for days in read("mixed", dayfirst)]


def _unevenness(days: np.ndarray) -> tuple[float, float]:
    """With day and month swapped, a regular series falls apart into bursts, and its longest step grows."""
    steps = np.diff(np.unique(days[np.isfinite(days)]))
    return (float(steps.max() / np.median(steps)), float(steps.max())) if steps.size else (1.0, 0.0)


def clock_of(texts: np.ndarray) -> np.ndarray | None:
    """Return times of day, such as 13:30, as shares of a day. Return None unless all the texts are such times."""
    if texts.dtype.kind != "U" or not _CLOCK.fullmatch(texts[0]):
        return None
    distinct, places = np.unique(texts, return_inverse=True)
    shares = []
    for text in distinct:
        if not (found := _CLOCK.fullmatch(text)):
            return None
        hour = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
        shares.append((hour + (int(found[2]) + float(found[3] or 0) / 60) / 60) / 24)
    return np.array(shares)[places]


def days_of_digits(numbers: np.ndarray) -> np.ndarray | None:
    """Return numbers such as 20200131 or 202001 as days, or None if they are not all such dates."""
    for size, spelled in ((1e4, numbers), (1e2, 100 * numbers + 1)):
        if (numbers % 1 == 0).all() and numbers.min() / size >= 1600 and numbers.max() / size < 2300:
            return days_of_parts(spelled // 10_000, spelled // 100 % 100, spelled % 100)
    return None


def days_of_parts(year: np.ndarray, month: np.ndarray, day: np.ndarray | int) -> np.ndarray | None:
    """Return the days of dates that are given in parts, or None if some part is out of its range."""
    if not (np.isfinite(year).all() and np.isin(month, range(1, 13)).all() and np.isin(day, range(1, 32)).all()):
        return None
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.float64) + day - 1
