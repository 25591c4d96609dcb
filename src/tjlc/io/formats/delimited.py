"""A matrix as delimited text, the way programs, people and spreadsheets save it."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tjlc.errors import TjlcError
from tjlc.io.formats.cells import Kind, classify, decimal_mark, decode, to_number
from tjlc.io.tensor_file import TensorFile, as_float, header_of, tensor_file

SUFFIXES = (".csv", ".tsv", ".txt")
DELIMITERS = ("\t", ";", "|", ",", " ")
# What `key` may say of the first row, where the file leaves that open.
FIRST_ROW = ("header", "no-header")
# A spreadsheet's error, such as #N/A or #DIV/0!, and a row label such as #3 begin like a comment but are not one.
COMMENT = re.compile(r"sep=|#(?!N/A$|[A-Z/0]+[!?]$|\d+$)")
SUMMARY = re.compile(r"\s*(grand )?(totals?|sum|mean|average):?\s*", re.IGNORECASE)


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
        if classify(cell) is Kind.TEXT:
            raise TjlcError(
                f"line {row + 1}, column {column + 1} holds the text {cell!r}. Put a number there, or NA for a gap"
            )
    decimal = decimal_mark(body, delimiter)
    data = np.reshape([to_number(cell, decimal) for cell in body.values()], (len(rows), len(columns)))
    note = f"the matrix lies in lines {rows[0] + 1}-{rows[-1] + 1}, columns {columns[0] + 1}-{columns[-1] + 1}"
    sheet = Sheet(cells, rows, columns, delimiter, decimal, encoding)
    return tensor_file(data, path, key=key, header=sheet, notes=[note])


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
    return any(cell.strip() for cell in row) and not COMMENT.match(row[0])


def _find_matrix(cells: list[list[str]], key: str | None) -> tuple[list[int], list[int]]:
    """The rows and columns that remain without titles, headers, comments, empty lines, labels and totals."""
    rows, columns, names = _find_block(cells)

    def first_column(rows: list[int]) -> list[str]:
        return [cells[row][columns[0]] for row in rows]

    corner = cells[rows[0]][columns[0]].strip()
    # Row labels, or the index that pandas and R write, under an empty corner show a header even if it is numeric.
    headed = not corner and (_is_labels(first_column(rows)) or _counts(first_column(rows[1:])))
    start = columns[0]
    if SUMMARY.fullmatch(cells[rows[-1]][start]):
        rows.pop()
    if names and SUMMARY.fullmatch(names[columns[-1]]):
        columns.pop()
    columns = [column for column in columns if not _is_labels([cells[row][column] for row in rows])]
    if len(rows) < 2 or len(columns) < 2:
        raise TjlcError("it has fewer than two rows or columns of numbers")
    if not names and (key == "header" or (key is None and (headed or _is_numeric_header(cells, rows, columns)))):
        names = cells[rows.pop(0)]
    if names and columns[0] == start and (not names[start].strip() or _counts(first_column(rows))):
        columns.pop(0)
    return rows, columns


def _find_block(cells: list[list[str]]) -> tuple[list[int], list[int], list[str]]:
    """The rows and columns below the lines of text, and the columns' names if the last such line gives them."""
    kinds = {number: [classify(cell) for cell in row] for number, row in enumerate(cells) if _has_content(row)}
    widths = Counter(len(row) for row in kinds.values() if Kind.NUMBER in row)
    if not widths:
        raise TjlcError("it holds no numbers")
    width = widths.most_common(1)[0][0]
    rows, names = list(kinds), []
    while rows and _is_heading(kinds[rows[0]], width):
        line = cells[rows.pop(0)]
        named = sum(bool(cell.strip()) for cell in line)
        if named > 1 and len(line) >= width:
            names = line
    if not rows:
        raise TjlcError("it holds text, not a matrix of numbers")
    for row in rows:
        if len(cells[row]) < width or any(cell.strip() for cell in cells[row][width:]):
            raise TjlcError(
                f"line {row + 1} has {len(cells[row])} cells and most have {width}. If the file is not cut, remove "
                "that line or give it an empty cell for each missing value"
            )
    # Empty columns at the sides are a spreadsheet's margin, or a delimiter that ends each line.
    lines = [cells[row] for row in rows] + [names] * bool(names)
    used = [column for column in range(width) if any(line[column].strip() for line in lines)]
    return rows, list(range(used[0], used[-1] + 1)), names


def _is_heading(row: list[Kind], width: int) -> bool:
    """A title or header has text, and not mostly numbers after it."""
    if Kind.TEXT not in row:
        return False
    if len(row) < width or Kind.NUMBER not in row:
        return True
    return row[row.index(Kind.NUMBER) :].count(Kind.TEXT) > row.count(Kind.NUMBER)


def _is_labels(column: list[str]) -> bool:
    kinds = Counter(map(classify, column))
    return kinds[Kind.TEXT] > kinds[Kind.NUMBER]


def _counts(cells: list[str]) -> bool:
    return _step(cells) in ((0, 1), (1, 1))


def _is_numeric_header(cells: list[list[str]], rows: list[int], columns: list[int]) -> bool:
    """Whether the first row numbers the columns. Other even steps, such as years or wavelengths, could be data too."""
    first, *rest = ([cells[row][column] for column in columns] for row in rows)
    if _step(first) is None or any(_step(row) for row in rest):
        return False
    if _counts(first):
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
