"""The paper's claims, each judged from the records on the printed digits."""

import itertools
import math
from collections.abc import Sequence

import pandas as pd

from tjlc.experiments.report import paper
from tjlc.experiments.report.comparison import TOLERANCE, printed
from tjlc.experiments.report.runs import (
    BASELINES,
    CONVERGENCE_TENSORS,
    GROUP_LABELS,
    GROUPS,
    HIGH_RATES,
    PAPER_METHODS,
    RATES,
    TENSORS,
    percent,
    where,
)
from tjlc.experiments.report.table import Cell, Row, Table, method_cell, setting_notes
from tjlc.metrics import INDICES, Index

HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"
_FALL = 100
"""RE has fallen if it ends this many times below its peak."""


def _row(*texts: str) -> Row:
    return list(map(Cell, texts))


def _open(count: int) -> str:
    return f" ({count} not run)" if count else ""


def _better(one: float, other: float, index: Index) -> bool:
    return one < other if index.lower_is_better else one > other


def _overall(verdicts: Sequence[str]) -> str:
    return FAILS if FAILS in verdicts else UNDECIDED if UNDECIDED in verdicts else HOLDS


def _values(runs: pd.DataFrame, method: str, tensors: Sequence[str], rate: float, seed: int) -> list[float] | None:
    cells = paper.scores(runs, method, tensors, [rate], [seed])
    return [float(cell.text) for cell in cells] if all(cell.numeric for cell in cells) else None


def _against_baselines(runs: pd.DataFrame, group: str, rate: float, seed: int) -> tuple[Row, Row]:
    """Whether TJLC is best in one comparison, and by how much."""
    title = f"{GROUP_LABELS[group]}, {percent(rate)}"
    runs = where(runs, dataset=GROUPS[group], rate=rate)
    found = {name: values for name in PAPER_METHODS if (values := _values(runs, name, GROUPS[group], rate, seed))}
    labels = dict(zip(runs["method"], runs["label"], strict=True))
    lines = where(printed(), table=group, rate=rate).set_index("method")
    their_second = lines.loc[list(BASELINES), "psnr"].idxmax()
    their_margin = round(lines.loc["tjlc", "psnr"] - lines.loc[their_second, "psnr"], 3)
    claimed = f"{their_margin:.3f} dB over {lines.loc[their_second, 'label']}"
    lacking = f"{len(found)} of {len(PAPER_METHODS)} methods have all their runs"

    ours = found.pop("tjlc", None)
    beaten = []
    for n, index in enumerate(INDICES):
        rivals = [labels[name] for name, values in found.items() if ours and _better(values[n], ours[n], index)]
        beaten += [f"{index.label}: behind {', '.join(rivals)}"] * bool(rivals)
    whole = ours is not None and len(found) == len(BASELINES)
    outcome = ("; ".join(beaten), FAILS) if beaten else ("best on all four", HOLDS) if whole else (lacking, UNDECIDED)
    best = _row(f"Best: {title}", "best on all four", *outcome)
    if ours is None or not whole:
        return best, _row(f"PSNR margin: {title}", claimed, lacking, UNDECIDED)
    second = max(found, key=lambda name: found[name][0])
    margin = round(ours[0] - found[second][0], 3)
    verdict = FAILS if margin <= 0 else HOLDS if round(their_margin - margin, 3) <= TOLERANCE else "smaller"
    said = f"{abs(margin):.3f} dB {'over' if margin >= 0 else 'behind'} {labels[second]}"
    return best, _row(f"PSNR margin: {title}", claimed, said, verdict)


def _quality_rises(runs: pd.DataFrame, seed: int) -> Row:
    rising, exceptions = 0, []
    for name in TENSORS:
        steps = [values for rate in HIGH_RATES if (values := _values(runs, "tjlc", [name], rate, seed))]
        flat = [
            index.label
            for n, index in enumerate(INDICES)
            if not all(_better(more[n], fewer[n], index) for more, fewer in itertools.pairwise(steps))
        ]
        exceptions += [f"{name} ({', '.join(flat)})"] * bool(flat)
        rising += len(steps) == len(HIGH_RATES) and not flat
    ours = f"all four indices on {rising} of {len(TENSORS)} tensors" + _open(len(TENSORS) - rising - len(exceptions))
    ours += f"; not on {', '.join(exceptions)}" * bool(exceptions)
    verdict = FAILS if exceptions else HOLDS if rising == len(TENSORS) else UNDECIDED
    return _row("Quality rises from 99% to 98% to 96% missing", f"on all {len(TENSORS)} tensors", ours, verdict)


def _error_falls(runs: pd.DataFrame) -> Row:
    total = len(CONVERGENCE_TENSORS) * len(RATES)
    falls, steady = [], 0
    for record in where(runs, method="tjlc", dataset=CONVERGENCE_TENSORS, rate=RATES)["record"]:
        errors = [change**2 for change in record["history"]["change"] if change]
        falls.append(max(errors) / errors[-1] if errors else 1.0)
        steady += bool(errors) and errors == sorted(errors, reverse=True)
    fallen = sum(fall >= _FALL for fall in falls)
    ours = f"in {fallen} of {total} runs" + _open(total - len(falls))
    if falls:
        orders = f"{math.log10(min(falls)):.1f} to {math.log10(max(falls)):.1f}"
        ours += f", by {orders} orders of magnitude from its peak; at every step in {steady}"
    verdict = FAILS if fallen < len(falls) else HOLDS if fallen == total else UNDECIDED
    return _row("RE falls", f"in all {total} plotted runs", ours, verdict)


def table(runs: pd.DataFrame, seed: int) -> Table:
    best, margins = zip(
        *(_against_baselines(runs, group, rate, seed) for group in GROUPS for rate in RATES), strict=True
    )
    verdicts = [row[-1].text for row in best]
    ours = f"in {verdicts.count(HOLDS)} of {len(best)}" + _open(verdicts.count(UNDECIDED))
    headline = _row("TJLC is best on all four indices", "in all six comparisons", ours, _overall(verdicts))
    notes = [
        f"A tie counts as best. A margin holds if it is at most {TOLERANCE} dB under the printed one, is smaller if it "
        f"is still positive, and fails otherwise. RE falls if it ends {_FALL} times below its peak. A claim that lacks "
        "runs is undecided.",
        *(note for name in ("pstnn", "bemcp") for note in method_cell(where(runs, method=name), name).notes[:1]),
        *setting_notes(runs, [seed]),
    ]
    blocks = [[headline, *best], list(margins), [_quality_rises(runs, seed), _error_falls(runs)]]
    headings = [("", name) for name in ("Claim", "Paper", "Ours", "Verdict")]
    return Table("verdict", "The paper's claims", headings, blocks, notes)
