"""From the bytes of a text table to text, and from one cell's text to a number."""

import codecs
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
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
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


def decode(raw: bytes) -> tuple[str, str]:
    """Return the text, and an encoding that writes it back."""
    for mark, encoding in MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding), encoding
    if b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
        return raw.decode(encoding), encoding
    if b"\0" in raw:
        raise ValueError("it is not text")
    try:
        return raw.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        # Some code page. Numbers are spelt alike in all of them, and Latin-1 returns the labels' bytes unchanged.
        return raw.decode("latin-1"), "latin-1"


def _plain(cell: str) -> str:
    """A cell without a currency or per cent sign, and with any way of writing a negative as a leading "-"."""
    if SIMPLE.fullmatch(cell):
        return cell
    text = cell.strip().lower().translate(TYPESET)
    if not text.isascii():
        # These bytes are a euro sign and a dash in Windows' code pages.
        text = text.replace("\x80", "€").replace("\x96", "-")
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
    """Return the value of a cell that is a number or a gap."""
    if not cell:
        return math.nan
    try:  # Most cells need no more than this.
        return float(cell if decimal == "." else cell.replace(".", "").replace(",", "."))
    except ValueError:
        return math.nan if _plain(cell) in MISSING else float(_as_python(cell, decimal))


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
    unit = UNIT.search(cell.strip().replace("\x80", "€"))
    if unit is None:
        return number
    sign = cell.strip()[unit.start() : unit.end()]
    return number + sign if re.search(r"\d", unit.string[: unit.start()]) else sign + number
