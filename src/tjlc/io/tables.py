"""Which columns of a table are labels and which are data, and where each entry of its tensor lies.

The rules are the same for a text file, a workbook and a DataFrame.
"""

import math
import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tjlc.base.axes import Axis, named
from tjlc.base.errors import TjlcError
from tjlc.base.warning import warn
from tjlc.io.columns import Column, counts, is_ordered, step_of, words_of
from tjlc.io.row_order import row_axis
from tjlc.io.totals import is_total

_DATES = {"year", "yr", "jahr", "année", "año", "date", "datum", "fecha", "datetime", "timestamp", "epoch"}
_TIMES = _DATES | {"time", "day", "days", "doy", "month", "week", "quarter", "hour", "minute", "period", "step"}
_PLACES = {"lat", "latitude", "lon", "long", "longitude", "easting", "northing"}
_ITEMS = {"index", "idx", "row", "no", "nr", "number", "unnamed", "station", "site", "plot", "sensor", "sample", "zip"}
_OTHERS = {"subject", "patient", "participant", "frame", "depth", "wavelength", "of", "serial", "unix", "julian"}
_LABEL_WORDS = _TIMES | _PLACES | _ITEMS | _OTHERS | {"logger", "device", "source", "node", "buoy", "utc", "local"}


@dataclass(frozen=True, eq=False)
class Arrangement:
    """For each entry of the tensor, its row and its column in the table. The row is -1 where a long table has none.

    `keys` are the columns from which a long table's axes come.
    """

    rows: np.ndarray
    columns: np.ndarray
    axes: tuple[Axis, ...]
    keys: tuple[int, ...]
    notes: tuple[str, ...]
    names: tuple[str | None, ...]
    """The names of the columns that hold the data."""

    def tensor(self, columns: Sequence[Column]) -> np.ndarray:
        """Gather the tensor from the columns one at a time, so that the table is never held a third time."""
        shape = (-1, len(self.names))  # Several columns of data lie along the last axis.
        array, rows = np.empty(self.rows.shape), self.rows.reshape(shape)[:, 0]
        for values, column in zip(array.reshape(shape).T, self.columns.reshape(shape)[0], strict=True):
            values[:] = np.where(rows >= 0, columns[column].values[rows], np.nan)
        return array

    def tell_of_absent_rows(self) -> None:
        """Warn if some entries of a long table's grid have no row, and so no place in the filled table."""
        if absent := np.count_nonzero(self.rows < 0):
            warn(
                f"{absent:,} entries of the long table's grid have no row. They are filled in `tensor` only, and no "
                "row is added for them."
            )

    def changed_columns(self, columns: Sequence[Column], array: np.ndarray) -> dict[int, np.ndarray]:
        """Return the new values of each column in which the array differs from the table, by the column's position."""
        used = np.unique(self.columns)
        table, here = np.empty((len(columns[0].values), len(used))), self.rows >= 0
        table[self.rows[here], np.searchsorted(used, self.columns[here])] = array[here]
        pairs = zip(used.tolist(), table.T, strict=True)
        return {k: values for k, values in pairs if not np.array_equal(values, columns[k].values, equal_nan=True)}


def arrange(
    columns: Sequence[Column],
    to_pivot: str,
    labels: int | None = None,
    long: bool | None = None,
    index: Sequence[Column] = (),
    never_data: Container[int] = (),
) -> Arrangement:
    """Find a table's tensor. `labels` counts the leading columns of labels, and `long` says whether to pivot on them.

    Both are guessed if None. `to_pivot` tells the user how to ask for a pivot. `index` holds any labels of the
    rows that are not among the columns, as a DataFrame has them. `never_data` are the positions of any columns that
    the table itself declares to be labels.
    """
    numeric = [k for k, column in enumerate(columns) if column.numeric and k not in never_data]
    data = [k for k in numeric if k >= labels] if labels is not None else _without_labels(columns, numeric)
    notes = []
    if labels is None and _ends_in_total(columns, data):
        notes.append(f"the column {columns[data[-1]].called} is a total of the others, and stays as it is")
        columns = columns[:-1] if data.pop() == len(columns) - 1 else columns
    keys = [] if long is False else _keys(columns, data, only_labels=labels is not None)
    rest = [k for k in data if k not in keys and not any(_describes(columns[k], columns[key]) for key in keys)]
    if long and not (keys and rest):
        raise TjlcError("a long table needs two or more columns of labels, with no gap, that tell its rows apart")
    pivot = bool(keys and rest and (long or len(rest) == 1))
    if pivot:
        data = rest
    elif keys and rest and all(key not in data or key < rest[0] for key in keys):
        data = [k for k in data if k not in keys]
        if not all(set(words_of(columns[key].name)) & _TIMES for key in keys):
            notes.append(
                f"the table has one row for each {_listed(columns, keys)}, as in long format, and is filled as it "
                f"stands. To fill it as a tensor with those axes, {to_pivot}"
            )
    elif long is None and _is_long_with_repeats([columns[k] for k in data]):
        raise TjlcError("it looks like long format, but some rows repeat their labels. Remove or average those")
    others = sorted(set(range(len(columns))) - set(data))
    rows, remarks = Axis("rows"), list[str]()
    if data and not pivot:
        rows, remarks = row_axis([*index, *(columns[k] for k in others)], [columns[k] for k in data])
    is_series = len(data) == 1 and (not others or _are_distinct(rows))
    if not pivot and ((len(data) < 2 and not is_series) or len(columns[0].values) < 2):
        raise TjlcError(
            "it has fewer than two rows or columns of numbers, labels aside. A single series needs a column of dates. "
            "In long format, no two rows may have the same labels"
        )
    for k in others:
        if labels is None or k >= labels:
            _tell_of_gaps(columns[k])
    notes += [f"kept as labels: {_listed(columns, others)}"] if others else []
    if not pivot:
        return _wide(columns, data, others, rows, [*notes, *remarks])
    return _long(columns, data, keys, [*notes, f"the table is in long format, with the axes {_listed(columns, keys)}"])


def names_labels(name: str | None) -> bool:
    """Return whether a column of this name holds labels, whatever its values are."""
    words = words_of(name)
    return bool(words) and (words[-1] in ("id", "code") or (len(words) == 1 and words[0] in _DATES))


def _ends_in_total(columns: Sequence[Column], data: list[int]) -> bool:
    """Return whether the last column of data is a total of the others. One that has gaps to fill is a variable."""
    if not data or columns[data[-1]].gaps:
        return False
    *others, last = (columns[k].values[:: 1 + len(columns[k].values) // 1000] for k in data)
    return is_total(columns[data[-1]].name or "", last, np.array(others))


def _are_distinct(rows: Axis) -> bool:
    """Return whether the rows have coordinates, and nearly all rows of one source have their own."""
    if rows.positions is None:
        return False
    places = np.column_stack([rows.positions, *([] if rows.sources is None else [rows.sources])])
    return len(np.unique(places, axis=0)) >= 0.99 * len(places)


def _without_labels(columns: Sequence[Column], numeric: list[int]) -> list[int]:
    """Return those of the numeric columns that hold measurements."""
    data = [k for k in numeric if not _is_named_label(columns[k])]
    even, ordered = sum(columns[k].even for k in data), sum(columns[k].ordered for k in data)
    # Where most columns rise steadily, that is the nature of the data.
    return [k for k in data if not _is_index(columns[k], k, 2 * even <= len(data), 2 * ordered <= len(data))]


def _is_named_label(column: Column) -> bool:
    """Return whether both name and values suggest labels. A name such as "depth" may also head measurements."""
    words, values = set(words_of(column.name)), column.values
    if names_labels(column.name):
        return True
    if column.gaps or not words or not words <= _LABEL_WORDS:
        return False
    if words == {"time"} and step_of(np.sort(values)):
        return True
    return bool(words & _PLACES or is_ordered(values) or (values == np.abs(np.rint(values))).all())


def _is_index(column: Column, position: int, few_even: bool, few_ordered: bool) -> bool:
    """Return whether a column only orders the rows, as row numbers, years and a spreadsheet's dates do."""
    values, headed = column.values, column.name is not None
    if position == 0 and headed and (not column.name or counts(values)):
        return True
    if column.gaps or len(values) < 5 or not (headed or position == 0):
        return False
    if column.even:
        return few_even
    in_order = column.ordered or ((np.diff(values) >= 0).all() and values[-1] > values[0])
    return bool(headed and few_ordered and in_order and len(values) >= 8 and values.min() >= 1800)


def _keys(columns: Sequence[Column], data: list[int], only_labels: bool) -> list[int]:
    """Return the first columns of repeated values that together identify each row, unless that could be chance."""
    count = len(columns[0].values)
    keys: list[int] = []
    groups = np.zeros(count, int)
    for k, column in enumerate(columns):
        if column.gaps or (only_labels and k in data) or 2 * len(column.levels[0]) > count:
            continue
        finer = np.unique(groups * count + column.levels[1], return_inverse=True)[1]
        if finer.max() > groups.max():
            keys, groups = [*keys, k], finer
        if groups.max() + 1 == count:
            grid = math.prod(len(columns[key].levels[0]) for key in keys)
            are_labels = not set(keys) & set(data) and grid <= 100 * count
            fill_the_grid = grid == count >= 6
            would_clash_by_chance = count**2 >= 20 * grid  # So many random rows would not all be different.
            return keys if are_labels or fill_the_grid or would_clash_by_chance else []
    return []


def _is_long_with_repeats(data: list[Column]) -> bool:
    """Return whether all columns but the last run through a grid, and reach most of its points just once."""
    keys = data[:-1]
    if len(keys) < 2 or any(key.gaps for key in keys):
        return False
    count, grid = len(data[0].values), math.prod(len(key.levels[0]) for key in keys)
    return 20 <= grid <= count and len(set(zip(*(key.values for key in keys), strict=True))) > 0.9 * count


def _describes(column: Column, key: Column) -> bool:
    """Return whether a column has one value for each value of the key, as a station's height does."""
    pairs = key.levels[1] * len(key.values) + column.levels[1]
    return not column.gaps and len(np.unique(pairs)) == len(key.levels[0])


def _tell_of_gaps(column: Column) -> None:
    """Warn that a column of labels has gaps which stay unfilled, unless it looks like remarks that most rows lack."""
    present = column.values[~np.isnan(column.values) if column.numeric else column.values != ""]
    if not column.gaps or not len(present):
        return
    if column.numeric or len(present) > column.gaps or re.match(r"\W*\d", present[0]):
        cure = "rename it" if column.numeric else "write them as plain numbers"
        example = f"{present[0]:g}" if column.numeric else repr(str(present[0]))
        warn(
            f"The column {column.called} is taken for labels, such as {example}, so its {column.gaps} gaps are not "
            f"filled. If it holds measurements, {cure}."
        )


def _wide(columns: Sequence[Column], data: list[int], others: list[int], along: Axis, notes: list[str]) -> Arrangement:
    count = len(columns[0].values)
    rows, places = np.meshgrid(np.arange(count), data, indexing="ij", copy=False)
    unique = (columns[k].values for k in others if len(columns[k].levels[0]) == count)
    names = [columns[k].name for k in data]
    headed = all(names) and len(set(names)) == len(names)
    axes = (replace(along, labels=next(unique, None)), Axis("columns", labels=np.array(names) if headed else None))
    return Arrangement(rows, places, axes, (), tuple(notes), tuple(names))


def _long(columns: Sequence[Column], data: list[int], keys: list[int], notes: list[str]) -> Arrangement:
    axes = [named(columns[key].name or "", columns[key].levels[0]) for key in keys]
    rows = np.full([len(columns[key].levels[0]) for key in keys], -1)
    rows[tuple(columns[key].levels[1] for key in keys)] = np.arange(len(columns[0].values))
    if len(data) > 1:
        rows, axes = rows[..., None], [*axes, Axis("columns", "channel")]
    rows, places = np.broadcast_arrays(rows, np.array(data))
    return Arrangement(rows, places, tuple(axes), tuple(keys), tuple(notes), tuple(columns[k].name for k in data))


def _listed(columns: Sequence[Column], chosen: Sequence[int]) -> str:
    return ", ".join(columns[k].called for k in chosen)
