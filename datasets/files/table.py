"""A matrix as delimited text, the way programs, people and spreadsheets save it."""

import csv
import io
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tjlc.datasets.files.base import TensorFile, as_float, header_of, tensor_file
from tjlc.datasets.files.cells import Kind, decimal_mark, decode, kind_of, to_number
from tjlc.errors import TjlcError

SUFFIXES = (".csv", ".tsv", ".txt")
DELIMITERS = ("\t", ";", "|", ",", " ")
# What `key` may say of the first row, where the file leaves that open.
FIRST_ROW = ("header", "no-header")


@dataclass(frozen=True)
class Sheet:
    """All the file's cells, and which rows and columns of them are the matrix."""

    cells: list[list[str]]
    rows: list[int]
    columns: list[int]
    delimiter: str
    decimal: str
    encoding: str


def read(path: Path, key: str | None) -> TensorFile:
    if key not in (None, *FIRST_ROW):
        raise TjlcError(f"a table's key is {' or '.join(FIRST_ROW)}, not {key!r}")
    text, encoding = decode(path.read_bytes())
    delimiter, cells = _split(text)
    rows, columns = _find_matrix(cells, key)
    body = {(row, column): cells[row][column] for row in rows for column in columns}
    for (row, column), cell in body.items():
        if kind_of(cell) is Kind.TEXT:
            raise TjlcError(
                f"line {row + 1}, column {column + 1} holds the text {cell!r}. Put a number there, or NA for a gap"
            )
    decimal = decimal_mark(body, delimiter)
    data = np.reshape([to_number(cell, decimal) for cell in body.values()], (len(rows), len(columns)))
    note = f"the matrix starts at line {rows[0] + 1}, column {columns[0] + 1}"
    sheet = Sheet(cells, rows, columns, delimiter, decimal, encoding)
    return tensor_file(data, path, key=key, header=sheet, notes=[note] if rows[0] or columns[0] else [])


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    if array.ndim != 2:
        raise TjlcError(f"a table holds 2 axes, not {array.ndim}. Use .npy")
    height, width = array.shape
    sheet = header_of(like, Sheet) or Sheet(
        [[""] * width] * height, [*range(height)], [*range(width)], ",", ".", "utf-8"
    )
    cells = [list(row) for row in sheet.cells]
    for (i, j), value in np.ndenumerate(as_float(array, like)):
        row, column = cells[sheet.rows[i]], sheet.columns[j]
        if to_number(row[column], sheet.decimal) != float(value):  # observed cells keep their spelling
            row[column] = repr(float(value)).replace(".", sheet.decimal)
    delimiter = "\t" if path.suffix.lower() == ".tsv" else sheet.delimiter
    with path.open("w", encoding=sheet.encoding, newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows(cells)


def _split(text: str) -> tuple[str, list[list[str]]]:
    """Split at the first delimiter that cuts most lines. The comma comes late, since it may be a decimal mark."""
    for delimiter in DELIMITERS:
        lines = (
            [line.strip() + "\n" for line in text.splitlines()] if delimiter == " " else io.StringIO(text, newline="")
        )
        cells = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        filled = [row for row in cells if _has_content(row)]
        if 2 * sum(len(row) > 1 for row in filled) > len(filled):
            return delimiter, cells
    raise TjlcError("it has no columns. Separate them with commas, semicolons, tabs or spaces")


def _has_content(row: list[str]) -> bool:
    if not any(cell.strip() for cell in row):
        return False
    return row[0] == "#N/A" or not row[0].startswith(("#", "sep="))


def _find_matrix(cells: list[list[str]], key: str | None) -> tuple[list[int], list[int]]:
    """The rows and columns that remain without titles, headers, comments, empty lines and row labels."""
    kinds = {number: [kind_of(cell) for cell in row] for number, row in enumerate(cells) if _has_content(row)}
    widths = Counter(len(row) for row in kinds.values() if Kind.NUMBER in row)
    if not widths:
        raise TjlcError("it holds no numbers")
    width = widths.most_common(1)[0][0]
    rows = list(kinds)
    heading = None
    while rows and _is_heading(kinds[rows[0]], width):
        heading = rows.pop(0)
    if not rows:
        raise TjlcError("it holds text, not a matrix of numbers")
    if key == "header" and heading is None:
        heading = rows.pop(0)
    for row in rows:
        if len(cells[row]) < width or any(cell.strip() for cell in cells[row][width:]):
            raise TjlcError(
                f"line {row + 1} has {len(cells[row])} cells and most have {width}. If the file is not cut, remove "
                "that line or give it an empty cell for each missing value"
            )
    columns = list(range(width))
    named = cells[heading] if heading is not None and len(cells[heading]) >= width else [""] * width
    # A spreadsheet's margin, or a delimiter that ends each line.
    for end in (0, -1):
        while columns and not named[columns[end]].strip() and not any(cells[r][columns[end]].strip() for r in rows):
            columns.pop(end)
    labelled = False
    while columns and _is_labels([kinds[row][columns[0]] for row in rows]):
        labelled = True
        columns.pop(0)
    if rows and columns and key is None and not any(named) and _is_numeric_header(cells, rows, columns):
        heading = rows.pop(0)
    counts = rows and columns and _step([cells[row][columns[0]] for row in rows]) in ((0, 1), (1, 1))
    if (
        heading is not None
        and not labelled
        and columns
        and (counts or not cells[heading][0].strip())
        and columns[0] == 0
    ):
        columns.pop(0)  # an index, as pandas and R write it
    if len(rows) < 2 or len(columns) < 2:
        raise TjlcError("it has fewer than two rows or columns of numbers")
    return rows, columns


def _is_heading(row: list[Kind], width: int) -> bool:
    """A title or header has text, and not mostly numbers after it."""
    if Kind.TEXT not in row:
        return False
    if len(row) < width or Kind.NUMBER not in row:
        return True
    return row[row.index(Kind.NUMBER) :].count(Kind.TEXT) > row.count(Kind.NUMBER)


def _is_labels(column: list[Kind]) -> bool:
    return column.count(Kind.TEXT) > column.count(Kind.NUMBER)


def _is_numeric_header(cells: list[list[str]], rows: list[int], columns: list[int]) -> bool:
    """Whether the first row numbers the columns. Other even steps, such as years or wavelengths, could be data too."""
    first, *rest = ([cells[row][column] for column in columns] for row in rows)
    step = _step(first if first[0].strip() else first[1:])
    if step is None or any(_step(row) for row in rest):
        return False
    if step in ((0, 1), (1, 1)):
        return True
    raise TjlcError(
        f"line {rows[0] + 1} ({', '.join(first[:4])}, ...) could be a header or data. Say which with --key header or "
        "--key no-header"
    )


def _step(cells: list[str]) -> tuple[int, int] | None:
    """The start and step of three or more whole numbers that rise evenly."""
    if len(cells) < 3 or not all(cell.strip().isdecimal() for cell in cells):
        return None
    start, second = int(cells[0]), int(cells[1])
    even = all(int(cell) == start + k * (second - start) for k, cell in enumerate(cells))
    return (start, second - start) if even and second > start else None
