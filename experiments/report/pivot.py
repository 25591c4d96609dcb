"""A table is a selection of runs and a pivot: choices down, choices across, and a cell where they meet."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from tjlc.experiments.report.frame import CONDITIONS, OBSERVED, distinct, each_run, joined, show, titled
from tjlc.experiments.report.seeds import common_seeds
from tjlc.experiments.report.style import kind_style
from tjlc.experiments.report.table import ABSENT, COSTS, Cell, Heading, Row, over_seeds, ranked
from tjlc.experiments.report.wording import PLAIN, Wording
from tjlc.metrics import Index

_NOT_RUN = ("Not run.",)


@dataclass(frozen=True)
class Pick:
    """What a row or a column fixes. A cell needs the first four, and is the mean over its `data`."""

    row_name: str | None = None
    data: tuple[str, ...] | None = None
    rate: float | None = None
    index: Index | None = None
    in_a_mean: bool | None = None
    """Whether its one dataset is to be looked up as the parts of a mean are."""
    statistic: str | None = None
    """What a cell shows in place of the plain value, such as a difference. Such a cell is not ranked."""
    pattern: str | None = None
    outliers: float | None = None
    noise: float | None = None
    """These three are set only in a table that has them as dimensions."""

    def __or__(self, other: "Pick") -> "Pick":
        return replace(self, **{name: value for name, value in vars(other).items() if value is not None})


class Values:
    """The runs of a frame, found by pick.

    `who` and `what` are the columns that name its methods and its data. `axes` are the `CONDITIONS` that picks set.
    """

    def __init__(self, runs: pd.DataFrame, who: str = "row_name", what: str = "data", axes: Sequence[str] = ()) -> None:
        self._case_of = attrgetter("rate", *axes)
        self._runs: dict[tuple[Any, ...], dict[int, Any]] = defaultdict(dict)
        for run in each_run(runs):
            for row_name in (getattr(run, who), OBSERVED):
                self._runs[row_name, getattr(run, what), self._case_of(run)][run.seed] = run
        self._same_as = _coinciding(runs, what, self._case_of) if who == "row_name" else {}

    def _at(self, pick: Pick, data: str) -> dict[int, Any]:
        row_name, case = pick.row_name, self._case_of(pick)
        if (pick.in_a_mean or len(pick.data or ()) > 1) and (row_name, data, case) not in self._runs:
            row_name = self._same_as.get((row_name, data, case), row_name)
        return self._runs.get((row_name, data, case), {})

    def seeds(self, pick: Pick) -> list[int]:
        """The seeds that all the pick's data have."""
        return common_seeds(self._at(pick, data) for data in pick.data or ())

    def fair_seeds(self, pick: Pick, row_names: Iterable[str]) -> list[int]:
        """Return the seeds that the pick shares with all its rivals among `row_names`, or else its own seeds."""
        own = self.seeds(pick)
        rivals = [seeds for row_name in row_names if (seeds := self.seeds(replace(pick, row_name=row_name)))]
        return common_seeds([own, *rivals]) or own

    def lacking(self, pick: Pick, seeds: Sequence[int]) -> list[str]:
        """The pick's data that lack a run with one of the seeds."""
        present = {data: self._at(pick, data) for data in pick.data or ()}
        return [data for data, runs in present.items() if not runs or not set(seeds) <= set(runs)]

    def matrix(self, pick: Pick, seeds: Sequence[int]) -> np.ndarray:
        """The index, with one row per dataset and one column per seed. Nothing may be lacking."""
        assert pick.index and pick.data
        column = f"observed_{pick.index.name}" if pick.row_name == OBSERVED else pick.index.name
        return np.array([[getattr(self._at(pick, d)[seed], column, np.nan) for seed in seeds] for d in pick.data])

    def by_seed(self, pick: Pick, seeds: Sequence[int]) -> np.ndarray:
        return np.array([np.mean(values) for values in self.matrix(pick, seeds).T])

    def cell(self, pick: Pick, seeds: Sequence[int], digits: int = 3) -> Cell:
        """The mean over the data. If one has no run there is no mean, and a footnote names it."""
        lacking = self.lacking(pick, seeds)
        if len(lacking) == len(pick.data or ()):
            return Cell(ABSENT, notes=_NOT_RUN)
        if lacking:
            return Cell(ABSENT, notes=(f"No mean: it lacks a run on {', '.join(lacking)}.",))
        if not seeds:
            return Cell(ABSENT, notes=("No mean: its runs share no seed.",))
        assert pick.index and pick.data
        runs = [self._at(pick, data)[seed] for data in pick.data for seed in seeds]
        if any(pick.index.name in run.lacks for run in runs):
            return Cell(ABSENT, notes=("Not recorded: the run is older than this index.",))
        found = over_seeds(self.by_seed(pick, seeds), digits, rough=pick.index in COSTS.values())
        return found if pick.row_name == OBSERVED else found.noting(*(note for run in runs for note in run.outdated))


def _coinciding(runs: pd.DataFrame, what: str, case_of: Callable[[Any], Any]) -> dict[tuple[Any, ...], str]:
    """A setting that is one dataset's preset is no change there, and so has another row name. Find that name."""
    same_as = {}
    for _, own in runs[runs.groupby("method")["row_name"].transform("nunique") > 1].groupby(["method", "precision"]):
        changes = {run.row_name: run.record.method.changed for run in own.itertuples()}
        for run in own.drop_duplicates(["row_name", what, "rate", *CONDITIONS]).itertuples():
            method = run.record.method
            parameters = method.parameters | method.changed
            for row_name, changed in changes.items():
                if method.changed.keys() < changed.keys() and all(
                    show(parameters.get(key)) == show(value) for key, value in changed.items()
                ):
                    same_as[row_name, getattr(run, what), case_of(run)] = run.row_name
    return same_as


@dataclass(frozen=True)
class Choice:
    title: str
    pick: Pick
    label: Callable[[Pick], Cell] | None = None
    """Makes the cell that leads a row, where that is more than the title."""
    group: str = ""
    """The heading over a column's own title, in a dimension whose columns come in groups."""


@dataclass(frozen=True)
class Dimension:
    name: str
    choices: Sequence[Choice]


def rates_of(rates: Iterable[float], *, across: bool = True, wording: Wording = PLAIN) -> Dimension:
    title = wording.phrase if across else wording.rate
    return Dimension(wording.heading, [Choice(title(rate), Pick(rate=rate)) for rate in rates])


def conditions_of(name: str, values: Iterable[Any], *, across: bool = True) -> Dimension:
    """Return the dimension of one of the `CONDITIONS`. A number that heads a column says what it is."""
    heading = CONDITIONS[name].heading
    start = f"{heading} " if across and name != "pattern" else ""
    return Dimension(heading, [Choice(start + show(value), Pick(**{name: value})) for value in values])


def indices_of(indices: Iterable[Index]) -> Dimension:
    return Dimension("Index", [Choice(index.label, Pick(index=index)) for index in indices])


def data_of(runs: pd.DataFrame, *, each: bool = True) -> Dimension:
    """Return each dataset, and then the means of those that share a problem and their usual indices.

    Without `each`, only the means are returned.
    """
    choices = [Choice(data, Pick(data=(data,))) for data in distinct(runs, "data")] if each else []
    for (problem, _), own in runs.groupby(["problem", "shown"], sort=False):
        data = tuple(distinct(own, "data"))
        kinds = [kind_style(kind).label if kind else "Other data" for kind in distinct(own, "kind")]
        if len(data) > 1:
            title = titled("Mean", joined(*kinds, problem) if runs["shown"].nunique() > 1 else problem)
            choices.append(Choice(title, Pick(data=data)))
        elif not each:
            choices.append(Choice(data[0], Pick(data=data)))
    return Dimension("Data", choices)


OBSERVED_CHOICE = Choice("Observed", Pick(row_name=OBSERVED))


def pivot(
    down: Sequence[Dimension],
    across: Sequence[Dimension],
    cell: Callable[[Pick], Cell],
    fixed: Pick | None = None,
    unranked: Sequence[Index] = (),
) -> tuple[list[Heading], list[list[Row]]]:
    """A table's headings and blocks. Methods are ranked wherever they stand. A row without any run is left out."""
    columns = _lines(across, Pick())
    rows = _lines(down, fixed or Pick())
    cells = {row | column: cell(row | column) for row in rows for column in columns}

    rivals = defaultdict(list)
    for pick in cells:
        if pick.row_name != OBSERVED and pick.index not in unranked and pick.statistic is None:
            rivals[replace(pick, row_name=None)].append(pick)
    for shared, picks in rivals.items():
        assert shared.index
        cells.update(zip(picks, ranked([cells[pick] for pick in picks], shared.index), strict=True))

    blocks: dict[tuple[Pick, ...], list[Row]] = defaultdict(list)
    for row, choices in rows.items():
        values = [cells[row | column] for column in columns]
        if not all(map(_is_empty, values)):
            lead = [choice.label(row) if choice.label else Cell(choice.title) for choice in choices]
            told = {note for each in lead for note in each.notes}
            values = [replace(each, notes=tuple(n for n in each.notes if n not in told)) for each in values]
            blocks[tuple(choice.pick for choice in choices[:-1])].append([*lead, *values])
    headings = [("", dimension.name) for dimension in down]
    for *outer, last in columns.values():
        headings.append((last.group or ", ".join(choice.title for choice in outer), last.title))
    return headings, list(blocks.values())


def _lines(dimensions: Sequence[Dimension], start: Pick) -> dict[Pick, tuple[Choice, ...]]:
    lines = {}
    for choices in itertools.product(*(dimension.choices for dimension in dimensions)):
        pick = start
        for choice in choices:
            pick |= choice.pick
        lines[pick] = choices
    return lines


def _is_empty(cell: Cell) -> bool:
    return cell.text == ABSENT and cell.notes in ((), _NOT_RUN)
