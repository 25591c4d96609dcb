"""A table as delimited text, the way programs, people and spreadsheets save it."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.io.formats.cells import Kind, classify, encoding_of, spell, with_unit_of
from tjlc.io.formats.grid import Table, changes, check_memory, choices_in, new_rows, read_table
from tjlc.io.formats.survey import Survey, has_content
from tjlc.io.tensor_file import TensorFile, as_float, header_of

SUFFIXES = (".csv", ".tsv", ".txt")
KEEPS_INTEGERS = KEEPS_CELLS = True
DELIMITERS = ("\t", ";", "|", ",", " ")


class Records(Sequence[list[str]]):
    """The rows of a text. A row is split into its cells each time it is asked for, which saves memory."""

    def __init__(self, lines: list[str], delimiter: str) -> None:
        self.delimiter, self._dialect = delimiter, csv.reader([], delimiter=delimiter, skipinitialspace=True).dialect
        self.as_written: list[str] = []
        reader, start, lead = csv.reader(map(self._bare, lines), self._dialect), 0, 0
        for row in reader:
            self.as_written.append("".join(lines[start : reader.line_num]))  # A quoted cell may span several lines.
            start = reader.line_num
            if has_content(row):
                lead += 1 if len(row) > 1 else -1
        self.mostly_cut = lead > 0
        """Whether the delimiter cuts most of the rows that are neither empty nor comments."""

    def __len__(self) -> int:
        return len(self.as_written)

    def __getitem__(self, line: Any) -> Any:
        return next(csv.reader([self._bare(self.as_written[line])], self._dialect))

    def edited(self, line: int, edits: dict[int, str]) -> str:
        """Return a line with some cells replaced. The others keep their quotes, which may be what makes them text."""
        record, mark = self.as_written[line], self.delimiter
        body, cells = record.rstrip("\r\n"), []
        pieces = iter(body.split(mark))
        for place, cell in enumerate(self[line] or [""]):
            written = next(pieces)
            while mark == " " and not written.strip():  # Several spaces part two cells as one does.
                written += mark + next(pieces)
            written = mark.join([written, *islice(pieces, cell.count(mark))])
            if place in edits:
                indent = written[: len(written) - len(written.lstrip(" "))]
                written = indent + (f'"{edits[place]}"' if mark in edits[place] else edits[place])
            cells.append(written)
        return mark.join([*cells, *pieces]) + record[len(body) :]

    def _bare(self, text: str) -> str:
        return text.strip() + "\n" if self.delimiter == " " else text


@dataclass(frozen=True, eq=False)
class Header(Table):
    """A table that came from text. Its `cells` also give each line as it was written."""

    cells: Records
    encoding: str


def read(path: Path, key: str | None) -> TensorFile:
    choices = choices_in(key)
    if choices is None:
        raise TjlcError(f"a table's key is header, no-header, labels=N, long, wide or several with commas, not {key!r}")
    check_memory(_memory_for(path))
    with path.open(encoding=(encoding := encoding_of(path.read_bytes())), newline="") as stream:
        cells = _split(stream.readlines())
    file = read_table(Survey(cells), choices, cells.delimiter, path)
    return replace(file, key=key, header=Header(**vars(file.header), encoding=encoding))


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    table, source, suffix = header_of(like, Table), header_of(like, Header), path.suffix.lower()
    delimiter = "\t" if suffix == ".tsv" else source.cells.delimiter if source else ","
    if like and table and suffix == ".csv" and like.files[0].suffix.lower() == ".tsv":
        delimiter = ";" if table.decimal == "," else ","
    if like and table:
        records = _filled(table, array, like.data, delimiter)
    elif array.ndim in (1, 2):
        rows = as_float(array, like).reshape(len(array), -1)
        records = (_joined([spell(value, ".") or "NaN" for value in row.tolist()], delimiter) for row in rows)
    else:
        raise TjlcError(f"a table holds 2 axes, not {array.ndim}. Use .npy")
    with path.open("w", encoding=source.encoding if source else "utf-8", newline="") as stream:
        stream.writelines(records)


def _memory_for(path: Path) -> float:
    """Estimate from a file's beginning how many bytes it takes to read: its lines, and its cells as floats twice."""
    with path.open("rb") as stream:
        start = stream.read(2**16)
    cells = max(start.count(delimiter.encode()) for delimiter in DELIMITERS if delimiter != " ") or len(start.split())
    return path.stat().st_size * max(3, 1 + (17 * cells + 64 * start.count(b"\n")) / len(start))


def _split(lines: list[str]) -> Records:
    """Split at the first delimiter that cuts most lines. The comma comes late, since it may be a decimal mark."""
    for delimiter in DELIMITERS:
        if any(delimiter in line for line in lines) and (cells := Records(lines, delimiter)).mostly_cut:
            return cells
    cells = Records(lines, ",")
    rows = filter(has_content, cells)
    if sum(1 if len(row) == 1 and classify(row[0]) is not Kind.TEXT else -1 for row in rows) <= 0:
        raise TjlcError("it has no columns. Separate them with commas, semicolons, tabs or spaces")
    return cells  # It is a single series.


def _filled(table: Table, array: np.ndarray, before: np.ndarray, delimiter: str) -> Iterator[str]:
    """Yield the table's lines with the new values, and any new rows. A number takes the unit of its column."""
    models = {place: cell for place, cell in _first_numbers(table).items() if with_unit_of(cell, "")}

    def texts(values: dict[int, float]) -> dict[int, str]:
        numbers = {place: spell(value, table.decimal) for place, value in values.items()}
        with_units = {place: with_unit_of(models[place], numbers[place]) for place in numbers.keys() & models.keys()}
        return {place: with_units.get(place, number) if number else "NA" for place, number in numbers.items()}

    def record(line: int, edits: dict[int, str]) -> str:
        if isinstance(table.cells, Records) and table.cells.delimiter == delimiter:
            return table.cells.edited(line, edits) if edits else table.cells.as_written[line]
        row = table.cells[line] if isinstance(table.cells, Records) else list(map(_as_inert, table.cells[line]))
        return _joined([edits.get(place, cell) for place, cell in enumerate(row or [""] * len(edits))], delimiter)

    first = record(table.lines[0], {})
    end, width = first[len(first.rstrip("\r\n")) :], len(table.cells[table.lines[0]])
    changed = changes(table, array, before)
    due, values = next(changed, (-1, {}))
    for line in range(len(table.cells)):
        text = record(line, texts(values) if line == due else {})
        if line == due:
            due, values = next(changed, (-1, {}))
        for labels, added in new_rows(table, array) if line == table.lines[-1] else ():
            yield text.rstrip("\r\n") + end
            row = {place: table.cells[source][place] for place, source in labels.items()}
            row = row if isinstance(table.cells, Records) else {place: _as_inert(cell) for place, cell in row.items()}
            row |= texts(added)
            text = _joined([row.get(place, "") for place in range(width)], delimiter, end)
        yield text


def _first_numbers(table: Table) -> dict[int, str]:
    """Return the first cell that holds a number in each column of data, by its place."""
    found: dict[int, str] = {}
    lacking = table.data_places
    for row in (table.cells[line] or [""] for line in table.lines):
        found |= {place: row[place] for place in lacking if classify(row[place]) is Kind.NUMBER}
        if not (lacking := [place for place in lacking if place not in found]):
            break
    return found


def _joined(row: list[str], delimiter: str, end: str = "\r\n") -> str:
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerow(row)
    return stream.getvalue().removesuffix("\r\n") + end


def _as_inert(cell: str) -> str:
    """A workbook's text, spelt so that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if cell[:1] in tuple("=+-@") and classify(cell) is Kind.TEXT else cell
