"""The runs that a user chooses for one table or figure."""

import fnmatch
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePath

import pandas as pd

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.base.numeric import without_rounding_error
from tjlc.experiments.report.frame import OBSERVED, distinct, row_names, where
from tjlc.experiments.report.notes import listed
from tjlc.experiments.report.wording import PLAIN, Wording


@dataclass(frozen=True)
class Selection:
    """An empty list means all that there is."""

    methods: Sequence[str] = ()
    datasets: Sequence[str] = ()
    rates: Sequence[float] = ()
    seeds: Sequence[int] = ()
    suites: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The lists of datasets that one word in `datasets` may stand for."""
    wording: Wording = PLAIN

    def rates_in(self, runs: pd.DataFrame) -> list[float]:
        """Return the missing rates in the order asked for, or else in the order in which their numbers ascend."""
        asked = list(dict.fromkeys(map(without_rounding_error, self.rates)))
        return asked or sorted(distinct(runs, "rate"), key=self.wording.share)


def select(runs: pd.DataFrame, request: Selection) -> tuple[pd.DataFrame, list[str]]:
    """Return the runs asked for, with their datasets in the order asked for, and the names of their rows in order."""
    every = runs
    if request.datasets:
        data = _matches(request.datasets, distinct(runs, "data"), "dataset", partial(_data_named, runs, request))
        runs = pd.concat(where(runs, data=name) for name in data)
    for column, wanted in (
        ("rate", [without_rounding_error(rate) for rate in request.rates]),
        ("seed", list(request.seeds)),
    ):
        present = sorted(distinct(runs, column))
        for value in wanted:
            if value not in present:
                raise TjlcError(f"no run has the {column} {value:g}. There are: {listed(present)}.")
        runs = where(runs, **{column: wanted or present})
    names = row_names(runs)
    if request.methods:
        names = rows_named(runs, request.methods)
    return request.wording.renamed(runs if names == [OBSERVED] else where(runs, row_name=names), every), names


def rows_named(runs: pd.DataFrame, words: Sequence[str]) -> list[str]:
    """Return the rows that these names or labels of methods stand for."""
    return _matches(words, distinct(runs, "method"), "method", partial(_rows_named, runs))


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
    exact = distinct(where(runs, dataset=word), "data") or distinct(where(runs, data=word), "data")
    patterns = request.suites.get(word) or (word, f"{word}.*", f"{word} *", PurePath(word).name)
    fitting = [
        dataset
        for dataset, aliases in set(zip(runs["dataset"], runs["aliases"], strict=True))
        if any(fnmatch.fnmatchcase(name, pattern) for name in (dataset, *aliases) for pattern in patterns)
    ]
    return exact or distinct(where(runs, dataset=fitting), "data")


def _rows_named(runs: pd.DataFrame, word: str) -> list[str]:
    if word.lower() == OBSERVED:
        return [OBSERVED]
    for column, text in (("method", word), ("row_name", word), ("label", word), ("method", word.rpartition(":")[2])):
        if not (own := where(runs, **{column: text})).empty:
            return row_names(own)
    return row_names(runs[runs["label"].str.lower() == word.lower()])
