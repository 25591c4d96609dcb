"""A table apart from its format: cells with their rank and footnotes, in a data frame."""

import math
import string
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tjlc.experiments.report.runs import OBSERVED, distinct, joined, percent
from tjlc.metrics import INDICES, Index

ABSENT = "–"
PSNR, SSIM = INDICES[:2]


@dataclass(frozen=True)
class Cell:
    """`text` is plain text, or the printed digits if `numeric`. `rank` is 1 for the best and 2 for the second."""

    text: str
    numeric: bool = False
    spread: str = ""
    rank: int = 0
    notes: tuple[str, ...] = ()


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

    @property
    def cells(self) -> pd.DataFrame:
        """Indexed by the number of each row's block."""
        rows = [(number, row) for number, block in enumerate(self.blocks) for row in block]
        return pd.DataFrame(
            [row for _, row in rows],
            index=[number for number, _ in rows],
            columns=pd.MultiIndex.from_tuples(self.headings),
        )

    @property
    def marks(self) -> dict[str, str]:
        """A letter for each footnote, in reading order."""
        notes = dict.fromkeys(note for block in self.blocks for row in block for cell in row for note in cell.notes)
        return {note: string.ascii_lowercase[n % 26] + str(n // 26 or "") for n, note in enumerate(notes)}


def number(value: float, digits: int = 3, *, signed: bool = False) -> Cell:
    if math.isnan(value):
        return Cell(ABSENT)
    return Cell(f"{value:{'+' * signed}z.{digits}f}", numeric=True)


def over_seeds(values: Sequence[float] | np.ndarray, digits: int = 3, *, signed: bool = False) -> Cell:
    """The mean, with the sample standard deviation if there are several values."""
    if len(values) == 0:
        return Cell(ABSENT)
    if np.isnan(values).any():
        return Cell("n/a", notes=("This index has no meaning for this data or estimate.",))
    cell = number(float(np.mean(values)), digits, signed=signed)
    several = len(values) > 1 and np.isfinite(values).all()
    return replace(cell, spread=f"{np.std(values, ddof=1):.{digits}f}") if several else cell


def by_seed(runs: pd.DataFrame, column: str, datasets: Sequence[str], seeds: Sequence[int]) -> np.ndarray | list[str]:
    """For each seed the mean over the datasets; or, if a run is lacking, the datasets that lack one."""
    values = dict(zip(zip(runs["dataset"], runs["seed"], strict=True), runs[column], strict=True))
    if lacking := [name for name in datasets if any((name, seed) not in values for seed in seeds)]:
        return lacking
    return np.array([np.mean([values[name, seed] for name in datasets]) for seed in seeds])


def mean_cell(runs: pd.DataFrame, column: str, datasets: Sequence[str], seeds: Sequence[int]) -> Cell:
    """A mean over the datasets. If one has no run there is no mean, and a footnote names it."""
    values = by_seed(runs, column, datasets, seeds)
    if not isinstance(values, list):
        return over_seeds(values)
    partial = len(values) < len(datasets)
    return Cell(ABSENT, notes=(f"No mean: it lacks a run on {', '.join(values)}." if partial else "Not run.",))


def index_column(method: str, index: Index) -> str:
    return f"observed_{index.name}" if method == OBSERVED else index.name


def ranked(cells: Sequence[Cell], index: Index) -> list[Cell]:
    """Mark the best and the second. Cells that print the same digits share a rank."""
    values = [float(cell.text) for cell in cells if cell.numeric]
    if len(values) < 2:
        return list(cells)
    top = sorted(set(values), reverse=not index.lower_is_better)[:2]
    return [
        replace(cell, rank=top.index(float(cell.text)) + 1) if cell.numeric and float(cell.text) in top else cell
        for cell in cells
    ]


def ranked_rows(rows: Sequence[Row], indices: Sequence[Index | None]) -> list[Row]:
    """Rank down each column that has an index."""
    columns = zip(zip(*rows, strict=True), indices, strict=True) if rows else ()
    return [
        list(row) for row in zip(*(ranked(cells, index) if index else cells for cells, index in columns), strict=True)
    ]


def index_headings(rates: Iterable[float]) -> list[Heading]:
    return [(f"{percent(rate)} missing", index.label) for rate in rates for index in INDICES]


def method_cell(runs: pd.DataFrame, text: str | None = None) -> Cell:
    """A method's name, with all that a reader must know about these runs of it."""
    found = runs["record"].tolist()
    notes = []
    if any(record["method"]["uses_truth"] for record in found):
        notes.append("PSTNN's rank rule reads the complete tensor, which no other method sees.")
    if "bemcp" in runs["method"].tolist():
        notes.append("BEMCP is reconstructed from its abstract: its authors' code and equations were not available.")
    if any(" leaves out " in note for record in found for note in record["notes"]):
        notes.append("An index leaves out bands on which it is undefined; the records count them.")
    for record in found:
        if record["iterations"] is None:
            notes += ["Computed elsewhere, and scored here.", *(n for n in record["notes"] if " imported " in n)]
    if text is None:
        text = runs["label"].iloc[0]
        changes = dict.fromkeys(map(joined, runs["variant"], runs["effort"]))
        notes += [f"Run with {change}." for change in changes if change]
    return Cell(text, notes=tuple(dict.fromkeys(notes)))


def data_notes(runs: pd.DataFrame) -> list[str]:
    sources = [record["dataset"] for record in runs["record"]]
    standins = dict.fromkeys(source["name"] for source in sources if source["standin"])
    return [f"Stand-in data, not the official files: {', '.join(standins)}."] if standins else []


def setting_notes(runs: pd.DataFrame, seeds: Sequence[int]) -> list[str]:
    """For a table on the paper's tensors: the masks, and each way in which the runs were not the paper's."""
    listed = ", ".join(map(str, seeds))
    notes = [f"Mean ± standard deviation over mask seeds {listed}." if len(seeds) > 1 else f"Mask seed {listed}."]
    if departures := joined(*distinct(runs, "problem"), *distinct(runs, "effort")):
        notes.append(f"Not the paper's setting: {departures}.")
    return notes + data_notes(runs)


RANK_NOTE = "Best in bold, second underlined; lower is better for ERGAS."
