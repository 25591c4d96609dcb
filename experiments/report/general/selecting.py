"""The runs that a user chooses for one table or figure."""

import fnmatch
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePath
from typing import Any

import pandas as pd

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.base.numeric import without_rounding_error
from tjlc.experiments.report.frame import CONDITIONS, OBSERVED, distinct, natural, row_names, show, where
from tjlc.experiments.report.names import plain
from tjlc.experiments.report.notes import listed
from tjlc.experiments.report.wording import PLAIN, Wording


@dataclass(frozen=True)
class Selection:
    """An empty list means all that there is."""

    methods: Sequence[str] = ()
    datasets: Sequence[str] = ()
    rates: Sequence[float] = ()
    seeds: Sequence[int] = ()
    noises: Sequence[float] = ()
    outliers: Sequence[float] = ()
    patterns: Sequence[str] = ()
    suites: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The lists of datasets that one word in `datasets` may stand for."""
    wording: Wording = PLAIN

    def rates_in(self, runs: pd.DataFrame) -> list[float]:
        """Return the missing rates in the order asked for, or else in the order in which their numbers ascend."""
        asked = list(dict.fromkeys(map(without_rounding_error, self.rates)))
        return asked or sorted(distinct(runs, "rate"), key=self.wording.share)

    def values_in(self, runs: pd.DataFrame, condition: str) -> list[Any]:
        """Return the values of one of the `CONDITIONS` in the order asked for, or else with the plain one first."""
        present, usual = distinct(runs, condition), CONDITIONS[condition].usual
        if condition == "pattern":
            asked = _matches(self.patterns, present, "pattern", partial(_patterns_named, present))
            return asked or sorted(present, key=lambda pattern: (pattern != usual, natural(pattern)))
        levels = map(without_rounding_error, self.noises if condition == "noise" else self.outliers)
        return list(dict.fromkeys(levels)) or sorted(present)


def select(runs: pd.DataFrame, request: Selection, quoted: Collection[str] = ()) -> tuple[pd.DataFrame, list[str]]:
    """Return the runs asked for, with their datasets in the order asked for, and the names of their rows in order.

    `quoted` has the names of methods and sources that the user may name too, although they have no runs.
    """
    every = runs
    request.wording.check(runs, quoted)
    if request.datasets:
        data = _matches(request.datasets, distinct(runs, "data"), "dataset", partial(_data_named, runs, request))
        runs = pd.concat(where(runs, data=name) for name in data)
    runs = where(runs, pattern=request.values_in(runs, "pattern"))
    numbers = {"rate": request.rates, "noise": request.noises, "outliers": request.outliers, "seed": request.seeds}
    for column, asked in numbers.items():
        present = sorted(distinct(runs, column))
        wanted = list(asked if column == "seed" else map(without_rounding_error, asked))
        for value in wanted:
            if value not in present:
                raise TjlcError(f"no run has the {column} {value:g}. There are: {listed(map(show, present))}.")
        runs = where(runs, **{column: wanted or present})
    runs, lower_case = request.wording.renamed(runs, every), {name.lower() for name in quoted}
    own = [word for word in request.methods if word.lower() not in lower_case or rows_called(runs, word)]
    names = rows_named(runs, own) if request.methods else row_names(runs)
    return runs if set(names) <= {OBSERVED} else where(runs, row_name=names), names


def rows_named(runs: pd.DataFrame, words: Sequence[str]) -> list[str]:
    """Return the rows that these names or labels of methods stand for."""
    return _matches(words, distinct(runs, "method"), "method", partial(rows_called, runs))


def _matches(words: Sequence[str], known: list[str], what: str, find: Callable[[str], list[str]]) -> list[str]:
    found = []
    for word in words:
        if not (some := find(word)):
            raise TjlcError(
                f"no chosen run has the {what} {word!r}.{did_you_mean(word, known)} There are: {listed(known)}."
            )
        found += some
    return list(dict.fromkeys(found))


def _data_named(runs: pd.DataFrame, request: Selection, word: str) -> list[str]:
    word = next((old for old, new in request.wording.plain_names.items() if new == word), word)
    exact = distinct(where(runs, dataset=word), "data") or distinct(where(runs, data=word), "data")
    patterns = request.suites.get(word) or (word, f"{word}.*", f"{word} *", PurePath(word).name)
    fitting = [
        dataset
        for dataset, aliases in set(zip(runs["dataset"], runs["aliases"], strict=True))
        if any(fnmatch.fnmatchcase(name, pattern) for name in (dataset, *aliases) for pattern in patterns)
    ]
    return exact or distinct(where(runs, dataset=fitting), "data")


def _patterns_named(present: list[str], word: str) -> list[str]:
    """`fibres` stands for those along any axis, `file` for any mask from a file, and `holes` for `mine.py:holes`."""
    start = "mask" if word == "file" else PurePath(word).name.lower()
    fitting = [name for name in present if start in (name.lower().split()[0], name.split()[0].rpartition(":")[2])]
    return [word] if word in present else fitting


def rows_called(runs: pd.DataFrame, word: str) -> list[str]:
    """Return the rows that one word stands for, by their old names or their new ones. There may be none."""
    if word.lower() == OBSERVED:
        return [OBSERVED]
    labels = [record.method.label for record in runs["record"]]
    tries = [
        (runs["method"], word),
        (runs["former_row_name"], word),
        (runs["row_name"].map(plain), word),
        (runs["label"].map(plain), word),
        (runs["method"], word.rpartition(":")[2]),
        (runs["label"].map(plain).str.lower(), word.lower()),
        (pd.Series(labels, runs.index).str.lower(), word.lower()),
    ]
    return next((row_names(runs[names == text]) for names, text in tries if (names == text).any()), [])
