"""Find the table in a grid of cells, among titles, headers, units and comments."""

import math
import re
from functools import cache

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.base.warning import warn
from tjlc.io.columns import counts, is_ordered, step_of
from tjlc.io.formats.cells import Kind, classify, marks_of, to_number
from tjlc.io.formats.survey import BLANK, TEXT, Survey, is_number, is_text
from tjlc.io.tables import names_labels

Block = tuple[np.ndarray, list[int], list[str] | None]
"""The lines of a table's rows, the places of its columns in a line, and the name at each place if it has a header."""


def find_block(cells: Survey, header: bool | None) -> Block:
    """Find the table. `header` says whether a first row of numbers is a header, and is guessed if it is None."""
    lines, places, names = _between_headings_and_footnotes(cells)
    if names is None and len(lines) > 1 and _is_numeric_header(cells, lines, places, header):
        names, lines = cells[lines[0]], lines[1:]
    elif len(lines) > 1 and header is not False and _is_second_header(cells, lines, places, header):
        lines = lines[1:]
    return lines, places, names


def _between_headings_and_footnotes(cells: Survey) -> Block:
    with_numbers = cells.lines_with_numbers()
    if not len(with_numbers):
        raise TjlcError("it holds no numbers")
    widths, first, often = np.unique(cells.widths[with_numbers], return_index=True, return_counts=True)
    width = int(widths[np.lexsort((first, -often))[0]])
    full = with_numbers[cells.widths[with_numbers] >= width]
    numeric = [place for place in range(width) if not is_text(cells.column(full, place))]
    # A title or header has text where the other lines have numbers.
    more_text = np.zeros(len(full), int)
    for codes in (cells.column(full, place) for place in numeric):
        more_text += (codes == TEXT).astype(int) - is_number(codes)
    numbered = full[more_text <= 0]
    if not len(numbered):
        raise TjlcError("it holds text, not a matrix of numbers")
    above = cells.lines[cells.lines < numbered[0]].tolist()
    below = cells.lines[cells.lines > with_numbers[-1]].tolist()

    @cache
    def labels() -> set[tuple[bool, ...]]:
        return {_pattern(cells, line) for line in numbered[:: 1 + len(numbered) // 10_000]}

    def is_bare(line: int) -> bool:
        """Return whether a line has nothing where the numbers are."""
        return cells.widths[line] >= width and TEXT not in cells.row(line)[numeric]

    def is_gaps(line: int) -> bool:
        return is_bare(line) and _pattern(cells, line) in labels()

    while above and is_bare(above[-1]) and not _is_still_heading(cells, above, is_gaps(above[-1])):
        above.pop()
    lines = cells.lines[len(above) :]
    while below and not is_gaps(below[-1]) and np.count_nonzero(cells.row(below[-1]) != BLANK) == 1:
        warn(f"Line {below.pop() + 1} is taken for a footnote, and left as it is. If the file is cut, copy it again.")
        lines = lines[:-1]
    for line in lines[cells.widths[lines] != width]:
        if cells.widths[line] < width or (cells.row(line)[width:] != BLANK).any():
            raise TjlcError(
                f"line {line + 1} has {cells.widths[line]} cells and most have {width}. If the file is not cut, remove "
                "that line or give it an empty cell for each missing value"
            )
    empty = [bool((cells.column(lines, place) == BLANK).all()) for place in range(width)]
    names = _names([cells[line] for line in above], width, empty[-1])
    # Empty columns at the sides are a spreadsheet's margin, or a delimiter that ends each line.
    used = [place for place in range(width) if not empty[place] or (names and names[place])]
    return lines, list(range(used[0], used[-1] + 1)), names


def _pattern(cells: Survey, line: int) -> tuple[bool, ...]:
    """Return enough of a line's labels to tell a date or a name from a title or a footnote."""
    text = "".join(
        cell for cell, code in zip(cells[line], cells.row(line).tolist(), strict=True) if code == TEXT
    ).strip()
    return bool(text), text[:1].isdigit(), ":" in text or len(text.split()) > 3


def _is_still_heading(cells: Survey, above: list[int], like_others: bool) -> bool:
    """Whether the last of these lines, which has no reading, is a heading and not a row of gaps.

    It may be a title, the name that pandas puts under a header of several rows, or dashes for units that lack a label.
    `like_others` tells whether its label resembles those below.
    """
    first = cells[above[-1]][0].strip()
    headers = [line for line in above[:-1] if "".join(cells[line][1:]).strip()]
    corner = cells[headers[0]][0].strip() if headers else ""
    if classify(first) is Kind.MISSING:
        return names_labels(corner) or not like_others
    if not headers or (len(headers) > 1 and not corner):
        return not (like_others and first[0].isdigit())
    return False


def _names(headings: list[list[str]], width: int, ends_empty: bool) -> list[str] | None:
    """Each column's name, from the heading that names most columns. The others hold titles, groups or units."""
    rows = []
    for row in headings:
        if len(row) == width - 1:  # R leaves out the corner above its row names
            row = [*row, ""] if ends_empty else ["", *row]
        if len(row) >= width and sum(bool(cell.strip()) for cell in row) >= min(2, width):
            rows.append([cell.strip() for cell in row[:width]])
    return max(rows, key=lambda row: len(set(row) - {""}), default=None)


def _is_numeric_header(cells: Survey, lines: np.ndarray, places: list[int], told: bool | None) -> bool:
    """Whether the first line names the columns with numbers, such as years, wavelengths or stations."""
    if told is not None:
        return told
    top, start = lines[0], places[0]
    numeric = [place for place in places if not is_text(cells.column(lines[1:], place))]
    cornered = not is_number(cells.row(top))[start]
    named = [place for place in numeric if place != start or not cornered]
    if len(named) < 2 or not is_number(cells.row(top)[named]).all():
        return False
    first, *rest = _sample(cells, lines, named)
    corner, side = cells[top][start].strip(), (row[start] for row in cells.rows(lines[1:]))
    if cornered and start not in numeric:
        years = is_ordered(first) and first.min() >= 1800 and first.max() <= 2200 and (first % 1 == 0).all()
        if not corner or years or (not re.search(r"\d", corner) and all(re.search(r"\d", label) for label in side)):
            return True
    elif cornered and (
        counts(np.fromiter(map(_roughly, side), float))
        or (cells.row(top)[start] == TEXT and len(first) > 2 and is_ordered(first))
    ):
        return True
    shown = f"{top + 1} ({', '.join(cells[top][place].strip() for place in named[:4])}, ...)"
    is_even = (step_of(first) or 0) > 0 and (first == np.rint(first)).all() and not any(map(step_of, rest))
    if is_even and (counts(first) or _stands_out(first, np.array(rest))):
        return True
    if _is_unlike_the_rest(first, np.array(rest), shown):
        return True
    others_in_order = any(is_ordered(row) for row in rest if np.isfinite(row).sum() > 4)
    if is_even or (len(first) > 4 and is_ordered(first) and not others_in_order):
        raise TjlcError(f"line {shown} could be a header or data. Say which with --key=header or --key=no-header")
    return False


def _is_second_header(cells: Survey, lines: np.ndarray, places: list[int], told: bool | None) -> bool:
    """Whether the first line below a header is more of it, such as each column's wavelength or a unit of 1."""
    numeric = [place for place in places if not is_text(cells.column(lines[1:], place))]
    if TEXT in cells.row(lines[0])[numeric]:
        return bool(told)
    numbers = _sample(cells, lines, numeric)
    return len(numeric) >= 3 and _is_unlike_the_rest(numbers[0], numbers[1:], str(lines[0] + 1))


def _is_unlike_the_rest(first: np.ndarray, rest: np.ndarray, line: str) -> bool:
    if is_header := _stands_out(first, rest):
        warn(f"Line {line} is unlike the numbers below, and is taken for a header. If it is data, add --key=no-header.")
    return is_header


def _sample(cells: Survey, lines: np.ndarray, places: list[int]) -> np.ndarray:
    """The numbers of the first line, and of enough others to compare it with."""
    return np.array([[_roughly(row[place]) for place in places] for row in cells.rows(lines[:: 1 + len(lines) // 200])])


def _roughly(cell: str) -> float:
    """Return a cell's number, before the table's decimal mark is known."""
    if classify(cell) is not Kind.NUMBER:
        return math.nan
    possible, present = marks_of(cell)
    return to_number(cell, possible if len(possible) == 1 else present or ".")


def _stands_out(first: np.ndarray, rest: np.ndarray) -> bool:
    """Whether distinct values lie, in most columns, farther from those below than these lie from each other."""
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    far = np.maximum(first - high, low - first) > high - low
    return len(rest) >= 5 and len(set(first)) == len(first) and bool(far.mean() > 0.6)
