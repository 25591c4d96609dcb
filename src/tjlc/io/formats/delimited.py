"""A table as delimited text, the way programs, people and spreadsheets save it."""

import csv
import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.io.formats.cells import Kind, classify, decode, spell, with_unit_of
from tjlc.io.formats.grid import Cells, Table, changes, choices_in, has_content, new_rows, read_table
from tjlc.io.tensor_file import TensorFile, as_float, header_of

SUFFIXES = (".csv", ".tsv", ".txt")
DELIMITERS = ("\t", ";", "|", ",", " ")


@dataclass(frozen=True, eq=False)
class Header(Table):
    """`records` are the lines as they were written, one for each row of cells."""

    records: list[str]
    delimiter: str
    encoding: str


def read(path: Path, key: str | None) -> TensorFile:
    choices = choices_in(key)
    if choices is None:
        raise TjlcError(f"a table's key is header, no-header, labels=N, long, wide or several with commas, not {key!r}")
    text, encoding = decode(path.read_bytes())
    delimiter, cells, records = _split(text)
    file = read_table(cells, choices, delimiter, path)
    header = Header(**vars(file.header), records=records, delimiter=delimiter, encoding=encoding)
    return replace(file, key=key, header=header)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    table, source, suffix = header_of(like, Table), header_of(like, Header), path.suffix.lower()
    delimiter = "\t" if suffix == ".tsv" else source.delimiter if source else ","
    if like and table and suffix == ".csv" and like.files[0].suffix.lower() == ".tsv":
        delimiter = ";" if table.decimal == "," else ","
    if like is None or table is None:
        if array.ndim != 2:
            raise TjlcError(f"a table holds 2 axes, not {array.ndim}. Use .npy")
        records = [_joined([spell(float(v), ".") or "NaN" for v in row], delimiter) for row in as_float(array, like)]
    else:
        edits, added = _as_text(table, array, like.data)
        if source and source.delimiter == delimiter:
            records = [_edited(source, line, edits.get(line)) for line in range(len(source.records))]
        else:
            cells = table.cells if source else [[_as_inert(cell) for cell in row] for row in table.cells]
            rows = ([edits.get(line, {}).get(k, cell) for k, cell in enumerate(row)] for line, row in enumerate(cells))
            records = [_joined(row, delimiter) for row in rows]
        if added:
            end = records[table.lines[0]][len(records[table.lines[0]].rstrip("\r\n")) :]
            records[table.lines[-1]] = records[table.lines[-1]].rstrip("\r\n") + end
            records.insert(table.lines[-1] + 1, "".join(_joined(row, delimiter, end) for row in added))
    path.write_text("".join(records), source.encoding if source else "utf-8", newline="")


def _split(text: str) -> tuple[str, Cells, list[str]]:
    """Split at the first delimiter that cuts most lines. The comma comes late, since it may be a decimal mark."""
    lines = io.StringIO(text, newline="").readlines()
    for delimiter in DELIMITERS:
        bare = [line.strip() + "\n" for line in lines] if delimiter == " " else lines
        reader = csv.reader(bare, delimiter=delimiter, skipinitialspace=True)
        cells, records, start = [], [], 0
        for row in reader:
            cells.append(row)
            records.append("".join(lines[start : reader.line_num]))
            start = reader.line_num
        filled = [row for row in cells if has_content(row)]
        if 2 * sum(len(row) > 1 for row in filled) > len(filled):
            return delimiter, cells, records
    raise TjlcError("it has no columns. Separate them with commas, semicolons, tabs or spaces")


def _as_text(table: Table, array: np.ndarray, before: np.ndarray) -> tuple[dict[int, dict[int, str]], Cells]:
    """The changed cells by line and place, and any new rows. A number takes the unit of its column."""
    models = {}
    for place in (table.places[column] for column in np.unique(table.arrangement.columns)):
        cells = (table.cells[line][place] for line in table.lines)
        models[place] = next((cell for cell in cells if classify(cell) is Kind.NUMBER), "")

    def text(place: int, value: float) -> str:
        number = spell(value, table.decimal)
        return with_unit_of(models[place], number) if number else "NA"

    edits: dict[int, dict[int, str]] = {}
    for (line, place), value in changes(table, array, before).items():
        edits.setdefault(line, {})[place] = text(place, value)
    added = []
    for labels, values in new_rows(table, array):
        row = {place: table.cells[line][place] for place, line in labels.items()}
        row |= {place: text(place, value) for place, value in values.items()}
        added.append([row.get(place, "") for place in range(len(table.cells[table.lines[0]]))])
    return edits, added


def _edited(source: Header, line: int, edits: dict[int, str] | None) -> str:
    """A line with some cells replaced. The others keep their quotes, which may be what makes them text."""
    record, delimiter = source.records[line], re.escape(source.delimiter)
    if not edits:
        return record
    body = record.rstrip("\r\n")
    spans = [
        match.span(1)
        for match in re.finditer(rf'{delimiter} *((?:"(?:[^"]|"")*")?[^{delimiter}]*)', source.delimiter + body)
    ]
    for place in sorted(edits, reverse=True):
        first, last = (end - 1 for end in spans[place])
        text = f'"{edits[place]}"' if source.delimiter in edits[place] else edits[place]
        record = record[:first] + text + record[last:]
    return record


def _joined(row: list[str], delimiter: str, end: str = "\r\n") -> str:
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerow(row)
    return stream.getvalue().removesuffix("\r\n") + end


def _as_inert(cell: str) -> str:
    """A workbook's text, spelt so that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if cell[:1] in tuple("=+-@") and classify(cell) is Kind.TEXT else cell
