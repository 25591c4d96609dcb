"""Find what orders a table's rows: their dates or other coordinates, and the source that each row comes from."""

from collections.abc import Sequence

import numpy as np

from tjlc.base.axes import Axis
from tjlc.io.columns import Column, words_of
from tjlc.io.dates import clock_of, days_of, days_of_digits, days_of_parts

_COORDINATES = (
    *("datetime", "timestamp", "date", "datum", "fecha", "epoch", "time", "year", "yr", "jahr", "année", "año", "doy"),
    *("day", "days", "week", "month", "hour", "minute", "period", "step", "frame", "depth", "wavelength"),
)
_CLEARLY_SMOOTHER = 0.7
_MOST_JUDGED = 16  # This many columns of data are enough to judge an order by.


def row_axis(labels: Sequence[Column], data: Sequence[Column]) -> tuple[Axis, list[str]]:
    """Return the axis of a wide table's rows, and notes for the user.

    A column of labels counts as the rows' source if the data is clearly smoother when the rows are grouped by it. That
    tells a station from a label such as the weather, whatever the column is called.
    """
    count, judged = len(data[0].values), data[:: 1 + (len(data) - 1) // _MOST_JUDGED]
    positions, used, dated = _coordinates(labels)
    along = np.arange(count, dtype=float) if positions is None else positions
    sources, grouped_by = _sources([column for column in labels if column not in used], judged, along)
    notes = [f"the rows are grouped by {', '.join(column.called for column in grouped_by)}"] if grouped_by else []
    order = np.lexsort((along, sources))
    if _roughness(judged, np.arange(count)) < _CLEARLY_SMOOTHER * _roughness(judged, order):
        # The coordinates start again, as hours do each day, and the file's own order is the true one.
        note = "the rows keep their order, in which the data is far smoother than by date. If several sources share "
        return Axis("rows"), [note + "the table, add a column that names each row's station or group"] if dated else []
    has_positions = positions is not None or bool(grouped_by)
    return Axis("rows", positions=along if has_positions else None, sources=sources if grouped_by else None), notes


def _coordinates(labels: Sequence[Column]) -> tuple[np.ndarray | None, list[Column], bool]:
    """Return each row's coordinate, the columns that it comes from, and whether it is a date."""
    numbers = {" ".join(words_of(column.name)): column for column in reversed(labels) if column.numeric}
    days, used = _dates(labels, numbers)
    if days is None:
        named = (column for word in _COORDINATES for name, column in numbers.items() if word in name.split())
        found = next((column for column in named if np.ptp(column.values) > 0), None)
        return (None, [], False) if found is None else (found.values, [found], False)
    if (np.nan_to_num(days) % 1 == 0).all():  # The time of day may stand in columns of its own.
        clocks = ((clock_of(column.values), column) for column in labels if not column.numeric)
        parts = [next(((shares, column) for shares, column in clocks if shares is not None), None)]
        if parts == [None]:
            each = (("hour", 24), ("minute", 1440))
            parts = [(numbers[name].values / per_day, numbers[name]) for name, per_day in each if name in numbers]
        for shares, column in filter(None, parts):
            days, used = days + shares, [*used, column]
    known = np.isfinite(days)  # A row without a date stays between its neighbours.
    return np.where(known, days, np.interp(np.arange(len(days)), np.flatnonzero(known), days[known])), used, True


def _dates(labels: Sequence[Column], numbers: dict[str, Column]) -> tuple[np.ndarray | None, list[Column]]:
    """Return the days of the column of dates that tells most rows apart, or else of a year with a month or a day."""
    found = []
    for column in labels:
        if not column.numeric:
            found.append((days_of(column.values), [column]))
        elif set(words_of(column.name)) & {*_COORDINATES[:5], "day", "month", "time"}:
            found.append((days_of_digits(column.values), [column]))
    if (year := numbers.get("year") or numbers.get("yr")) is not None:
        month, day = numbers.get("month"), numbers.get("day")
        if month:
            days = days_of_parts(year.values, month.values, day.values if day else 1)
            found.append((days, [year, month, *filter(None, [day])]))
        elif day := numbers.get("doy") or day or numbers.get("day of year"):
            found.append((days_of_parts(year.values, 1, 1) + day.values - 1, [year, day]))
    usable = [(days, used) for days, used in found if days is not None and np.isfinite(days).mean() > 0.9]
    return max(usable, key=lambda pair: len(np.unique(pair[0])), default=(None, []))


def _sources(labels: Sequence[Column], data: Sequence[Column], along: np.ndarray) -> tuple[np.ndarray, list[Column]]:
    """Return the number of each row's source, and the columns that together name it."""
    count, chosen = len(along), list[Column]()
    sources = np.zeros(count, int)
    while True:
        options = []
        for column in labels:
            finer = np.unique(sources * count + column.levels[1], return_inverse=True)[1]
            if sources.max() < finer.max() < count / 4:
                options.append((_roughness(data, np.lexsort((along, finer))), finer, column))
        if not options:
            return sources, chosen
        roughness, finer, column = min(options, key=lambda option: option[0])
        # Rows that share their times are from several sources, even if those measure much the same.
        parts_times = _repeats(along, sources) > 0.3 and _repeats(along, finer) < 0.01
        if not (parts_times or roughness < _CLEARLY_SMOOTHER * _roughness(data, np.lexsort((along, sources)))):
            return sources, chosen
        sources, chosen = finer, [*chosen, column]


def _repeats(along: np.ndarray, sources: np.ndarray) -> float:
    """Return the share of the rows whose coordinate an earlier row of the same source has."""
    order = np.lexsort((along, sources))
    return float(np.mean((np.diff(along[order]) == 0) & (np.diff(sources[order]) == 0)))


def _roughness(data: Sequence[Column], order: np.ndarray) -> float:
    """Return the mean step from one observed value to the next, in standard deviations."""
    steps = []
    for column in data:
        values = column.values[order]
        values = values[np.isfinite(values)]
        if values.size > 2 and values.std() > 0:
            steps.append(np.abs(np.diff(values)).mean() / values.std())
    return float(np.mean(steps)) if steps else 1.0
