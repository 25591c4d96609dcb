"""Rows of a table whose values are copied from print. They are ranked with the others, but never tested."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tjlc.base.errors import TjlcWarning
from tjlc.experiments.report.frame import CONDITIONS, OBSERVED, distinct, titled, where
from tjlc.experiments.report.general.selecting import Selection
from tjlc.experiments.report.names import plain
from tjlc.experiments.report.notes import listed
from tjlc.experiments.report.pivot import Choice, Pick
from tjlc.experiments.report.table import ABSENT, Cell, measured
from tjlc.experiments.report.wording import without_suffix, words_for


@dataclass(frozen=True)
class Quote:
    """The printed values of one method on one case."""

    method: str
    dataset: str
    """The name of a dataset, or of a suite if the values are means over it."""
    rate: float
    source: str
    values: Mapping[str, float]
    """The values, by the names of their indices."""
    conditions: Mapping[str, Any] = field(default_factory=dict)
    """What the source says about the task, as values of the columns of a frame of runs."""
    is_built_in: bool = False


def datasets_named(runs: pd.DataFrame) -> dict[str, str]:
    """Return the runs' datasets under each of their names, in lower case."""
    found: dict[str, str] = {}
    for shorten in (without_suffix, str):  # A whole name goes before another one's stem.
        for run in runs.itertuples():
            names = (plain(run.dataset), run.record.dataset.name, *run.aliases)
            found |= dict.fromkeys((shorten(name).lower() for name in names), run.dataset)
    return found


def warn_of_unknown_data(quotes: Sequence[Quote], runs: pd.DataFrame, selection: Selection) -> None:
    """Name the quoted datasets that the study lacks, because they may be misspelt."""
    known = {*datasets_named(runs), *selection.suites, *map(str.lower, selection.wording.plain_names.values())}
    own = dict.fromkeys(quote.dataset for quote in quotes if not quote.is_built_in)
    if unknown := [name for name in own if name.lower() not in known]:
        message = f"the study has no dataset {listed(unknown)}, so the values that are quoted for that are left out."
        warnings.warn(message, TjlcWarning, stacklevel=1)


class QuotedRows:
    """The quotes that fit a table's runs. `axes` are those of `CONDITIONS` that the table has as dimensions."""

    def __init__(self, quotes: Sequence[Quote], runs: pd.DataFrame, selection: Selection, axes: Sequence[str]) -> None:
        self._notes: dict[str, str] = {}
        self.methods: dict[str, str] = {}
        """The method of each quoted row, in lower case."""
        self._rows_of: dict[str, list[str]] = defaultdict(list, {OBSERVED: [OBSERVED]})
        self._found: dict[Pick, list[tuple[frozenset[str], Quote]]] = defaultdict(list)
        wording, datasets, words = selection.wording, datasets_named(runs), {}
        for run in runs.drop_duplicates("row_name").itertuples():
            for word in {word.lower() for word in words_for(run.record)}:
                self._rows_of[word].append(run.row_name)
                words[word] = words_for(run.record)
        for quote in quotes:
            method, source = quote.method.lower(), wording.name(quote.source)
            alike = [other for other in quotes if other.method.lower() == method]
            name = wording.name(alike[0].method, method, *words.get(method, ()))
            has_one_source = len({other.source for other in alike}) == 1
            name = titled(name, ("quoted" if method in self._rows_of else "") if has_one_source else source)
            members = (
                [quote.dataset] if quote.dataset.lower() in datasets else selection.suites.get(quote.dataset.lower())
            )
            own = _on_its_task(where(runs, dataset=[datasets.get(each.lower()) for each in members or ()]), quote)
            for (_, *values), alike_runs in own.groupby(["problem", *axes], sort=False):
                if alike_runs["dataset"].nunique() == len(members or ()):
                    place = Pick(name, rate=quote.rate, **dict(zip(axes, values, strict=True)))
                    self._found[place].append((frozenset(alike_runs["data"]), quote))
                    self.methods[name] = method
                    self._notes[name] = f"Quoted from {source.removesuffix('.')}. It was not run or tested here."

    def beside(self, names: Sequence[str]) -> list[str]:
        """Return all the rows. A quoted row follows our rows of its method, and comes first if there are none."""
        rows = list(names)
        for name, method in reversed(self.methods.items()):
            if name not in rows and (method != OBSERVED or OBSERVED in rows):
                ours = [row for row in rows if row in self._rows_of.get(method, ())]
                rows.insert(rows.index(ours[-1]) + 1 if ours else int(rows[:1] == [OBSERVED]), name)
        return rows

    def has_ours(self, name: str, names: Sequence[str]) -> bool:
        """Return whether one of these rows is our own run of a quoted row's method."""
        return any(row in names for row in self._rows_of.get(self.methods[name], ()))

    def choice(self, name: str) -> Choice:
        """Return a quoted row, with the footnote that names its source."""
        return Choice(name, Pick(name), lambda _: Cell(name, notes=(self._notes[name],)))

    def cell(self, pick: Pick, digits: int) -> Cell:
        """Return the value for the pick's data. It is a mean if the source has each part of that data."""
        assert pick.index and pick.data and pick.row_name
        lacking, total = set(pick.data), 0.0
        place = Pick(pick.row_name, rate=pick.rate, **{column: getattr(pick, column) for column in CONDITIONS})
        for data, quote in sorted(self._found.get(place, ()), key=lambda pair: -len(pair[0])):
            if data <= lacking and pick.index.name in quote.values:
                lacking -= data
                total += len(data) * quote.values[pick.index.name]
        if not lacking:
            return measured(total / len(pick.data), digits).noting(self._notes[pick.row_name])
        absent = f"No mean: the source has no value for {listed(name for name in pick.data if name in lacking)}."
        return Cell(ABSENT, notes=(absent,) if len(lacking) < len(pick.data) else ())


def _on_its_task(runs: pd.DataFrame, quote: Quote) -> pd.DataFrame:
    """Keep the runs on the task that a quote states. Where it is silent and the runs differ, keep the plain task."""
    runs = where(runs, **quote.conditions)
    for column, usual in {"crop_text": "", **{name: each.usual for name, each in CONDITIONS.items()}}.items():
        if len(distinct(runs, column)) > 1:
            runs = where(runs, **{column: usual})
    return runs
