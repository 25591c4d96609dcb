"""The report's first answer: who leads, by how much, on what, and with which caveats.

This is what the page shows without JavaScript. Its script works out the same answer for the reader's own choices.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tjlc.experiments.report.frame import counted, distinct, percent, row_names, where
from tjlc.experiments.report.general import significance
from tjlc.experiments.report.indices import indices_in, judged_alike, usual_indices
from tjlc.experiments.report.notes import data_notes, listed, row_name_cell, time_notes
from tjlc.experiments.report.seeds import on_common_seeds
from tjlc.experiments.report.style import method_style
from tjlc.experiments.report.table import COSTS, LEVEL, Cell, Table, number, plain_headings, ranked_rows
from tjlc.metrics import Index


@dataclass(frozen=True)
class Standings:
    """The comparison on which the page opens."""

    answer: str
    basis: str
    caveats: list[str]
    row_names: list[str]
    """Those that were compared, best first."""
    data: list[str]
    """The datasets that are judged by the same indices as most of the runs."""
    indices: list[Index]
    """Those that are shown. The methods are ranked by the first."""
    tests: dict[str, str]
    """Under the name of each index that can be ranked, a sentence that says whether the lead in it is significant."""
    table: Table


class Remark(NamedTuple):
    """A caveat about one run. Those that differ only in `name` are merged into one sentence that lists the names."""

    start: str
    name: str = ""
    end: str = ""


def shown_indices(runs: pd.DataFrame, available: list[Index]) -> list[Index]:
    """Return the usual indices of these runs that are available, with the leading one first."""
    by_name = {index.name: index for index in available}
    return [by_name[index.name] for index in usual_indices(runs) if index.name in by_name] or available


def unit_of(index: Index) -> str:
    """Return what follows a value of the index in a sentence."""
    return f" {index.unit}" if index.unit[:1].isalpha() else index.unit


def standings(runs: pd.DataFrame) -> Standings:
    """Rank the methods by the leading usual index. A case is a dataset at one rate, with its seeds averaged."""
    alike, available = max((own for _, own in judged_alike(runs)), key=len), indices_in(runs)
    shared, shown = _fullest_comparison(alike), shown_indices(alike, available)
    scores = {index.name: _scores(shared, index) for index in (*available, COSTS["cpu"])}
    leading = scores[shown[0].name]
    means = _ranking(leading, shown[0])
    order = [*means.index, *(name for name in leading if name not in means.index)]
    wins = leading.eq(leading.min(axis=1) if shown[0].lower_is_better else leading.max(axis=1), axis=0).sum()
    tests = {index.name: _is_it_real(scores[index.name], index) for index in available}

    rates, data = [percent(rate) for rate in sorted(distinct(shared, "rate"))], distinct(shared, "data")
    on = listed(data) if len(data) <= 4 else counted(len(data), "dataset")
    basis = f"Mean of {counted(len(leading), 'case')}: {on}, at {listed(rates)} missing."
    rows = [
        [
            row_name_cell(where(shared, row_name=name)),
            *(_cell(scores[index.name][name].mean(skipna=False), index) for index in (*shown, COSTS["cpu"])),
            number(math.nan if shown[0].lower_is_better is None else wins[name], 0),
        ]
        for name in order
    ]
    headings = plain_headings("Method", *(index.label for index in shown), "CPU s", "Wins")
    table = Table("leaderboard", "Leaderboard", headings, [ranked_rows(rows, [None, *shown, None, None])], [basis])
    if len(means) > 1 and shown[0].lower_is_better is not None:
        basis += f" {order[0]} is best in {wins[order[0]]}. {tests[shown[0].name]}"
    notes = _caveats(runs, alike, shared)
    return Standings(_answer(means, shown[0]), basis, notes, order, distinct(alike, "data"), shown, tests, table)


def _fullest_comparison(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs of those methods that have the most runs on shared masks. They are two or more, if possible."""
    sizes = runs["row_name"].value_counts()
    names = sorted(row_names(runs), key=lambda name: -sizes[name])
    masks = Counter(frozenset(own) for _, own in runs.groupby(["data", "rate", "seed"], sort=False)["row_name"])

    def merit(option: frozenset[str]) -> tuple[bool, int]:
        shared = len(option) * sum(count for present, count in masks.items() if option <= present)
        return shared > 0 and len(option) > 1, shared

    # The options are the methods with the most runs, and the methods that meet on some mask.
    best = max([*(frozenset(names[:count]) for count in range(len(names), 0, -1)), *masks], key=merit)
    return on_common_seeds(where(runs, row_name=list(best)), ["data", "rate"], "row_name")


def _scores(shared: pd.DataFrame, index: Index) -> pd.DataFrame:
    """Return a row for each case and a column for each method. A mean is NaN if the value of any of its seeds is."""
    values, keys = shared[index.name].astype(float), [shared[key] for key in ("dataset", "data", "rate", "row_name")]
    return values.groupby(keys).mean().mask(values.isna().groupby(keys).any()).unstack("row_name")[row_names(shared)]


def _ranking(scores: pd.DataFrame, index: Index) -> pd.Series:
    """Return the means of the methods that have a value on every case, best first."""
    return scores.mean(skipna=False).dropna().sort_values(ascending=bool(index.lower_is_better), kind="stable")


def _cell(value: float, index: Index) -> Cell:
    """Print a value with the index's decimals, or with an exponent if those would hide it."""
    cell = number(value, index.digits)
    return Cell(f"{value:.2e}", float(f"{value:.2e}")) if value and cell.value == 0 else cell


def _answer(means: pd.Series, index: Index) -> str:
    if index.lower_is_better is None:
        return f"{index.label} is not ranked, because it does not say whether lower or higher is better."
    if means.empty:
        return f"No method has a value of {index.label} on all of these cases."
    unit = unit_of(index)
    first, value = means.index[0], _cell(means.iloc[0], index).text
    if len(means) == 1:
        return f"{first} has a mean {index.label} of {value}{unit}. No other method is compared."
    if value == _cell(means.iloc[1], index).text:
        return f"{first} and {means.index[1]} tie at {value}{unit} {index.label}."
    # The lead is the difference of the printed values, so that a reader's own subtraction agrees.
    lead = _cell(abs(float(value) - float(_cell(means.iloc[1], index).text)), index).text
    return f"{first} leads with {value}{unit} {index.label}, {lead}{unit} ahead of {means.index[1]}."


def _is_it_real(scores: pd.DataFrame, index: Index) -> str:
    """Test the leader against the runner-up. Return nothing if there are no such two."""
    ranked = _ranking(scores, index).index
    if len(ranked) < 2 or index.lower_is_better is None:
        return ""
    scores = scores[ranked].groupby("dataset").mean()
    scores = scores[np.isfinite(scores).all(axis=1)]
    if few := significance.too_few(len(scores), scores.shape[1] - 1):
        return few
    standing = significance.compare(scores, index, ranked[0])[ranked[1]]
    low, high = (standing.low, standing.high) if index.lower_is_better else (-standing.high, -standing.low)
    return (
        f"Over the datasets the lead is {'significant' if standing.p < LEVEL else 'not significant'}: 95% interval "
        f"{_cell(low, index).text} to {_cell(high, index).text}{unit_of(index)}, "
        f"Holm-corrected Wilcoxon p ≤ {math.ceil(1000 * standing.p) / 1000:g}."
    )


def remarks(runs: pd.DataFrame) -> pd.Series:
    """Return a list for each run, with the caveats that apply whenever that run is in a comparison."""
    datasets, found = distinct(runs, "dataset"), []
    for run in runs.itertuples():
        own = list(map(Remark, run.caveats))
        if run.standin:
            own.append(Remark("Stand-in data, not the official files: ", run.dataset, "."))
        if run.dataset in (tuned_on := method_style(run.method).tuned_on):
            chosen_on = listed(name for name in datasets if name in tuned_on)
            own.append(Remark("The defaults of ", run.label, f" were chosen on {chosen_on}."))
        if run.at_limit:
            own.append(Remark("Stopped at the iteration limit in some runs: ", run.row_name, "."))
        found.append(own)
    return pd.Series(found, index=runs.index)


def study_notes(runs: pd.DataFrame) -> list[str]:
    """Return the caveats that apply whatever is compared. Stand-in data is left to `remarks`."""
    return data_notes(runs.assign(standin=False))


def _merged(found: Iterable[Remark]) -> list[str]:
    names: dict[tuple[str, str], dict[str, None]] = {}
    for start, name, end in found:
        names.setdefault((start, end), {})[name] = None
    return [f"{start}{listed(own)}{end}" for (start, end), own in names.items()]


def _caveats(runs: pd.DataFrame, alike: pd.DataFrame, shared: pd.DataFrame) -> list[str]:
    notes = _merged(remark for own in remarks(runs)[shared.index] for remark in own)
    notes += [*study_notes(runs), *time_notes(shared)]
    if (shared.groupby(["data", "rate"])["seed"].nunique() == 1).all():
        notes.append("Each case has one mask.")
    if others := [name for name in row_names(runs) if name not in shared["row_name"].values]:
        notes.append(f"Not ranked here, for want of the same runs: {listed(others)}.")
    elif len(shared) < len(alike):
        notes.append(f"Left out: {counted(len(alike) - len(shared), 'run')} on cases that not every method has.")
    if apart := distinct(runs.drop(alike.index), "data"):
        notes.append(f"Not in this mean, because they are judged by other indices: {listed(apart)}.")
    return notes
