"""The report's first answer: who leads, by how much, on what, and with which caveats."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tjlc.experiments.report.frame import counted, distinct, entries, percent, where
from tjlc.experiments.report.general import significance
from tjlc.experiments.report.notes import caveats, data_notes, entry_cell, listed, time_notes
from tjlc.experiments.report.seeds import on_common_seeds
from tjlc.experiments.report.style import method_style
from tjlc.experiments.report.table import COSTS, LEVEL, PSNR, Table, number, plain_headings, ranked_rows
from tjlc.metrics import STANDARD_INDICES


@dataclass(frozen=True)
class Standings:
    answer: str
    basis: str
    caveats: list[str]
    entries: list[str]
    """Those that were compared, best first."""
    table: Table


def _fullest_comparison(runs: pd.DataFrame) -> pd.DataFrame:
    """Of the entries with the most runs, as many as give the most runs on shared masks. Two, if that is possible."""
    sizes = runs["entry"].value_counts()
    names = sorted(entries(runs), key=lambda name: -sizes[name])
    options = [
        on_common_seeds(where(runs, entry=names[:count]), ["data", "rate"], "entry")
        for count in range(len(names), 0, -1)
    ]
    return max(options, key=lambda shared: (shared["entry"].nunique() > 1, len(shared)))


def standings(runs: pd.DataFrame) -> Standings:
    """`runs` has one setting of each method. A case is a dataset at one rate, with its seeds averaged."""
    shared = _fullest_comparison(runs)
    columns = [*STANDARD_INDICES, COSTS["cpu"]]
    by_case = shared.groupby(["entry", "dataset", "data", "rate"])[[index.name for index in columns]].mean()
    means = by_case.groupby("entry").agg(lambda values: values.mean(skipna=False))
    order = means["psnr"].sort_values(ascending=False, kind="stable").index.tolist()
    psnr = by_case["psnr"].unstack("entry")
    wins = psnr.eq(psnr.max(axis=1), axis=0).sum()

    rows = [
        [
            entry_cell(where(shared, entry=name)),
            *(number(means[index.name][name], index.digits) for index in columns),
            number(wins[name], 0),
        ]
        for name in order
    ]
    rates = [percent(rate) for rate in sorted(distinct(shared, "rate"))]
    data = distinct(shared, "data")
    on = listed(data) if len(data) <= 4 else counted(shared["dataset"].nunique(), "dataset")
    basis = f"Mean of {counted(len(psnr), 'case')}: {on}, at {listed(rates)} missing."
    headings = plain_headings("Method", *(index.label for index in STANDARD_INDICES), "CPU s", "Wins")
    table = Table(
        "leaderboard", "Leaderboard", headings, [ranked_rows(rows, [None, *STANDARD_INDICES, None, None])], [basis]
    )

    first = order[0]
    if len(order) == 1:
        answer = f"{first} has a mean PSNR of {means['psnr'][first]:.2f} dB. No other method ran on the same masks."
        return Standings(answer, basis, _caveats(runs, shared), order, table)
    lead = means["psnr"][first] - means["psnr"][order[1]]
    answer = f"{first} leads with {means['psnr'][first]:.2f} dB PSNR, {lead:.2f} dB ahead of {order[1]}"
    if not lead >= 0.005:
        answer = f"{first} and {order[1]} tie at {means['psnr'][first]:.2f} dB PSNR"
    basis += f" {first} is best in {wins[first]}. {_is_it_real(psnr.groupby('dataset').mean(), first, order[1])}"
    return Standings(f"{answer}.", basis, _caveats(runs, shared), order, table)


def _is_it_real(scores: pd.DataFrame, first: str, second: str) -> str:
    scores = scores[np.isfinite(scores).all(axis=1)]
    if few := significance.too_few(len(scores), scores.shape[1] - 1):
        return few
    standing = significance.compare(scores, PSNR, first)[second]
    verdict = "significant" if standing.p < LEVEL else "not significant"
    p = math.ceil(1000 * standing.p) / 1000
    return (
        f"Over the datasets the lead is {verdict}: 95% interval {-standing.high:.2f} to {-standing.low:.2f} dB, "
        f"Holm-corrected Wilcoxon p ≤ {p:g}."
    )


def _caveats(runs: pd.DataFrame, shared: pd.DataFrame) -> list[str]:
    notes = [*caveats(shared), *data_notes(shared), *time_notes(shared)]
    tuned_on = defaultdict(list)
    for (method, label), own in shared.groupby(["method", "label"], sort=False):
        if tuned := [name for name in distinct(own, "dataset") if name in method_style(method).tuned_on]:
            tuned_on[listed(tuned)].append(label)
    notes += [f"The defaults of {listed(labels)} were chosen on {names}." for names, labels in tuned_on.items()]
    if stopped := entries(shared[shared["at_limit"]]):
        notes.append(f"Stopped at the iteration limit in some runs: {listed(stopped)}.")
    if shared["seed"].nunique() == 1:
        notes.append("Each case has one mask.")
    if others := [name for name in entries(runs) if name not in shared["entry"].values]:
        notes.append(f"Not ranked here, for want of the same runs: {listed(others)}.")
    elif len(shared) < len(runs):
        notes.append(f"Left out: {counted(len(runs) - len(shared), 'run')} on cases that not every method has.")
    return notes
