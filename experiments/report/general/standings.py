"""The report's first answer: who leads, by how much, on what, and with which caveats.

This is what the page shows without JavaScript. Its script works out the same answer for the reader's own choices.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tjlc.experiments.report.frame import counted, distinct, percent, row_names, where
from tjlc.experiments.report.general import significance
from tjlc.experiments.report.indices import indices_in, shown_names, usual_indices
from tjlc.experiments.report.notes import data_notes, listed, row_name_cell, time_notes
from tjlc.experiments.report.seeds import on_common_seeds
from tjlc.experiments.report.style import method_style
from tjlc.experiments.report.table import COSTS, LEVEL, TINY, Cell, Table, number, plain_headings, ranked_rows
from tjlc.metrics import Index

IN_DATA_UNITS = ("rmse", "mae")
"""The indices that grow with the data's scale, so that data of a large scale would decide their mean alone."""
_WIDEST_SCALE = 10
"""Datasets have one scale if their peaks are within this factor."""


@dataclass(frozen=True)
class Standings:
    """The comparison on which the page opens."""

    answer: str
    basis: str
    caveats: list[str]
    row_names: list[str]
    """Those that were compared, best first."""
    runs: pd.Index
    """The labels of the runs that were compared."""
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


def families(runs: pd.DataFrame) -> list[pd.DataFrame]:
    """Split the runs by the usual indices of their kinds of data, whichever indices the report was asked to show."""
    return [own for _, own in runs.groupby(runs["kind"].map(shown_names), sort=False)]


def scales(runs: pd.DataFrame) -> dict[str, float]:
    """Return the scale of each dataset, which is the lowest peak in its group of similar peaks."""
    lowest, scale_of = 0.0, {}
    for peak in sorted(runs["data_range"].unique()):
        if peak > _WIDEST_SCALE * lowest:
            lowest = float(peak)
        scale_of[peak] = lowest
    return dict(zip(runs["data"], map(scale_of.__getitem__, runs["data_range"]), strict=True))


def standings(runs: pd.DataFrame) -> Standings:
    """Rank the methods by the leading usual index. A case is a dataset at one rate, with its seeds averaged."""
    alike, available = max(families(runs), key=len), indices_in(runs)
    shown, scale_of = shown_indices(alike, available), scales(alike)
    averaged = alike.assign(scale=alike["data"].map(scale_of))
    if shown[0].name in IN_DATA_UNITS:
        averaged = where(averaged, scale=Counter(scale_of.values()).most_common(1)[0][0])
    shared = _fullest_comparison(averaged)
    scores = {index.name: _scores(shared, index) for index in (*available, COSTS["cpu"])}
    leading = scores[shown[0].name]
    means = _ranking(leading, shown[0])
    order = [*means.index, *(name for name in leading if name not in means.index)]
    wins = leading.eq(leading.min(axis=1) if shown[0].lower_is_better else leading.max(axis=1), axis=0).sum()
    tests = {index.name: _is_it_real(scores[index.name], index) for index in available}

    rates, data = [percent(rate) for rate in sorted(distinct(shared, "rate"))], distinct(shared, "data")
    on = listed(data) if len(data) <= 4 else counted(len(data), "dataset")
    basis = f"Mean of {counted(len(leading), 'case')}: {on}, at {listed(rates)} missing."
    columns = [_column(scores[index.name], index) for index in (*shown, COSTS["cpu"])]
    rows = [
        [
            row_name_cell(where(shared, row_name=name)),
            *(column[name] for column in columns),
            number(math.nan if shown[0].lower_is_better is None else wins[name], 0),
        ]
        for name in order
    ]
    headings = plain_headings("Method", *(index.label for index in shown), "CPU s", "Wins")
    table = Table("leaderboard", "Leaderboard", headings, [ranked_rows(rows, [None, *shown, None, None])], [basis])
    if len(means) > 1 and shown[0].lower_is_better is not None:
        basis += f" {order[0]} is best in {wins[order[0]]}. {tests[shown[0].name]}"
    notes = _caveats(runs, averaged, shared)
    for apart, reason in (
        (runs.drop(alike.index), "they are judged by other indices"),
        (alike.drop(averaged.index), f"{shown[0].label} is in the data's units and they have another scale"),
    ):
        if not apart.empty:
            notes.append(f"Not in this mean, because {reason}: {listed(distinct(apart, 'data'))}.")
    answer = _answer(means, shown[0])
    return Standings(answer, basis, notes, order, shared.index, distinct(alike, "data"), shown, tests, table)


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
    if index.name in IN_DATA_UNITS and shared["scale"].nunique() > 1:
        values = values * math.nan
    return values.groupby(keys).mean().mask(values.isna().groupby(keys).any()).unstack("row_name")[row_names(shared)]


def _means(scores: pd.DataFrame) -> pd.Series:
    """Return each method's mean. It keeps 12 digits, so that the order of a sum cannot break a tie."""
    return scores.mean(skipna=False).map(lambda mean: float(f"{mean:.12g}"))


def _ranking(scores: pd.DataFrame, index: Index) -> pd.Series:
    """Return the means of the methods that have a value on every case, best first."""
    return _means(scores).dropna().sort_values(ascending=bool(index.lower_is_better), kind="stable")


def _cell(value: float, digits: int, further: int) -> Cell:
    """Print a value with these decimals, or with an exponent if it is tiny. Either form gets the `further` digits."""
    cell, text = number(value, digits + further), f"{value:.{2 + further}e}"
    return Cell(text, float(text)) if value and (cell.value == 0 or abs(value) < TINY) else cell


def _printer(values: Iterable[float], index: Index) -> Callable[[float], Cell]:
    """Return a function that prints these values, with enough digits to tell the best one from the next.

    An index that can be of any size gives a typical value four significant digits, and the smallest at least two.
    """
    finite = sorted(set(filter(math.isfinite, values)), reverse=not index.lower_is_better)
    powers = sorted(math.floor(math.log10(abs(value))) for value in finite if abs(value) >= TINY)
    digits = max(3 - powers[len(powers) // 2], 1 - powers[0], 0) if index.fit_digits and powers else index.digits
    leaders, further = finite[:2] if index.lower_is_better is not None else [], 0
    while len({_cell(value, digits, further).value for value in leaders}) < len(leaders):
        further += 1
    return lambda value: _cell(value, digits, further)


def _column(scores: pd.DataFrame, index: Index) -> dict[str, Cell]:
    means = _means(scores)
    return dict(zip(scores, map(_printer(means, index), means), strict=True))


def _answer(means: pd.Series, index: Index) -> str:
    if index.lower_is_better is None:
        return f"{index.label} is not ranked, because it does not say whether lower or higher is better."
    if means.empty:
        return f"No method has a value of {index.label} on all of these cases."
    unit, printed = unit_of(index), _printer(means, index)
    first, value = means.index[0], printed(means.iloc[0]).text
    if len(means) == 1:
        return f"{first} has a mean {index.label} of {value}{unit}. No other method is compared."
    if means.iloc[0] == means.iloc[1]:
        return f"{first} and {means.index[1]} tie at {value}{unit} {index.label}."
    # The lead is the difference of the printed values, so that a reader's own subtraction agrees.
    lead = printed(abs(float(value) - float(printed(means.iloc[1]).text))).text
    return f"{first} leads with {value}{unit} {index.label}, {lead}{unit} ahead of {means.index[1]}."


def _is_it_real(scores: pd.DataFrame, index: Index) -> str:
    """Test the leader against the runner-up. Return nothing if there are no such two."""
    means = _ranking(scores, index)
    ranked, printed = means.index, _printer(means, index)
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
        f"{printed(low).text} to {printed(high).text}{unit_of(index)}, "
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
    return notes
