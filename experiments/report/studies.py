"""Tables of the experiments that the paper lacks: TJLC+, the ablations, more masks, and the clay gap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from omegaconf import OmegaConf

from tjlc.experiments.config.compose import CONF, plain
from tjlc.experiments.report import paper
from tjlc.experiments.report.comparison import printed_psnr
from tjlc.experiments.report.runs import (
    GROUP_LABELS,
    GROUPS,
    HIGH_RATES,
    distinct,
    percent,
    settings,
    shared_seeds,
    where,
)
from tjlc.experiments.report.table import (
    ABSENT,
    PSNR,
    RANK_NOTE,
    SSIM,
    Cell,
    Row,
    Table,
    by_seed,
    mean_cell,
    number,
    over_seeds,
    ranked,
    ranked_rows,
    setting_notes,
)
from tjlc.metrics import INDICES, Index

BEYOND_METHODS = {"tjlc": "TJLC", "tctv": "t-CTV", "tjlc_plus": "TJLC+"}
BEYOND_RATES = (0.98, 0.99)
TUNED_ON = ("mri", "chart_and_stuffed_toy", "cd", "foreman", "news")
_TUNED_NOTE = "TJLC+'s defaults were chosen on this tensor (for the MRI, on a crop of it)."


def beyond_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Empty unless TJLC has something to be compared with."""
    runs = where(runs, method=list(BEYOND_METHODS), rate=BEYOND_RATES, variant="")
    return runs if (runs["method"] != "tjlc").any() else runs.iloc[:0]


def tables(runs: pd.DataFrame) -> list[Table]:
    beyond = beyond_runs(runs)
    tjlc = where(runs, method="tjlc")
    found = [] if beyond.empty else [_beyond(beyond, PSNR, "beyond"), _beyond(beyond, SSIM, "beyond_ssim")]
    return found + [table for table in (_ablations(tjlc), _seeds(tjlc), _clay(tjlc)) if table is not None]


def _beyond(runs: pd.DataFrame, index: Index, name: str) -> Table:
    seeds = shared_seeds(runs)
    parts = {
        (method, rate): where(runs, method=method, rate=rate) for method in BEYOND_METHODS for rate in BEYOND_RATES
    }

    def gain(tensors: Sequence[str], rates: Sequence[float]) -> Cell:
        values = [
            by_seed(parts[method, rate], index.name, tensors, seeds)
            for method in ("tjlc_plus", "tjlc")
            for rate in rates
        ]
        if any(isinstance(value, list) for value in values):
            return Cell(ABSENT)
        plus, tjlc = np.reshape(np.array(values), (2, len(rates), len(seeds))).mean(axis=1)
        return over_seeds(plus - tjlc, signed=True)

    def row(title: Cell, tensors: Sequence[str]) -> Row:
        cells = [title]
        for rate in BEYOND_RATES:
            cells += ranked(
                [mean_cell(parts[method, rate], index.name, tensors, seeds) for method in BEYOND_METHODS], index
            )
            cells.append(gain(tensors, [rate]))
        return [*cells, gain(tensors, BEYOND_RATES)]

    blocks = []
    for group, tensors in GROUPS.items():
        if where(runs, dataset=tensors).empty:
            continue
        block = [row(Cell(tensor, notes=(_TUNED_NOTE,) * (tensor in TUNED_ON)), [tensor]) for tensor in tensors]
        if len(tensors) > 1:
            others = [tensor for tensor in tensors if tensor not in TUNED_ON]
            block.append(row(Cell(f"{GROUP_LABELS[group]}, mean"), tensors))
            block.append(row(Cell(f"{GROUP_LABELS[group]}, mean of those not tuned on"), others))
        blocks.append(block)
    columns = [
        (f"{percent(rate)} missing", label) for rate in BEYOND_RATES for label in (*BEYOND_METHODS.values(), "Gain")
    ]
    notes = ["Gain is TJLC+ less TJLC on the same mask. Best in bold, second underlined.", *setting_notes(runs, seeds)]
    return Table(name, f"Beyond the paper: {index.label}", [("", "Data"), *columns, ("", "Mean gain")], blocks, notes)


def _variants(runs: pd.DataFrame, experiment: str) -> tuple[dict[str, pd.DataFrame], pd.DataFrame] | None:
    """The runs of each variant in conf/experiment/, and all of them together. None if only the usual one has any."""
    grid = plain(OmegaConf.load(CONF / "experiment" / f"{experiment}.yaml"))["grids"][0]
    names = {label: settings(parameters) for label, parameters in grid["variants"].items()}
    runs = where(runs, dataset=grid["dataset"], rate=grid["missing_rate"], variant=list(names.values()))
    if not (runs["variant"] != "").any():
        return None
    return {label: where(runs, variant=variant) for label, variant in names.items()}, runs


def variant_runs(runs: pd.DataFrame) -> pd.DataFrame:
    found = (_variants(where(runs, method="tjlc"), name) for name in ("ablations", "clay"))
    return pd.concat([runs.iloc[:0], *(pair[1] for pair in found if pair)])


def _ablations(tjlc: pd.DataFrame) -> Table | None:
    if (found := _variants(tjlc, "ablations")) is None:
        return None
    variants, runs = found
    scenes, seeds = GROUPS["msi"], shared_seeds(runs)
    rows = [
        [
            Cell(label),
            *(mean_cell(own, "psnr", [scene], seeds) for scene in scenes),
            *(mean_cell(own, index.name, scenes, seeds) for index in INDICES),
        ]
        for label, own in variants.items()
    ]
    headings = [
        ("", "TJLC with"),
        *(("PSNR", scene) for scene in scenes),
        *(("Mean", index.label) for index in INDICES),
    ]
    block = ranked_rows(rows, [None, *[PSNR] * len(scenes), *INDICES])
    caption = f"Ablations at {percent(runs['rate'].iloc[0])} missing"
    notes = ["Tucker terms are the mode unfoldings (p = q), tubal terms the pairs of modes (p < q).", RANK_NOTE]
    return Table("ablations", caption, headings, [block], [*notes, *setting_notes(runs, seeds)])


def _clay(tjlc: pd.DataFrame) -> Table | None:
    if (found := _variants(tjlc, "clay")) is None:
        return None
    variants, runs = found
    seeds = shared_seeds(runs)
    theirs = [printed_psnr("clay", rate) for rate in HIGH_RATES]
    rows = []
    for label, own in variants.items():
        rows.append([Cell(label)])
        for cell, psnr in zip(
            paper.scores(own, "tjlc", ["clay"], HIGH_RATES, seeds)[:: len(INDICES)], theirs, strict=True
        ):
            rows[-1] += [
                cell,
                number(float(cell.text) - psnr, signed=True) if cell.numeric else replace(cell, notes=()),
            ]
    headings = [
        ("", "TJLC on clay"),
        *((f"{percent(rate)} missing", name) for rate in HIGH_RATES for name in ("PSNR", "Diff.")),
    ]
    first = [Cell("The paper"), *(cell for psnr in theirs for cell in (number(psnr), Cell(ABSENT)))]
    blocks = [[first], ranked_rows(rows, [None, *[PSNR, None] * len(HIGH_RATES)])]
    notes = ["Diff. is ours less the paper's. Our best in bold, second underlined.", *setting_notes(runs, seeds)]
    return Table("clay", "The gap on clay, and two other readings of the paper", headings, blocks, notes)


def _seeds(tjlc: pd.DataFrame) -> Table | None:
    runs = where(tjlc, variant="", rate=HIGH_RATES)
    runs = runs[runs.groupby(["dataset", "rate"])["seed"].transform("size") > 1]
    if runs.empty:
        return None
    seeds = sorted(distinct(runs, "seed"))

    def row(name: str, rate: float, own: pd.DataFrame) -> Row:
        psnr, theirs = own["psnr"].to_numpy(), printed_psnr(name, rate)
        each = [mean_cell(own, "psnr", [name], [seed]) for seed in seeds]
        figures = [over_seeds(psnr), number(np.ptp(psnr)), number(theirs), number(psnr.mean() - theirs, signed=True)]
        return [Cell(name), Cell(percent(rate)), *each, *figures]

    blocks = [
        [row(name, rate, at) for rate, at in own.groupby("rate")] for name, own in runs.groupby("dataset", sort=False)
    ]
    names = ("Data", "Missing", *(f"Seed {seed}" for seed in seeds), "Mean", "Range", "Paper", "Diff.")
    notes = ["Diff. is our mean less the paper's one figure.", *setting_notes(runs, seeds)]
    return Table("seeds", "TJLC's PSNR on several masks", [("", name) for name in names], blocks, notes)
