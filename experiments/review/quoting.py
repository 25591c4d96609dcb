"""Read the file of `tjlc table --quote`, in which someone has typed the values that other papers print."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tjlc.base.errors import TjlcError
from tjlc.base.numeric import without_rounding_error
from tjlc.experiments.report.general.quoted import Quote
from tjlc.experiments.report.paper import comparison
from tjlc.io.formats import cells
from tjlc.io.formats.delimited import DELIMITERS
from tjlc.metrics import INDICES, Index

PAPER = "paper"
"""The word that stands for the values of the TJLC paper."""
_REQUIRED_COLUMNS = ("method", "dataset", "missing_rate", "source")
_Line = dict[str, str]


def read_quotes(word: str, asked: Sequence[Index] = ()) -> list[Quote]:
    """Return the paper's quotes, or a file's. That may have any built-in index, and those that are `asked`."""
    if word == PAPER:
        return comparison.quotes()
    if not Path(word).is_file():
        raise TjlcError(f"--quote takes a CSV file or the word `{PAPER}`, and there is no file {word}.")
    indices = {_column(name): each for each in (*INDICES, *asked) for name in (each.name, each.label)}
    indices = {column: index for column, index in indices.items() if index.measure or index.name.startswith("own_")}
    try:
        lines = dict(_lines(Path(word), indices))
    except TjlcError:
        raise
    except (ValueError, csv.Error) as error:
        raise TjlcError(f"cannot read {word}: {error}. Save it as a CSV file.") from None
    numeric = (*indices, "missing_rate", "noise", "outliers")
    marks = {cells.marks_of(_mean(line.get(column, "")))[0] for line in lines.values() for column in numeric}
    found: dict[str, Quote] = {}
    for number, line in lines.items():
        try:
            quote = _quote(line, indices, marks & {".", ","})
        except ValueError as error:
            raise TjlcError(f"line {number} of {word}: {error}.") from None
        case = repr(replace(quote, values={})).lower()
        earlier = found.get(case, quote).values
        if any(earlier.get(name, value) != value for name, value in quote.values.items()):
            raise TjlcError(f"line {number} of {word} gives other values for the case of an earlier line. Keep one.")
        found[case] = replace(quote, values={**earlier, **quote.values})
    if not any(quote.values for quote in found.values()):
        raise TjlcError(f"{word} has no value of any index. Give each index a column, such as psnr.")
    return list(found.values())


def _column(heading: str) -> str:
    """Return a heading in lower case and without its unit, so that `PSNR (dB)` is `psnr`."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"(?<=\S)\s*[(\[].*", "", heading).lower()))


def _lines(path: Path, indices: dict[str, Index]) -> Iterator[tuple[int, _Line]]:
    """Yield each line under the header with its number. The delimiter is the one that cuts the header."""
    raw = path.read_bytes()
    text = raw.decode(cells.encoding_of(raw)) if raw else ""
    for delimiter in DELIMITERS:
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        if header := next(
            (names for row in rows if {"method", "dataset"} <= set(names := list(map(_column, row)))), []
        ):
            break
    if absent := [name for name in _REQUIRED_COLUMNS if name not in header]:
        raise TjlcError(
            f"{path} needs a header with the columns {', '.join(_REQUIRED_COLUMNS)}. Add {', '.join(absent)}."
        )
    if twice := [name for name in (*_REQUIRED_COLUMNS, *indices) if header.count(name) > 1]:
        raise TjlcError(f"{path} has two columns called {twice[0]}. Keep one.")
    for row in rows:
        row = [" ".join(cell.split()) for cell in row]
        if any(row[len(header) :]) and not row[0].startswith("#"):
            raise TjlcError(
                f"line {rows.line_num} of {path} has more cells than the header. Put quotes round a cell that holds "
                f"{delimiter!r}."
            )
        # A line with one cell is a title or a remark, and the header may stand there again.
        if sum(map(bool, row)) > 1 and not row[0].startswith("#") and list(map(_column, row)) != header:
            yield rows.line_num, dict(zip(header, row, strict=False))


def _quote(line: _Line, indices: dict[str, Index], marks: set[str]) -> Quote:
    if empty := [name for name in _REQUIRED_COLUMNS if not line.get(name)]:
        raise ValueError(f"its {empty[0]} is empty. Fill it in")

    def number(column: str) -> float:
        value = _number(line[column], column, marks)
        is_share = "%" in line[column] and not (column in indices and indices[column].unit == "%")
        return without_rounding_error(value / 100) if is_share else value

    rate = number("missing_rate")
    if not (0 < rate < 1 or (1 < rate < 100 and "%" not in line["missing_rate"])):
        raise ValueError(f"{line['missing_rate']!r} is no missing rate. Write it as 0.9 or as 90%")
    values = {index.name: number(column) for column, index in indices.items() if column in line}
    conditions: dict[str, Any] = {name: number(name) for name in ("noise", "outliers") if line.get(name)}
    conditions |= {"pattern": line["pattern"].lower()} if line.get("pattern") else {}
    return Quote(
        line["method"],
        line["dataset"],
        without_rounding_error(rate / 100 if rate > 1 else rate),
        line["source"],
        {name: value for name, value in values.items() if not math.isnan(value)},
        conditions,
    )


def _mean(cell: str) -> str:
    """Return a cell without any deviation after its value."""
    return re.split(r"±|\+/?-", cell)[0].strip()


def _number(cell: str, column: str, marks: set[str]) -> float:
    """Read a cell. `marks` are the decimal marks of which the file's other cells leave no doubt."""
    text = _mean(cell)
    if cells.classify(text) is cells.Kind.TEXT:
        raise ValueError(f"its {column} is {cell!r}. Write it as a plain number")
    possible, present = cells.marks_of(text)
    if len(possible) > 1 and present and (len(marks) > 1 or (not marks and present == ",")):
        raise ValueError(f"the mark in {cell!r} may group thousands. Write all numbers with a decimal point alone")
    return cells.to_number(text, possible if len(possible) == 1 else min(marks, default="."))
