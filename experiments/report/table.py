"""A table apart from its format: cells with their value, rank and footnotes."""

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tjlc.metrics import STANDARD_INDICES, Index

ABSENT = "–"
UNDEFINED = "n/a"
PSNR, SSIM = STANDARD_INDICES[:2]
COSTS = {
    "time": Index("seconds", "Time (s)", lower_is_better=True, digits=1),
    "cpu": Index("cpu_seconds", "CPU (s)", lower_is_better=True, digits=1),
    "memory": Index("peak_memory_mib", "MiB", lower_is_better=True, digits=0),
    "iterations": Index("iterations", "Iterations", lower_is_better=True, digits=0),
}
"""What a run cost, as columns that a table can show beside the indices."""
LEVEL = 0.05
"""A p-value below this is significant."""
TINY = 1e-5
"""A measured value below this is printed with an exponent."""


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None
    """The number that `text` prints, rounded as it is; None for plain text."""
    spread: str = ""
    rank: int = 0
    """1 for the best and 2 for the second."""
    notes: tuple[str, ...] = ()
    p: float | None = None
    """Of its difference from a reference method."""

    @property
    def numeric(self) -> bool:
        return self.value is not None

    @property
    def significant(self) -> bool:
        return self.p is not None and self.p < LEVEL

    def noting(self, *notes: str) -> "Cell":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))


Row = list[Cell]
Heading = tuple[str, str]
"""The title over a group of columns (may be empty), and the column's own."""


@dataclass(frozen=True)
class Table:
    """Rows come in blocks, which a rule separates. `notes` are about the whole table."""

    name: str
    caption: str
    headings: Sequence[Heading]
    blocks: Sequence[Sequence[Row]]
    notes: Sequence[str] = field(default=())
    latex_caption: str | None = None
    """A caption that the user has written in LaTeX, which is not escaped."""

    @property
    def rows(self) -> list[Row]:
        return [row for block in self.blocks for row in block]

    @cached_property
    def columns(self) -> list[tuple[Cell, ...]]:
        return list(zip(*self.rows, strict=True))

    @cached_property
    def is_text(self) -> list[bool]:
        """For each column, whether it holds words rather than numbers."""
        return [
            not any(cell.numeric for cell in column) and any(cell.text not in (ABSENT, UNDEFINED) for cell in column)
            for column in self.columns
        ]

    @property
    def is_ranked(self) -> bool:
        return any(cell.rank for row in self.rows for cell in row)

    @cached_property
    def marks(self) -> dict[str, str]:
        """A letter for each footnote, in reading order."""
        notes = dict.fromkeys(note for row in self.rows for cell in row for note in cell.notes)
        return {note: string.ascii_lowercase[n % 26] + str(n // 26 or "") for n, note in enumerate(notes)}


def plain_headings(*names: str) -> list[Heading]:
    return [("", name) for name in names]


def number(value: float, digits: int = 3, *, signed: bool = False) -> Cell:
    if math.isnan(value):
        return Cell(ABSENT)
    sign = "+" if signed else ""
    return Cell(f"{value:{sign}z.{digits}f}", round(float(value), digits))


def measured(value: float, digits: int = 3, *, signed: bool = False) -> Cell:
    """Return a value that may be of any size. If the decimals would hide it, it keeps its significant digits."""
    cell = number(value, digits, signed=signed)
    if value and (cell.value == 0 or abs(value) < TINY):
        text = f"{value:{'+' if signed else ''}{'.3e' if abs(value) < TINY else '#.2g'}}"
        return Cell(text, float(text))
    return cell


def beside(mean: float, value: float, digits: int, *, signed: bool = False) -> Cell:
    """Return a spread or a difference. It keeps its significant digits only if the mean that it belongs to does."""
    return (number if measured(mean, digits) == number(mean, digits) else measured)(value, digits, signed=signed)


def difference(cell: Cell, other: float) -> Cell:
    """The printed number less another, so that a reader's own subtraction agrees."""
    return Cell(ABSENT) if cell.value is None else number(cell.value - other, signed=True)


def over_seeds(
    values: Sequence[float] | np.ndarray, digits: int = 3, *, signed: bool = False, rough: bool = False
) -> Cell:
    """The mean, with the sample standard deviation if there are several values.

    A `rough` value, such as a time or a gain, means nothing beyond its decimals, and so may print as 0.
    """
    if len(values) == 0:
        return Cell(ABSENT)
    if np.isnan(values).any():
        return Cell(UNDEFINED, notes=("This index has no meaning for this data or estimate.",))
    mean = float(np.mean(values))
    cell = (number if rough else measured)(mean, digits, signed=signed)
    if len(values) < 2 or not np.isfinite(values).all():
        return cell
    spread = float(np.std(values, ddof=1))
    return replace(cell, spread=(number(spread, digits) if rough else beside(mean, spread, digits)).text)


def ranked(cells: Sequence[Cell], index: Index) -> list[Cell]:
    """Mark the best and the second. Cells that print the same digits share a rank."""
    values = [cell.value for cell in cells if cell.value is not None]
    if len(values) < 2 or index.lower_is_better is None:
        return list(cells)
    top = sorted(set(values), reverse=not index.lower_is_better)[:2]
    return [replace(cell, rank=top.index(cell.value) + 1) if cell.value in top else cell for cell in cells]


def ranked_rows(rows: Sequence[Row], indices: Sequence[Index | None]) -> list[Row]:
    """Rank down each column that has an index."""
    if not rows:
        return []
    columns = zip(zip(*rows, strict=True), indices, strict=True)
    marked = [ranked(cells, index) if index else cells for cells, index in columns]
    return [list(row) for row in zip(*marked, strict=True)]
