"""Is the lead real? Paired comparisons in which the datasets are the units, with their seeds averaged first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tjlc.experiments.report.frame import counted, distinct, row_names, where
from tjlc.experiments.report.notes import data_notes, listed, row_name_cell
from tjlc.experiments.report.pivot import Pick, Values, data_of
from tjlc.experiments.report.seeds import common_seeds
from tjlc.experiments.report.table import (
    ABSENT,
    LEVEL,
    Cell,
    Row,
    Table,
    beside,
    measured,
    number,
    plain_headings,
    ranked_rows,
)
from tjlc.experiments.report.wording import PLAIN, Wording
from tjlc.metrics import Index

_MOST_FOR_EXACT = 50  # With more differences than this, the normal approximation is used.


@dataclass(frozen=True)
class Standing:
    """One method among others, and its difference from the reference. That has NaN for the last four."""

    mean: float
    wins: int
    rank: float
    difference: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan


def interval(differences: np.ndarray) -> tuple[float, float]:
    """Student's 95% confidence interval for their mean. NaN for a single one."""
    if len(differences) < 2:
        return math.nan, math.nan
    half = stdtrit(len(differences) - 1, 1 - LEVEL / 2) * differences.std(ddof=1) / math.sqrt(len(differences))
    return float(differences.mean() - half), float(differences.mean() + half)


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's step-down correction of a family of p-values."""
    order = np.argsort(p_values)
    stepped = np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1)
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(np.maximum.accumulate(stepped), 1)
    return corrected


def _signed_rank_p(differences: np.ndarray) -> float:
    """Return Wilcoxon's two-sided p. A difference of 0 counts for neither side, and is dropped first."""
    signed = differences[differences != 0]
    if len(signed) > _MOST_FOR_EXACT:
        from scipy.stats import wilcoxon  # This takes longer to import than a table takes to make.

        return float(wilcoxon(signed).pvalue)
    # Find the distribution of the positive ranks' sum over all choices of signs. Doubling makes tied ranks whole.
    ranks, chances = np.rint(2 * pd.Series(np.abs(signed)).rank().to_numpy()).astype(int), np.ones(1)
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return min(2 * float(chances[: min(ranks[signed > 0].sum(), ranks[signed < 0].sum()) + 1].sum()), 1.0)


def leader(scores: pd.DataFrame, index: Index) -> str:
    means = scores.mean()
    return str(means.idxmin() if index.lower_is_better else means.idxmax())


def compare(scores: pd.DataFrame, index: Index, reference: str) -> dict[str, Standing]:
    """From finite scores, a row a dataset and a column a method."""
    ranks = scores.rank(axis=1, ascending=bool(index.lower_is_better))
    wins = ranks.eq(ranks.min(axis=1), axis=0).sum()
    standings = {name: Standing(scores[name].mean(), int(wins[name]), ranks[name].mean()) for name in scores}
    differences = {name: (scores[name] - scores[reference]).to_numpy() for name in scores if name != reference}
    tests = [_signed_rank_p(each) for each in differences.values()]
    for (name, each), p in zip(differences.items(), holm(tests), strict=True):
        low, high = interval(each)
        standings[name] = replace(standings[name], difference=each.mean(), low=low, high=high, p=p)
    return standings


def too_few(datasets: int, comparisons: int) -> str:
    """A sentence if no outcome on so few datasets could be significant, and else nothing."""
    needed = math.floor(math.log2(2 * comparisons / LEVEL)) + 1  # the least two-sided p of n pairs is 2 / 2ⁿ
    if datasets >= needed:
        return ""
    return (
        f"Too few datasets to tell: with {datasets}, no difference can be significant, however large. "
        f"A test of {counted(comparisons, 'comparison')} needs at least {needed}."
    )


def scores_at(values: Values, pick: Pick, names: Sequence[str]) -> pd.DataFrame:
    """Return the index of each method that has any run, on those datasets that they all have on the same masks."""
    rows = {}
    present = [n for n in names if len(values.lacking(replace(pick, row_name=n), [])) < len(pick.data or ())]
    for position, data in enumerate(pick.data or ()):
        picks = [replace(pick, row_name=name, data=(data,), in_a_mean=True) for name in present]
        if seeds := common_seeds(map(values.seeds, picks)):
            rows[position] = [values.matrix(each, seeds).mean() for each in picks]
    scores = pd.DataFrame.from_dict(rows, orient="index", columns=present, dtype=float)
    return scores[np.isfinite(scores).all(axis=1)]


def table(
    runs: pd.DataFrame,
    index: Index,
    names: Sequence[str] = (),
    reference: str | None = None,
    digits: int = 2,
    wording: Wording = PLAIN,
) -> Table | None:
    """A block for each problem and rate. The reference is by default the leader of each. None if nothing is paired."""
    values, groups = Values(runs), data_of(runs, each=False).choices
    blocks, warnings = [], []
    for group in groups:
        for rate in sorted(distinct(runs, "rate"), key=wording.share):
            scores = scores_at(values, group.pick | Pick(rate=rate, index=index), names or row_names(runs))
            if scores.empty or scores.shape[1] < 2 or (reference is not None and reference not in scores):
                continue
            lead = [Cell(group.title)] if len(groups) > 1 else []
            count = number(len(scores), 0)
            if len(scores) < len(group.pick.data or ()):
                count = count.noting("Only the datasets on which all these methods have a finite value.")
            standings = compare(scores, index, reference or leader(scores, index))
            rows = [
                [
                    *lead,
                    Cell(wording.rate(rate)),
                    row_name_cell(where(runs, row_name=name)),
                    count,
                    *_figures(standing, digits),
                ]
                for name, standing in standings.items()
            ]
            blocks.append(ranked_rows(rows, [*[None] * (len(lead) + 3), index, *[None] * 6]))
            warnings.append(too_few(len(scores), scores.shape[1] - 1))
    if not blocks:
        return None
    against = reference or "the best mean of its block"
    naming = ["Data"] if len(groups) > 1 else []
    headings = plain_headings(*naming, wording.heading, "Method", "Datasets", index.label, "Wins", "Mean rank")
    headings += [(f"Against {reference or 'the best'}", name) for name in ("Diff.", "From", "To", "p")]
    notes = [
        f"Datasets are the units, with seeds averaged first. Diff. is the mean paired difference from {against}, with "
        "Student's 95% confidence interval. p is from Wilcoxon's two-sided signed-rank test, Holm-corrected within a "
        f"block, and bold below {LEVEL}. A tie is a win for each.",
        *dict.fromkeys(filter(None, warnings)),
        f"Datasets: {listed(distinct(runs, 'dataset'))}.",
        *data_notes(runs, wording),
    ]
    return Table("significance", f"Is the lead in {index.label} real?", headings, blocks, notes)


def _figures(standing: Standing, digits: int) -> Row:
    differences = (standing.difference, standing.low, standing.high)
    return [
        measured(standing.mean, digits),
        number(standing.wins, 0),
        number(standing.rank, 2),
        *(beside(standing.mean, value, digits, signed=True) for value in differences),
        _p_cell(standing.p),
    ]


def _p_cell(p: float) -> Cell:
    """Rounded up, so that no p is printed as 0. A significant one is bold."""
    cell = number(math.ceil(10_000 * p - 1e-9) / 10_000, 4) if not math.isnan(p) else Cell(ABSENT)
    return replace(cell, rank=1) if p < LEVEL else cell
