"""A table in an Excel workbook, through openpyxl."""

import math
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.base.warning import warn
from tjlc.io.formats.cells import to_integer, to_number
from tjlc.io.formats.grid import Choices, Table, changes, check_memory, choices_in, new_rows, read_table
from tjlc.io.formats.sheet import Sheet, stored_cells
from tjlc.io.formats.survey import TRUTH, Survey
from tjlc.io.tensor_file import LARGEST_EXACT, TensorFile, as_float, header_of, quoted

SUFFIXES = (".xlsx", ".xlsm")
KEEPS_INTEGERS = KEEPS_CELLS = True
MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384


@dataclass(frozen=True, eq=False)
class Header(Table):
    """The output is the workbook `source`, with the gaps of one sheet filled."""

    source: Path
    sheet: str


def read(path: Path, key: str | None) -> TensorFile:
    values, formulas = _load(path, data_only=True), _load(path)
    sheets = {sheet.title: Sheet(sheet, formulas[sheet.title]) for sheet in values.worksheets}
    name, choices = _choose(sheets, key)
    sheet = sheets[name]
    check_memory(3 * len(sheet) * sheet.width)
    file = read_table(Survey(sheet, sheet.headings, sheet.titles), choices, ",", path)
    header = Header(**vars(file.header), source=path.absolute(), sheet=name)
    _tell_of_merged_data(sheet, header)
    return replace(file, key=key or name, header=header)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    table, header = header_of(like, Table), header_of(like, Header)
    macros = path.suffix.lower() == ".xlsm"
    if macros and not (header and header.source.suffix.lower() == ".xlsm"):
        raise TjlcError("the input has no macros. Name the output .xlsx")
    book = _load(header.source, keep_vba=macros, rich_text=True) if header else _openpyxl().Workbook()
    sheet = book[header.sheet] if header else book.active
    if like is None or table is None:
        rows = as_float(array, like).reshape(len(array), -1)
        if array.ndim > 2 or rows.shape[0] > MOST_ROWS or rows.shape[1] > MOST_COLUMNS:
            raise TjlcError(f"a sheet holds 2 axes, of up to {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns. Use .npy")
        for row in rows:
            sheet.append(list(map(_storable, row.tolist())))
    else:
        if header is None:
            _copy_text(sheet, table)
        _fill(sheet, table, array, like.data)
    cells = [cell for one in book.worksheets for cell in stored_cells(one)]
    for cell in cells:
        if isinstance(cell.value, int) and abs(cell.value) > LARGEST_EXACT:
            cell.value, cell.data_type = str(cell.value), "n"  # openpyxl would write only 16 of its digits.
    if any(cell.data_type == "f" for cell in cells):
        warn("The workbook's formulas are kept, but have no values until a spreadsheet program opens and saves it.")
    book.save(path)


def _openpyxl() -> Any:
    return require("openpyxl", "excel", "An Excel workbook")


def _load(path: Path, **options: bool) -> Any:
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles
        return _openpyxl().load_workbook(stream, **options)


def _tell_of_merged_data(sheet: Sheet, table: Table) -> None:
    places, first, last = table.data_places, table.lines[0] + 1, table.lines[-1] + 1
    labels = {area.coord for area in sheet.labels}
    among = [
        area.coord
        for area in sheet.merged
        if area.coord not in labels
        and area.min_row - 1 not in sheet.titles
        and area.min_row <= last
        and area.max_row >= first
        and any(area.min_col <= place + 1 <= area.max_col for place in places)
    ]
    if among:
        warn(
            f"The merged cells {', '.join(among[:3])}{', ...' * (len(among) > 3)} lie among the numbers. A merged "
            "value counts for its first cell, and the others are gaps. In the output they are split and filled."
        )


def _fill(sheet: Any, table: Table, array: np.ndarray, before: np.ndarray) -> None:
    """Put the new values and rows in a sheet. Merged cells are split where one of them gets a value."""
    merged = {place: area for area in sheet.merged_cells.ranges for place in area.cells}

    def writable(row: int, column: int) -> Any:
        if area := merged.get((row, column)):
            sheet.unmerge_cells(area.coord)
            for place in area.cells:
                del merged[place]
        return sheet.cell(row, column)

    for line, values in changes(table, array, before):
        for place, value in values.items():
            writable(line + 1, place + 1).value = _storable(value)
    for number, (labels, values) in enumerate(new_rows(table, array), len(table.cells) + 1):
        for place, line in labels.items():
            area = merged.get((line + 1, place + 1))
            label, cell = sheet.cell(area.min_row if area else line + 1, place + 1), writable(number, place + 1)
            cell.value, cell.data_type, cell.number_format = label.value, label.data_type, label.number_format
        for place, value in values.items():
            writable(number, place + 1).value = _storable(value)


def _choose(sheets: dict[str, Sheet], key: str | None) -> tuple[str, Choices]:
    """A key is a sheet's name, a table's choices, or the name and then the choices."""
    for name in sheets:
        if key and f"{key},".startswith(f"{name},") and (choices := choices_in(key[len(name) + 1 :])):
            return name, choices
    choices = choices_in(key)
    if choices is None:
        raise TjlcError(f"it has no sheet named {key!r}. Its sheets are: {', '.join(sheets)}")
    tables = [name for name, sheet in sheets.items() if sheet.has_table()]
    if len(tables) > 1:
        example = quoted(f"{tables[0]},{key}" if key else tables[0])
        raise TjlcError(f"several sheets hold numbers: {', '.join(tables)}. Choose one with --key={example}")
    return (tables or list(sheets))[0], choices


def _copy_text(sheet: Any, table: Table) -> None:
    """Put a text file's cells in a sheet. Its data become numbers; a label does only if it then looks the same."""
    if len(table.cells) > MOST_ROWS or table.places[-1] >= MOST_COLUMNS:
        raise TjlcError(f"a sheet holds up to {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns. Use .csv")
    data, lines = set(table.data_places), set(table.lines.tolist())
    for line, row in enumerate(table.cells):
        for place, text in enumerate(row):
            cell = sheet.cell(line + 1, place + 1)
            if line in lines and place in data and text.strip().lower() in TRUTH:
                cell.value = text.strip().lower() == "true"
            elif (line in lines and place in data) or re.fullmatch("0|[1-9][0-9]{0,14}", text):
                whole = to_integer(text, table.decimal)
                cell.value = _storable(to_number(text, table.decimal) if whole is None else whole)
            elif text:
                cell.value, cell.data_type = text, "s"


def _storable(value: float) -> float | str | None:
    """Return what a cell gets for a number. A spreadsheet would round a very large integer, so that becomes text."""
    if isinstance(value, int) and abs(value) > LARGEST_EXACT:
        return str(value)
    return None if math.isnan(value) else value
