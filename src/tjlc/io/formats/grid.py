"""Find the table in a grid of cells, among titles, headers, units, comments and totals."""

import math
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.io.formats.cells import Kind, classify, decimal_mark, to_number
from tjlc.io.tables import Arrangement, Column, arrange, counts, is_ordered, names_labels, step_of
from tjlc.io.tensor_file import TensorFile, tensor_file

# A spreadsheet's error, such as #N/A or #DIV/0!, and a row label such as #3 begin like a comment but are not one.
COMMENT = re.compile(r"sep=|#(?!N/A$|[A-Z/0]+[!?]$|\d+$)")
SUMMARY = re.compile(r"\s*(grand )?(totals?|sum|mean|average):?\s*", re.IGNORECASE)
STATISTIC = re.compile(r"\s*(median|min|max|sd|std|stdev):?\s*", re.IGNORECASE)
TRUTH = {"true": "1", "false": "0"}

Cells = list[list[str]]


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
    lines: list[int]
    places: list[int]
    decimal: str
    arrangement: Arrangement
    adds_rows: bool
    """Whether the gaps of a long table are rows that it lacks, which the output then gets."""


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


def has_content(row: list[str]) -> bool:
    return any(cell.strip() for cell in row) and not COMMENT.match(row[0])


def read_table(cells: Cells, choices: Choices, delimiter: str, path: Path) -> TensorFile:
    """The tensor of a grid, with its `Table` as the header."""
    plain = _truth_as_numbers(cells)
    kinds = {number: [classify(cell) for cell in row] for number, row in enumerate(plain) if has_content(row)}
    lines, places, names = _find_block(plain, kinds)
    if names is None and len(lines) > 1 and _is_numeric_header(plain, kinds, lines, places, choices.header):
        names = plain[lines.pop(0)]
    elif (
        len(lines) > 1
        and choices.header is not False
        and _is_second_header(plain, kinds, lines, places, choices.header)
    ):
        lines.pop(0)
    while len(lines) > 1 and any(form.fullmatch(plain[lines[-1]][places[0]]) for form in (SUMMARY, STATISTIC)):
        lines.pop()
    if names and SUMMARY.fullmatch(names[places[-1]]) and len(places) > 1:
        places.pop()
    columns, decimal = _columns(plain, kinds, lines, places, names, delimiter)
    arrangement = arrange(columns, "add --key=long", choices.labels, choices.long)
    data, used = arrangement.tensor(columns), np.unique(arrangement.columns)
    if len(used) == len(columns):  # beside labels, a row without one only sets others apart
        _tell_of_empty_rows(cells, lines, names is not None)
    adds_rows = not any(columns[k].gaps for k in used)
    if absent := np.count_nonzero(arrangement.rows < 0):
        fate = "A table gets a new row for each." if adds_rows else "They are gaps too, but no row is added for them."
        _warn(f"{absent:,} entries of the long table's grid have no row. {fate}")
    first, last = places[used[0]] + 1, places[used[-1]] + 1
    notes = [f"the numbers lie in lines {lines[0] + 1}-{lines[-1] + 1}, columns {first}-{last}", *arrangement.notes]
    table = Table(cells, lines, places, decimal, arrangement, adds_rows)
    return tensor_file(data, path, header=table, notes=notes, axes=arrangement.axes)


def changes(table: Table, array: np.ndarray, before: np.ndarray) -> dict[tuple[int, int], float]:
    """The new values by line and place. Observed cells are left alone, so that they keep their spelling."""
    rows, columns = table.arrangement.rows, table.arrangement.columns
    changed = (rows >= 0) & (array != before) & ~(np.isnan(array) & np.isnan(before))
    found = zip(rows[changed], columns[changed], array[changed], strict=True)
    return {(table.lines[row], table.places[column]): float(value) for row, column, value in found}


def new_rows(table: Table, array: np.ndarray) -> list[tuple[dict[int, int], dict[int, float]]]:
    """The rows that a long table gains. For each, by place: the line to copy a label from, and the values."""
    rows, keys = table.arrangement.rows, table.arrangement.keys
    if not keys or not table.adds_rows:
        return []
    grid = rows.shape[: len(keys)]
    rows, columns, array = (part.reshape(*grid, -1) for part in (rows, table.arrangement.columns, array))
    having = [np.moveaxis(rows, axis, 0).reshape(side, -1).max(axis=1) for axis, side in enumerate(grid)]
    added = []
    for index in map(tuple, np.argwhere((rows[..., 0] < 0) & ~np.isnan(array).all(axis=-1))):
        labels = {table.places[key]: table.lines[having[axis][index[axis]]] for axis, key in enumerate(keys)}
        values = zip(columns[index], array[index], strict=True)
        added.append((labels, {table.places[column]: float(value) for column, value in values}))
    return added


def _truth_as_numbers(cells: Cells) -> Cells:
    """A mask may be a table of True and False. In other tables such a column is labels."""
    if 2 * sum(cell.strip().lower() in TRUTH for row in cells for cell in row) <= sum(map(len, cells)):
        return cells
    return [[TRUTH.get(cell.strip().lower(), cell) for cell in row] for row in cells]


def _find_block(cells: Cells, kinds: dict[int, list[Kind]]) -> tuple[list[int], list[int], list[str] | None]:
    """The lines and places between the headings and the footnotes, and the columns' names if a heading gives them."""
    widths = Counter(len(row) for row in kinds.values() if Kind.NUMBER in row)
    if not widths:
        raise TjlcError("it holds no numbers")
    width = widths.most_common(1)[0][0]
    full = [line for line, row in kinds.items() if len(row) >= width and Kind.NUMBER in row]
    numeric = [place for place in range(width) if not _is_text([kinds[line][place] for line in full])]
    numbered = [line for line in full if not _is_heading(kinds[line], numeric)]
    if not numbered:
        raise TjlcError("it holds text, not a matrix of numbers")
    above = [line for line in kinds if line < numbered[0]]
    last = max(line for line, row in kinds.items() if Kind.NUMBER in row)
    below = [line for line in kinds if line > last]
    labels = {_pattern(cells[line], kinds[line]) for line in numbered}

    def is_bare(line: int) -> bool:
        """Whether a line has nothing where the numbers are."""
        return len(kinds[line]) >= width and all(kinds[line][place] is not Kind.TEXT for place in numeric)

    def is_gaps(line: int) -> bool:
        return is_bare(line) and _pattern(cells[line], kinds[line]) in labels

    while above and is_bare(above[-1]) and not _is_still_heading(cells, above, is_gaps(above[-1])):
        above.pop()
    while below and not is_gaps(below[-1]) and sum(bool(cell.strip()) for cell in cells[below[-1]]) == 1:
        _warn(f"Line {below[-1] + 1} is taken for a footnote, and left as it is. If the file is cut, copy it again.")
        kinds = {line: row for line, row in kinds.items() if line != below[-1]}
        below.pop()
    lines = [line for line in kinds if line not in above]
    for line in lines:
        if len(cells[line]) < width or any(cell.strip() for cell in cells[line][width:]):
            raise TjlcError(
                f"line {line + 1} has {len(cells[line])} cells and most have {width}. If the file is not cut, remove "
                "that line or give it an empty cell for each missing value"
            )
    ends_empty = not any(cells[line][width - 1].strip() for line in lines)
    names = _names([cells[line] for line in above], width, ends_empty)
    # Empty columns at the sides are a spreadsheet's margin, or a delimiter that ends each line.
    rows = [cells[line] for line in lines] + ([names] if names else [])
    used = [place for place in range(width) if any(row[place].strip() for row in rows)]
    return lines, list(range(used[0], used[-1] + 1)), names


def _is_text(column: list[Kind]) -> bool:
    return column.count(Kind.TEXT) > column.count(Kind.NUMBER)


def _is_heading(row: list[Kind], numeric: list[int]) -> bool:
    """A title or header has text where the other lines have numbers."""
    return _is_text([row[place] for place in numeric])


def _pattern(row: list[str], kinds: list[Kind]) -> tuple[bool, ...]:
    """Enough of a line's labels to tell a date or a name from a title or a footnote."""
    text = "".join(cell for cell, kind in zip(row, kinds, strict=True) if kind is Kind.TEXT).strip()
    return bool(text), text[:1].isdigit(), ":" in text or len(text.split()) > 3


def _is_still_heading(cells: Cells, above: list[int], like_others: bool) -> bool:
    """Whether the last of these lines, which has no reading, is a heading and not a row of gaps.

    It may be a title, the name that pandas puts under a header of several rows, or dashes for units that lack a label.
    `like_others` tells whether its label resembles those below.
    """
    first = cells[above[-1]][0].strip()
    headers = [line for line in above[:-1] if "".join(cells[line][1:]).strip()]
    corner = cells[headers[0]][0].strip() if headers else ""
    if classify(first) is Kind.MISSING:
        return names_labels(corner) or not like_others
    if not headers or (len(headers) > 1 and not corner):
        return not (like_others and first[0].isdigit())
    return False


def _names(headings: Cells, width: int, ends_empty: bool) -> list[str] | None:
    """Each column's name, from the heading that names most columns. The others hold titles, groups or units."""
    rows = []
    for row in headings:
        if len(row) == width - 1:  # R leaves out the corner above its row names
            row = [*row, ""] if ends_empty else ["", *row]
        if len(row) >= width and sum(bool(cell.strip()) for cell in row) > 1:
            rows.append([cell.strip() for cell in row[:width]])
    return max(rows, key=lambda row: len(set(row) - {""}), default=None)


def _is_numeric_header(
    cells: Cells, kinds: dict[int, list[Kind]], lines: list[int], places: list[int], told: bool | None
) -> bool:
    """Whether the first line names the columns with numbers, such as years, wavelengths or stations."""
    if told is not None:
        return told
    top, start = lines[0], places[0]
    numeric = [place for place in places if not _is_text([kinds[line][place] for line in lines[1:]])]
    cornered = kinds[top][start] is not Kind.NUMBER
    named = [place for place in numeric if place != start or not cornered]
    if len(named) < 2 or any(kinds[top][place] is not Kind.NUMBER for place in named):
        return False
    first, *rest = _sample(cells, lines, named)
    corner, side = cells[top][start].strip(), np.array([_roughly(cells[line][start]) for line in lines[1:]])
    if cornered and start not in numeric:
        years = is_ordered(first) and first.min() >= 1800 and first.max() <= 2200 and (first % 1 == 0).all()
        if (
            not corner
            or years
            or (not re.search(r"\d", corner) and all(re.search(r"\d", cells[n][start]) for n in lines[1:]))
        ):
            return True
    elif cornered and (counts(side) or (kinds[top][start] is Kind.TEXT and len(first) > 2 and is_ordered(first))):
        return True
    shown = f"{top + 1} ({', '.join(cells[top][place].strip() for place in named[:4])}, ...)"
    if (step_of(first) or 0) > 0 and (first == np.rint(first)).all() and not any(map(step_of, rest)):
        if counts(first) or _stands_out(first, np.array(rest)):
            return True
        raise TjlcError(f"line {shown} could be a header or data. Say which with --key=header or --key=no-header")
    if _stands_out(first, np.array(rest)):
        _warn(
            f"Line {shown} is unlike the numbers below, and is taken for a header. If it is data, add --key=no-header."
        )
        return True
    if len(first) > 4 and is_ordered(first) and not any(is_ordered(row) for row in rest if np.isfinite(row).sum() > 4):
        _warn(f"Line {shown} alone is in order, and is taken for data. If it is a header, add --key=header.")
    return False


def _is_second_header(
    cells: Cells, kinds: dict[int, list[Kind]], lines: list[int], places: list[int], told: bool | None
) -> bool:
    """Whether the first line below a header is more of it, such as each column's wavelength or a unit of 1."""
    numeric = [place for place in places if not _is_text([kinds[line][place] for line in lines[1:]])]
    if any(kinds[lines[0]][place] is Kind.TEXT for place in numeric):
        return bool(told)
    numbers = _sample(cells, lines, numeric)
    if len(numeric) < 3 or not _stands_out(numbers[0], numbers[1:]):
        return False
    _warn(
        f"Line {lines[0] + 1} is unlike the numbers below, and is taken for a header. "
        "If it is data, add --key=no-header."
    )
    return True


def _sample(cells: Cells, lines: list[int], places: list[int]) -> np.ndarray:
    """The numbers of the first line, and of enough others to compare it with."""
    return np.array([[_roughly(cells[line][place]) for place in places] for line in lines[:: 1 + len(lines) // 200]])


def _roughly(cell: str) -> float:
    """A cell's number, before the table's decimal mark is known."""
    return (
        to_number(cell, "," if "," in cell and "." not in cell else ".") if classify(cell) is Kind.NUMBER else math.nan
    )


def _stands_out(first: np.ndarray, rest: np.ndarray) -> bool:
    """Whether distinct values lie, in most columns, farther from those below than these lie from each other."""
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    far = np.maximum(first - high, low - first) > high - low
    return len(rest) >= 5 and len(set(first)) == len(first) and bool(far.mean() > 0.6)


def _columns(
    cells: Cells,
    kinds: dict[int, list[Kind]],
    lines: list[int],
    places: list[int],
    names: list[str] | None,
    delimiter: str,
) -> tuple[list[Column], str]:
    """The columns, and their decimal mark."""
    numeric = set()
    for place in places:
        column = [kinds[line][place] for line in lines]
        if Kind.TEXT not in column:
            numeric.add(place)
        elif not _is_text(column) and not (names and names_labels(names[place])):
            line = lines[column.index(Kind.TEXT)]
            raise TjlcError(
                f"line {line + 1}, column {place + 1} holds the text {cells[line][place]!r}. Put a number there, or "
                "NA for a gap" + (", or add --key=header if that line is a header" if line == lines[0] else "")
            )
        elif Kind.NUMBER in column and numeric:
            example = cells[lines[column.index(Kind.TEXT)]][place]
            _warn(f"Column {place + 1} has numbers, but mostly text such as {example!r}, so it is taken for labels.")
    decimal = decimal_mark(
        {(line, place): cells[line][place] for line, place in product(lines, sorted(numeric))}, delimiter
    )
    columns = []
    for place in places:
        if place in numeric:
            values = np.array([to_number(cells[line][place], decimal) for line in lines])
        else:
            values = np.array([cells[line][place].strip() for line in lines])
            values[[kinds[line][place] is Kind.MISSING for line in lines]] = ""
        name = names[place].strip() if names else None
        columns.append(Column(name, values, repr(name) if name else f"number {place + 1}"))
    return columns, decimal


def _tell_of_empty_rows(cells: Cells, lines: list[int], headed: bool) -> None:
    """A line of bare delimiters may set rows apart, or be a row of gaps as pandas writes it."""
    start = max((line for line in range(lines[0]) if has_content(cells[line])), default=0) if headed else lines[0]
    empty = [n + 1 for n in range(start, len(cells)) if len(cells[n]) > 1 and not "".join(cells[n]).strip()]
    if empty:
        others = f" and {len(empty) - 1} more" if len(empty) > 1 else ""
        _warn(f"Left empty: line {empty[0]}{others}, where every cell is empty. Write NA in a row to have it filled.")


def _warn(message: str) -> None:
    warnings.warn(message, TjlcWarning, stacklevel=2)
