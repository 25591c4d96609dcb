"""A table in an Excel workbook, through openpyxl."""

import math
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.extras import require
from tjlc.io.formats.cells import Kind, classify, has_decimal_comma, spell, to_number
from tjlc.io.formats.grid import Cells, Choices, Table, changes, choices_in, new_rows, read_table
from tjlc.io.tensor_file import TensorFile, as_float, header_of, quoted

SUFFIXES = (".xlsx", ".xlsm")
MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384


@dataclass(frozen=True, eq=False)
class Header(Table):
    """The output is the workbook `source`, with the gaps of one sheet filled."""

    source: Path
    sheet: str


def read(path: Path, key: str | None) -> TensorFile:
    values, formulas = _load(path, data_only=True), _load(path)
    sheets = {sheet.title: _cells(sheet, formulas[sheet.title]) for sheet in values.worksheets}
    name, choices = _choose(sheets, key)
    file = read_table(sheets[name], choices, ",", path)
    return replace(file, key=key or name, header=Header(**vars(file.header), source=path.absolute(), sheet=name))


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    table, header = header_of(like, Table), header_of(like, Header)
    macros = path.suffix.lower() == ".xlsm"
    if macros and not (header and header.source.suffix.lower() == ".xlsm"):
        raise TjlcError("the input has no macros. Name the output .xlsx")
    book = _load(header.source, keep_vba=macros, rich_text=True) if header else _openpyxl().Workbook()
    sheet = book[header.sheet] if header else book.active
    if like is None or table is None:
        if array.ndim != 2 or array.shape[0] > MOST_ROWS or array.shape[1] > MOST_COLUMNS:
            raise TjlcError(f"a sheet holds 2 axes, of up to {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns. Use .npy")
        for row in as_float(array, like).tolist():
            sheet.append(list(map(_storable, row)))
    else:
        if header is None:
            _copy_text(sheet, table)
        for (line, place), value in changes(table, array, like.data).items():
            sheet.cell(line + 1, place + 1).value = _storable(value)
        for number, (labels, values) in enumerate(new_rows(table, array), len(table.cells) + 1):
            for place, line in labels.items():
                label, cell = sheet.cell(line + 1, place + 1), sheet.cell(number, place + 1)
                cell.value, cell.data_type, cell.number_format = label.value, label.data_type, label.number_format
            for place, value in values.items():
                sheet.cell(number, place + 1).value = _storable(value)
    if any(cell.data_type == "f" for one in book.worksheets for row in one.iter_rows() for cell in row):
        warnings.warn(
            "The workbook's formulas are kept, but have no values until a spreadsheet program opens and saves it.",
            TjlcWarning,
            stacklevel=2,
        )
    book.save(path)


def _openpyxl() -> Any:
    return require("openpyxl", "excel", "An Excel workbook")


def _load(path: Path, **options: bool) -> Any:
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles
        return _openpyxl().load_workbook(stream, **options)


def _cells(sheet: Any, formulas: Any) -> Cells:
    """Each cell as text. A formula that was never calculated is text, not a gap."""
    rows = [
        [
            formulas[cell.coordinate].value if cell.value is None and cell.data_type == "n" else cell.value
            for cell in row
        ]
        for row in sheet.iter_rows(min_row=1, min_col=1)
    ]
    # True numbers are spelt like any that the sheet holds as text.
    commas = any(isinstance(value, str) and has_decimal_comma(value) for row in rows for value in row)

    def text(value: Any) -> str:
        if isinstance(value, float):
            return spell(value, "," if commas else ".")
        return "" if value is None else str(value).removesuffix(" 00:00:00")

    cells = [list(map(text, row)) for row in rows]
    while cells and not any(cells[-1]):  # rows that only have a style
        cells.pop()
    return cells


def _choose(sheets: dict[str, Cells], key: str | None) -> tuple[str, Choices]:
    """A key is a sheet's name, a table's choices, or the name and then the choices."""
    for name in sheets:
        if key and f"{key},".startswith(f"{name},") and (choices := choices_in(key[len(name) + 1 :])):
            return name, choices
    choices = choices_in(key)
    if choices is None:
        raise TjlcError(f"it has no sheet named {key!r}. Its sheets are: {', '.join(sheets)}")
    tables = [
        name
        for name, cells in sheets.items()
        if sum(any(classify(cell) is Kind.NUMBER for cell in row) for row in cells) > 1
    ]
    if len(tables) > 1:
        example = quoted(f"{tables[0]},{key}" if key else tables[0])
        raise TjlcError(f"several sheets hold numbers: {', '.join(tables)}. Choose one with --key={example}")
    return (tables or list(sheets))[0], choices


def _copy_text(sheet: Any, table: Table) -> None:
    """Put a text file's cells in a sheet. Its data become numbers; a label does only if it then looks the same."""
    data = {table.places[column] for column in np.unique(table.arrangement.columns)}
    lines = set(table.lines)
    for line, row in enumerate(table.cells):
        for place, text in enumerate(row):
            cell = sheet.cell(line + 1, place + 1)
            if (line in lines and place in data) or (text.isdecimal() and text == str(int(text)) and len(text) < 16):
                cell.value = _storable(to_number(text, table.decimal))
            elif text:
                cell.value, cell.data_type = text, "s"


def _storable(value: float) -> float | None:
    return None if math.isnan(value) else value
