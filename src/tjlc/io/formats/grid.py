"""A grid of cells as a tensor, and the cells that a result changes. Text files and workbooks share this."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError
from tjlc.base.memory import free_memory, in_bytes
from tjlc.base.warning import warn
from tjlc.io.columns import Column
from tjlc.io.formats.block import find_block
from tjlc.io.formats.cells import to_integer, to_number
from tjlc.io.formats.survey import MISSING, TEXT, Cells, Survey, is_number, is_text
from tjlc.io.tables import Arrangement, arrange, names_labels
from tjlc.io.tensor_file import LARGEST_EXACT, TensorFile, tensor_file
from tjlc.io.totals import is_total

MOST_TOTALS = 7
CELLS_AT_ONCE = 20_000
"""About this many cells are held as Python objects at a time."""


@dataclass(frozen=True)
class Choices:
    """What a key settles, where a table leaves it open. None means that it is guessed."""

    header: bool | None = None
    labels: int | None = None
    long: bool | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """All the cells, and the `lines` and `places` in them of the table's rows and columns."""

    cells: Cells
    lines: np.ndarray
    places: list[int]
    decimal: str
    arrangement: Arrangement
    adds_rows: bool
    """Whether the gaps of a long table are rows that it lacks, which the output then gets."""

    @property
    def data_places(self) -> list[int]:
        """The places of the columns that hold the data."""
        return [self.places[column] for column in _used(self.arrangement)]


def choices_in(key: str | None) -> Choices | None:
    """Parse a key such as "header,labels=2"; None if it is no such key."""
    words = key.split(",") if key else []
    if not all(re.fullmatch(r"(no-)?header|long|wide|labels=\d+", word) for word in words):
        return None
    return Choices(
        header=next((word == "header" for word in words if word.endswith("header")), None),
        labels=next((int(word.removeprefix("labels=")) for word in words if "=" in word), None),
        long=next((word == "long" for word in words if word in ("long", "wide")), None),
    )


def check_memory(needed: float) -> None:
    """Refuse a table that would take more bytes to read than are free."""
    if needed > (free := free_memory()).size:
        raise TjlcError(
            f"reading this table needs about {in_bytes(needed)} of memory, and the limit is the {in_bytes(free.size)} "
            f"{free.called}. Split it, remove any column of long remarks, or save its numbers as .npy"
        )


def read_table(survey: Survey, choices: Choices, delimiter: str, path: Path) -> TensorFile:
    """Return the tensor of a grid, with its `Table` as the header."""
    lines, places, names = find_block(survey, choices.header)
    numeric = [place for place in places if not is_text(survey.column(lines, place))]
    decimal = survey.decimal_mark(lines, numeric, delimiter)
    values = _values(survey, lines, places, numeric, decimal)
    count = _rows_above_totals(survey, lines, numeric, values)
    lines, values = lines[:count], {place: column[:count] for place, column in values.items()}
    mostly_numeric, numeric = numeric, _numeric_places(survey, lines, places, names)
    for place in set(mostly_numeric) ^ set(numeric):  # Whether a column is text shows only without the totals.
        values |= _values(survey, lines, [place], [place] if place in numeric else [], decimal)
    large = _large_integers(survey, lines, {place: values[place] for place in numeric}, decimal)
    columns = []
    for place in places:
        name = names[place].strip() if names else None
        if place in large and names_labels(name) and len(set(large[place])) > len(set(map(float, large[place]))):
            values[place] = _values(survey, lines, [place], [], decimal)[place]  # As floats, some labels would merge.
        columns.append(Column(name, values[place], repr(name) if name else f"number {place + 1}"))
    arrangement = arrange(columns, "add --key=long", choices.labels, choices.long)
    data, used = arrangement.tensor(columns), _used(arrangement)
    if len(used) == len(columns):  # beside labels, a row without one only sets others apart
        _tell_of_empty_rows(survey, lines, names is not None)
    adds_rows = not any(columns[k].gaps for k in used)
    if absent := np.count_nonzero(arrangement.rows < 0):
        fate = "A table gets a new row for each." if adds_rows else "They are gaps too, but no row is added for them."
        warn(f"{absent:,} entries of the long table's grid have no row. {fate}")
    first, last = places[used[0]] + 1, places[used[-1]] + 1
    notes = [f"the numbers lie in lines {lines[0] + 1}-{lines[-1] + 1}, columns {first}-{last}", *arrangement.notes]
    table = Table(survey.cells, lines, places, decimal, arrangement, adds_rows)
    in_data = [large.pop(place) for place in table.data_places if place in large]
    rounded = sum(number != float(number) for numbers in in_data for number in numbers)
    axes = tuple(_with_exact_labels(axis, large.values()) for axis in arrangement.axes)
    return tensor_file(data, path, header=table, notes=notes, axes=axes, rounded=rounded)


def changes(table: Table, array: np.ndarray, before: np.ndarray) -> Iterator[tuple[int, dict[int, float]]]:
    """Yield each line that changes, in order, with its new values by place. Observed cells keep their spelling."""
    changed = (table.arrangement.rows >= 0) & (array != before) & ~(np.isnan(array) & np.isnan(before))
    rows, columns, values = table.arrangement.rows[changed], table.arrangement.columns[changed], array[changed]
    order, places = np.argsort(rows, kind="stable"), np.array(table.places)
    for start, stop in pairwise(np.flatnonzero(np.diff(rows[order], prepend=-1, append=-1))):
        own = order[start:stop]
        new = zip(places[columns[own]].tolist(), values[own].astype(float).tolist(), strict=True)
        yield int(table.lines[rows[own[0]]]), dict(new)


def new_rows(table: Table, array: np.ndarray) -> Iterator[tuple[dict[int, int], dict[int, float]]]:
    """Yield the rows that a long table gains. Each has, by place, the lines to copy its labels from, and its values."""
    rows, keys = table.arrangement.rows, table.arrangement.keys
    if not keys or not table.adds_rows:
        return
    grid = rows.shape[: len(keys)]
    rows, columns, array = (part.reshape(*grid, -1) for part in (rows, table.arrangement.columns, array))
    having = [np.moveaxis(rows, axis, 0).reshape(side, -1).max(axis=1) for axis, side in enumerate(grid)]
    for index in map(tuple, np.argwhere((rows[..., 0] < 0) & ~np.isnan(array).all(axis=-1))):
        labels = {table.places[key]: int(table.lines[having[axis][index[axis]]]) for axis, key in enumerate(keys)}
        values = zip(columns[index], array[index], strict=True)
        yield labels, {table.places[column]: float(value) for column, value in values}


def _used(arrangement: Arrangement) -> list[int]:
    """Return which of a table's columns hold its data. An index that is only repeated along an axis is read once."""
    columns = arrangement.columns
    return list(np.unique(columns[tuple(slice(None if stride else 1) for stride in columns.strides)]))


def _rows_above_totals(cells: Survey, lines: np.ndarray, numeric: list[int], values: dict[int, np.ndarray]) -> int:
    """Return how many rows are data. The last few may each have a label and hold a total of those."""
    table = np.transpose([values[place] for place in numeric[:: 1 + len(numeric) // 16]])

    def sums_up(row: int, count: int) -> bool:
        texts = [cells[lines[row]][place] for place in values if cells.row(lines[row])[place] == TEXT]
        has_only_formulas = np.isnan(table[row]).all() and any(text.startswith("=") for text in texts)
        return has_only_formulas or is_total(" ".join(texts), table[row], table[:count])

    for count in range(max(len(table) - MOST_TOTALS, 2), len(table)):
        if all(sums_up(row, count) for row in reversed(range(count, len(table)))):
            if any((cells.row(line)[numeric] >= MISSING).any() for line in lines[count:]):
                warn(f"From line {lines[count] + 1} on, the table holds totals. Their empty cells are not filled.")
            return count
    return len(lines)


def _numeric_places(cells: Survey, lines: np.ndarray, places: list[int], names: list[str] | None) -> list[int]:
    """Return the places of the columns that hold no text. A little text among numbers is refused."""
    numeric = []
    for place in places:
        codes = cells.column(lines, place)
        if TEXT not in codes:
            numeric.append(place)
            continue
        line = lines[(codes == TEXT).argmax()]
        if not is_text(codes) and not (names and names_labels(names[place])):
            raise TjlcError(
                f"line {line + 1}, column {place + 1} holds the text {cells[line][place]!r}. Put a number there, or "
                "NA for a gap" + (", or add --key=header if that line is a header" if line == lines[0] else "")
            )
        if is_number(codes).any() and numeric:
            example = cells[line][place]
            warn(f"Column {place + 1} has numbers, but mostly text such as {example!r}, so it is taken for labels.")
    return numeric


def _values(
    cells: Survey, lines: np.ndarray, places: list[int], numeric: list[int], decimal: str
) -> dict[int, np.ndarray]:
    """Return each column by its place: floats if it is `numeric`, or else text."""
    check_memory(2 * 8 * len(lines) * len(numeric))  # The numbers are held as columns and as the tensor.
    numbers = np.empty((len(numeric), len(lines)))
    texts: dict[int, list[np.ndarray]] = {place: [] for place in sorted(set(places) - set(numeric))}
    step = 1 + CELLS_AT_ONCE // len(cells[lines[0]])
    for start in range(0, len(lines), step):
        rows = list(cells.rows(lines[start : start + step]))
        numbers.T[start : start + step] = [[to_number(row[place], decimal) for place in numeric] for row in rows]
        for place, parts in texts.items():
            parts.append(np.array([row[place].strip() for row in rows]))
    values = dict(zip(numeric, numbers, strict=True))
    for place, parts in texts.items():
        check_memory(len(lines) * max(part.itemsize for part in parts))  # Each cell takes the room of the longest.
        values[place] = np.concatenate(parts)
        values[place][cells.column(lines, place) >= MISSING] = ""
        parts.clear()
    return values


def _large_integers(
    cells: Survey, lines: np.ndarray, columns: dict[int, np.ndarray], decimal: str
) -> dict[int, list[int]]:
    """Return, by the place of their column, the integers that are so large that a float may have rounded them."""
    large = {}
    for place, values in columns.items():
        rows = cells.rows(lines[np.isfinite(values) & (np.abs(values) >= LARGEST_EXACT)])
        if numbers := [number for row in rows if (number := to_integer(row[place], decimal)) is not None]:
            large[place] = numbers
    return large


def _with_exact_labels(axis: Axis, columns: Iterable[list[int]]) -> Axis:
    """Give an axis the integers of the column that its labels come from, in place of their floats."""
    if axis.labels is None or axis.labels.dtype.kind != "f":
        return axis
    for numbers in columns:
        exact = {float(number): number for number in numbers}
        if exact.keys() <= set(labels := axis.labels.tolist()) and all(label % 1 == 0 for label in labels):
            integers = [exact.get(label, int(label)) for label in labels]
            return replace(axis, labels=np.array(integers, np.int64 if max(map(abs, integers)) < 2**63 else str))
    return axis


def _tell_of_empty_rows(cells: Survey, lines: np.ndarray, headed: bool) -> None:
    """A line of bare delimiters may set rows apart, or be a row of gaps as pandas writes it."""
    start = cells.lines[cells.lines < lines[0]].max(initial=0) if headed else lines[0]
    empty = cells.empty_lines()
    if len(empty := empty[empty >= start] + 1):
        others = f" and {len(empty) - 1} more" if len(empty) > 1 else ""
        warn(f"Left empty: line {empty[0]}{others}, where every cell is empty. Write NA in a row to have it filled.")
