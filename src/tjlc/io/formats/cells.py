"""From the bytes of a text table to text, and from one cell's text to a number."""

import math
import re
from enum import Enum

MISSING = {
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "missing", "\\n"),
    *("-", "--", "---", "—", "?", ".", "..", "...", "…", ":"),
}
TYPESET = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-") | {"．": ".", "，": ","})
SIMPLE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")  # most cells, which need no other test
UNIT = re.compile(r"\s*[$€£¥₹%‰°]\s*")
# Numbers are spelt alike in all code pages, and Latin-1 writes the bytes of any labels back unchanged.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1")
SPACES = " \u2009\u00a0\u202f'’"


def _number(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:e[-+]?\d+)?|inf|infinity)")


# How a number is spelt, by its decimal mark; the other mark may group thousands.
NUMBER = {".": _number(".", ","), ",": _number(",", ".")}


class Kind(Enum):
    NUMBER = "number"
    MISSING = "missing"
    TEXT = "text"


def encoding_of(raw: bytes) -> str:
    """Return the encoding that reads a text file and writes it back."""
    import chardet

    if not (encoding := chardet.detect(raw, max_bytes=len(raw), include_encodings=ENCODINGS)["encoding"]):
        raise ValueError("it is not text")
    return encoding


def _plain(cell: str) -> str:
    """A cell without a currency or per cent sign, and with any way of writing a negative as a leading "-"."""
    if SIMPLE.fullmatch(cell):
        return cell
    text = cell.strip().lower().translate(TYPESET)
    text = UNIT.sub("", text, count=1) or text
    if negative := re.fullmatch(r"\((\d[^()]*|\.\d+)\)|(\d[\d.,]*)-", text):  # as accountants write it
        return f"-{negative[1] or negative[2]}"
    return text


def classify(cell: str) -> Kind:
    if SIMPLE.fullmatch(cell):
        return Kind.NUMBER
    text = _plain(cell)
    if text in MISSING:
        return Kind.MISSING
    return Kind.NUMBER if NUMBER["."].fullmatch(text) or NUMBER[","].fullmatch(text) else Kind.TEXT


def marks_of(cell: str) -> tuple[str, str]:
    """Return the decimal marks by which a cell is a number, and the first point or comma in it, if it has one."""
    text = _plain(cell)
    present = re.search("[.,]", text)
    return "".join(mark for mark, pattern in NUMBER.items() if pattern.fullmatch(text)), present[0] if present else ""


def has_decimal_comma(cell: str) -> bool:
    return marks_of(cell)[0] == ","


def to_number(cell: str, decimal: str) -> float:
    """Return the value of a cell, which is NaN for a gap or for text."""
    if not cell:
        return math.nan
    try:  # Most cells need no more than this.
        return float(cell if decimal == "." else cell.replace(".", "").replace(",", "."))
    except ValueError:
        return float(_as_python(cell, decimal)) if classify(cell) is Kind.NUMBER else math.nan


def to_integer(cell: str, decimal: str) -> int | None:
    """Return the exact value of a cell that is spelt as a whole number, or None for any other."""
    whole = re.fullmatch(r"([-+]?\d{1,300})(?:\.0*)?", _as_python(cell, decimal))
    return int(whole[1]) if whole else None


def _as_python(cell: str, decimal: str) -> str:
    """Spell a number as Python does, with a decimal point and without separators of thousands."""
    return re.sub(f"[{'.' if decimal == ',' else ','}{SPACES}]", "", _plain(cell)).replace(",", ".")


def spell(value: float, decimal: str) -> str:
    """A number as text that reads back exactly; nothing for NaN."""
    return "" if math.isnan(value) else repr(value).replace(".", decimal)


def with_unit_of(cell: str, number: str) -> str:
    """`number` with the currency or per cent sign that `cell` has, on the same side."""
    unit = UNIT.search(cell.strip())
    if unit is None:
        return number
    return number + unit[0] if re.search(r"\d", unit.string[: unit.start()]) else unit[0] + number
