"""What each cell of a grid holds, in one byte per cell, so that a large table's text need not be kept cell by cell."""

import re
from array import array
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.io.formats.cells import Kind, classify, marks_of

Cells = Sequence[list[str]]
"""The rows of a grid. Each may be made anew whenever it is asked for."""

# A spreadsheet's error, such as #N/A or #DIV/0!, and a row label such as #3 begin like a comment but are not one.
COMMENT = re.compile(r"sep=|#(?!N/A$|[A-Z/0]+[!?]$|\d+$)")
TRUTH = {"true": "1", "false": "0"}

# The codes of cells. Those of numbers come first, and tell what the spelling shows of the decimal mark.
WHOLE, MAYBE_POINT, POINT, MAYBE_COMMA, COMMA, TEXT, TRUE_OR_FALSE, MISSING, BLANK = range(1, 10)
# Most cells match this, and the number of the group that matches is their code.
_USUAL = re.compile(
    r"-?(?:([0-9]+)|([1-9][0-9]{0,2}\.[0-9]{3})|([0-9]+\.[0-9]+(?:[eE][-+]?[0-9]+)?)"
    r"|([1-9][0-9]{0,2},[0-9]{3})|([0-9]+,[0-9]+))|([0-9]{4}-[0-9]{2}-[0-9]{2}.*)"
)


def has_content(row: list[str]) -> bool:
    """Return whether a row is neither empty nor a comment."""
    return bool("".join(row).strip()) and not COMMENT.match(row[0])


def is_number(codes: np.ndarray) -> np.ndarray:
    return codes <= COMMA


def is_text(codes: np.ndarray) -> bool:
    """Return whether more of these cells hold text than numbers."""
    return bool(np.count_nonzero(codes == TEXT) > np.count_nonzero(is_number(codes)))


class Survey:
    """The code of each cell of a grid. Indexing it gives a line's cells.

    The numbers in the lines `headings` count as text, and the lines `comments` are passed over.
    """

    def __init__(self, cells: Cells, headings: Iterable[int] = (), comments: Container[int] = ()) -> None:
        codes, widths, content, last = bytearray(), array("q"), bytearray(), 0
        usual = _USUAL.fullmatch
        for line, row in enumerate(cells):
            if any(row):
                codes.extend([(match.lastindex or 0) if (match := usual(cell)) else _code(cell) for cell in row])
            else:
                codes.extend(bytes([BLANK]) * (len(row) or 1))
            widths.append(len(row) or 1)
            content.append(has_content(row) and line not in comments)
            last = line if row else last
        self.cells, self._codes = cells, np.frombuffer(codes, np.uint8)
        self.widths = np.frombuffer(widths, np.int64)
        self._starts = np.cumsum(self.widths) - self.widths
        # A mask may be a table of True and False. In other tables such a column is labels.
        truths = self._codes == TRUE_OR_FALSE
        self._is_mask = 2 * np.count_nonzero(truths) > len(truths)
        self._codes[truths] = WHOLE if self._is_mask else TEXT
        for line in headings:
            self.row(line)[is_number(self.row(line))] = TEXT
        self.lines = np.flatnonzero(np.frombuffer(content, bool))
        """The lines that are neither empty nor comments. In a table of one column an empty line is a gap."""
        if len(self.lines) and self.widths[self.lines].max() == 1:
            empty = np.flatnonzero(self._codes[self._starts] == BLANK)
            self.lines = np.union1d(self.lines, empty[(empty > self.lines[0]) & (empty <= last)])

    def __getitem__(self, line: int) -> list[str]:
        row = self.cells[line] or [""]
        return [TRUTH.get(cell.strip().lower(), cell) for cell in row] if self._is_mask else row

    def rows(self, lines: np.ndarray) -> Iterator[list[str]]:
        return (self[line] for line in map(int, lines))

    def row(self, line: int) -> np.ndarray:
        """Return the codes of a line."""
        return self._codes[self._starts[line] :][: self.widths[line]]

    def column(self, lines: np.ndarray, place: int) -> np.ndarray:
        """Return the codes at one place of these lines, which must all reach that far."""
        return self._codes[self._starts[lines] + place]

    def lines_with_numbers(self) -> np.ndarray:
        if not len(self.lines):
            return self.lines
        return self.lines[is_number(np.minimum.reduceat(self._codes, self._starts)[self.lines])]

    def empty_lines(self) -> np.ndarray:
        """Return the lines that have several cells, all of which are empty."""
        return np.flatnonzero((np.minimum.reduceat(self._codes, self._starts) == BLANK) & (self.widths > 1))

    def decimal_mark(self, lines: np.ndarray, places: Iterable[int], delimiter: str) -> str:
        """Return the decimal mark that these cells agree on. "1,234" alone does not tell, and is not guessed."""
        first: dict[int, tuple[int, int]] = {}
        for place in places:
            column = self.column(lines, place)
            for code in range(WHOLE, COMMA + 1):
                if (found := column == code).any():
                    cell = (int(lines[found.argmax()]), place)
                    first[code] = min(first.get(code, cell), cell)
        shown = {code: f"{self[line][place]!r} on line {line + 1}" for code, (line, place) in first.items()}
        if POINT in shown and COMMA in shown:
            raise TjlcError(
                f"it mixes decimal points ({shown[POINT]}) and decimal commas ({shown[COMMA]}). Use one of them"
            )
        if POINT in shown or COMMA in shown:
            return "." if POINT in shown else ","
        # Among semicolons, 987 beside 1.234 is likely a European thousand.
        if example := shown.get(MAYBE_COMMA) or (WHOLE in shown and delimiter == ";" and shown.get(MAYBE_POINT)):
            raise TjlcError(
                f"{example} could be a decimal or have a thousands separator. Save it without thousands separators, "
                "and with decimal points and commas between the cells"
            )
        return "."


@lru_cache(maxsize=1024)
def _code(cell: str) -> int:
    if not cell.strip():
        return BLANK
    if cell.strip().lower() in TRUTH:
        return TRUE_OR_FALSE
    if (kind := classify(cell)) is not Kind.NUMBER:
        return TEXT if kind is Kind.TEXT else MISSING
    possible, present = marks_of(cell)
    if len(possible) == 1:
        return POINT if possible == "." else COMMA
    return {".": MAYBE_POINT, ",": MAYBE_COMMA, "": WHOLE}[present]
