"""The paper's claims, each judged from the records on the printed digits."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from tjlc.datasets import PAPER_DATASETS as TENSORS
from tjlc.experiments.report.frame import distinct, joined, percent, where
from tjlc.experiments.report.notes import caveats, listed
from tjlc.experiments.report.paper.comparison import TOLERANCE, printed
from tjlc.experiments.report.paper.selection import (
    BASELINES,
    CONVERGENCE_TENSORS,
    GROUP_LABELS,
    GROUPS,
    HIGH_RATES,
    PAPER_METHODS,
    RATES,
    as_in_the_paper,
    by_method,
    four_indices,
    setting_notes,
)
from tjlc.experiments.report.pivot import Pick, Values
from tjlc.experiments.report.table import PSNR, Cell, Table, difference, plain_headings
from tjlc.metrics import STANDARD_INDICES, Index

HOLDS, SMALLER, FAILS, UNDECIDED = "holds", "smaller", "fails", "undecided"
_IN_WORDS = {
    HOLDS: ("holds", "hold"),
    SMALLER: ("holds by a smaller margin", "hold by a smaller margin"),
    FAILS: ("fails", "fail"),
    UNDECIDED: ("lacks runs", "lack runs"),
}
"""What a sentence says of one claim with each verdict, and of several."""
PAPER = "Hongbing Zhang, “Low-rank tensor completion via tensor joint rank with logarithmic composite norm” (TJLC)"
_LEAST_FALL = 100
"""RE has fallen if it ends this many times below its peak."""


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    verdict: str


class Replication(NamedTuple):
    """Whether the paper replicates, in a few sentences for the top of the page."""

    paper: str
    answer: str
    findings: list[str]
    is_main_result: bool
    """Whether the runs are of all the paper's methods and no others, so that the verdict is what they are for."""


def _open(count: int) -> str:
    return f" ({count} not run)" if count else ""


def _better(one: float, other: float, index: Index) -> bool:
    return one < other if index.lower_is_better else one > other


def _overall(verdicts: Sequence[str]) -> str:
    return FAILS if FAILS in verdicts else UNDECIDED if UNDECIDED in verdicts else HOLDS


def _values(every: Values, method: str, tensors: Sequence[str], rate: float, seed: int) -> list[float] | None:
    cells = four_indices(every, method, tensors, rate, [seed])
    values = [cell.value for cell in cells if cell.value is not None]
    return values if len(values) == len(cells) else None


def _against_baselines(runs: pd.DataFrame, group: str, rate: float, seed: int) -> tuple[Claim, Claim]:
    """Whether TJLC is best in one comparison, and by how much."""
    title = f"{GROUP_LABELS[group]}, {percent(rate)}"
    runs = where(runs, dataset=GROUPS[group], rate=rate)
    every = by_method(runs)
    found = {name: values for name in PAPER_METHODS if (values := _values(every, name, GROUPS[group], rate, seed))}
    labels = dict(zip(runs["method"], runs["label"], strict=True))
    lines = where(printed(), table=group, rate=rate).set_index("method")
    their_second = lines.loc[list(BASELINES), "psnr"].idxmax()
    their_margin = round(lines.loc["tjlc", "psnr"] - lines.loc[their_second, "psnr"], 3)
    claimed = f"{their_margin:.3f} dB over {lines.loc[their_second, 'label']}"
    lacking = f"{len(found)} of {len(PAPER_METHODS)} methods have all their runs"
    if absent := [name for name in GROUPS[group] if name not in runs["dataset"].values]:
        lacking = f"no runs on {listed(absent)}"

    ours = found.pop("tjlc", None)
    beaten = []
    for n, index in enumerate(STANDARD_INDICES):
        rivals = [labels[name] for name, values in found.items() if ours and _better(values[n], ours[n], index)]
        if rivals:
            beaten.append(f"{index.label}: behind {', '.join(rivals)}")
    whole = ours is not None and len(found) == len(BASELINES)
    outcome = ("best on all four indices", HOLDS) if whole else (lacking, UNDECIDED)
    if beaten:
        outcome = ("; ".join(beaten), FAILS)
    best = Claim(f"Best: {title}", "best on all four indices", *outcome)
    if ours is None or not whole:
        return best, Claim(f"PSNR margin: {title}", claimed, lacking, UNDECIDED)
    second = max(found, key=lambda name: found[name][0])
    margin = round(ours[0] - found[second][0], 3)
    verdict = HOLDS if round(their_margin - margin, 3) <= TOLERANCE else SMALLER
    if margin <= 0:
        verdict = FAILS
    said = f"{abs(margin):.3f} dB {'over' if margin >= 0 else 'behind'} {labels[second]}"
    return best, Claim(f"PSNR margin: {title}", claimed, said, verdict)


def _quality_rises(runs: pd.DataFrame, seed: int) -> Claim:
    rising, exceptions, every = 0, [], by_method(runs)
    for name in TENSORS:
        steps = [values for rate in HIGH_RATES if (values := _values(every, "tjlc", [name], rate, seed))]
        flat = [
            index.label
            for n, index in enumerate(STANDARD_INDICES)
            if not all(_better(more[n], fewer[n], index) for more, fewer in itertools.pairwise(steps))
        ]
        if flat:
            exceptions.append(f"{name} ({', '.join(flat)})")
        elif len(steps) == len(HIGH_RATES):
            rising += 1
    ours = f"all four indices improve on {rising} of {len(TENSORS)} tensors"
    ours += _open(len(TENSORS) - rising - len(exceptions))
    if exceptions:
        ours += f"; not on {', '.join(exceptions)}"
    verdict = FAILS if exceptions else HOLDS if rising == len(TENSORS) else UNDECIDED
    return Claim("Quality rises from 99% to 98% to 96% missing", f"on all {len(TENSORS)} tensors", ours, verdict)


def _error_falls(runs: pd.DataFrame) -> Claim:
    total = len(CONVERGENCE_TENSORS) * len(RATES)
    falls, steady = [], 0
    for record in where(runs, method="tjlc", dataset=CONVERGENCE_TENSORS, rate=RATES)["record"]:
        errors = [change**2 for change in record.history.change if change]
        falls.append(max(errors) / errors[-1] if errors else 1.0)
        if errors and errors == sorted(errors, reverse=True):
            steady += 1
    fallen = sum(fall >= _LEAST_FALL for fall in falls)
    ours = f"in {fallen} of {total} runs" + _open(total - len(falls))
    if falls:
        orders = f"{math.log10(min(falls)):.1f} to {math.log10(max(falls)):.1f}"
        ours += f", ending {orders} orders of magnitude below its peak"
        if steady < len(falls):
            ours += f"; in {len(falls) - steady} of {len(falls)} it also rises at some iterations on the way"
    verdict = FAILS if fallen < len(falls) else HOLDS if fallen == total else UNDECIDED
    return Claim("The change from one iteration to the next (RE) falls", f"in all {total} plotted runs", ours, verdict)


def claims(runs: pd.DataFrame, seed: int) -> list[list[Claim]]:
    pairs = [_against_baselines(runs, group, rate, seed) for group in GROUPS for rate in RATES]
    best, margins = [claim for claim, _ in pairs], [claim for _, claim in pairs]
    verdicts = [claim.verdict for claim in best]
    ours = f"in {verdicts.count(HOLDS)} of {len(best)} comparisons" + _open(verdicts.count(UNDECIDED))
    ours += ", counting only the paper's seven baselines"
    headline = Claim("TJLC is best on all four indices", "in all six comparisons", ours, _overall(verdicts))
    return [[headline, *best], margins, [_quality_rises(runs, seed), _error_falls(runs)]]


def table(judged: list[list[Claim]], runs: pd.DataFrame, seed: int) -> Table:
    notes = [
        "A comparison is one kind of data at one missing rate, and a tie counts as best. A margin is TJLC's PSNR less "
        f"that of the best baseline. It holds if it is at most {TOLERANCE} dB under the printed one, is smaller if it "
        f"is still positive, and fails otherwise. RE falls if it ends {_LEAST_FALL} times below its peak. "
        "A claim that lacks runs is undecided.",
        *caveats(runs),
        *setting_notes(runs, [seed]),
    ]
    outdated = caveats(runs, "outdated")
    blocks = [[[*map(Cell, claim[:-1]), Cell(claim.verdict).noting(*outdated)] for claim in block] for block in judged]
    notes = [note for note in notes if note not in outdated]
    return Table("verdict", "The paper's claims", plain_headings("Claim", "Paper", "Ours", "Verdict"), blocks, notes)


def replication(cells: pd.DataFrame) -> Replication | None:
    """Sum up the verdict on the runs that fill the paper's tables. Return None if they decide none of its claims."""
    runs = as_in_the_paper(cells)
    if runs.empty:
        return None
    seed = int(runs["seed"].min())
    runs = where(runs, seed=seed)
    (headline, *best), margins, trends = claims(runs, seed)
    verdicts = [claim.verdict for claim in (*best, *margins, *trends)]
    if set(verdicts) == {UNDECIDED}:
        return None
    answer = "The paper's claims hold here."
    if set(verdicts) != {HOLDS}:
        counts = [f"{n} {words[n > 1]}" for verdict, words in _IN_WORDS.items() if (n := verdicts.count(verdict))]
        answer = f"Of the paper's {len(verdicts)} claims, {listed(counts)}."
    findings = [f"{headline.claim} {headline.ours}.", *_agreement(runs, seed)]
    if others := distinct(cells[~cells["method"].isin(PAPER_METHODS)], "label"):
        findings.insert(1, f"These methods are not in the paper, and do not count for its claims: {listed(others)}.")
    if departures := joined(*distinct(runs, "problem"), *distinct(runs, "stopping_rule")):
        findings.append(f"Not the paper's setting: {departures}.")
    return Replication(PAPER, answer, findings, set(cells["method"]) == set(PAPER_METHODS))


def _agreement(runs: pd.DataFrame, seed: int) -> list[str]:
    """Say how many of the printed PSNR values are reproduced, for TJLC and for the baselines."""
    values, counts = by_method(runs), []
    for whose, methods in (("TJLC", ("tjlc",)), ("the baselines", BASELINES)):
        gaps = []
        for line in where(printed(), method=methods).itertuples():
            ours = values.cell(Pick(line.method, GROUPS.get(line.table, (line.dataset,)), line.rate, PSNR), [seed])
            if (gap := difference(ours, line.psnr).value) is not None:
                gaps.append(abs(gap))
        if gaps:
            counts.append(f"{sum(gap <= TOLERANCE for gap in gaps)} of {len(gaps)} for {whose}")
    return [f"PSNR values within {TOLERANCE} dB of the printed ones: {' and '.join(counts)}."] if counts else []
