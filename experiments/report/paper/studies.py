"""Tables of the experiments that the paper lacks: TJLC+, the ablations, more masks, and the clay gap."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from omegaconf import OmegaConf

from tjlc.experiments.config.compose import CONF, plain
from tjlc.experiments.config.suites import SUITES
from tjlc.experiments.report.frame import distinct, percent, settings, shared_seeds, where
from tjlc.experiments.report.general.summary import with_time_ratios
from tjlc.experiments.report.notes import RANK_NOTE
from tjlc.experiments.report.paper.comparison import printed_psnr
from tjlc.experiments.report.paper.selection import GROUP_LABELS, GROUPS, HIGH_RATES, by_method, setting_notes
from tjlc.experiments.report.pivot import Pick
from tjlc.experiments.report.style import STYLE
from tjlc.experiments.report.table import (
    ABSENT,
    PSNR,
    SSIM,
    Cell,
    Row,
    Table,
    difference,
    number,
    over_seeds,
    ranked,
    ranked_rows,
)
from tjlc.metrics import INDICES, Index

BEYOND_METHODS = {"tjlc": "TJLC", "tctv": "t-CTV", "tjlc_plus": "TJLC+"}
BEYOND_RATES = (0.98, 0.99)
TUNED_ON = STYLE.method("tjlc_plus").tuned_on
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
    seeds, values = shared_seeds(runs), by_method(runs)

    def gain(tensors: Sequence[str], rates: Sequence[float]) -> Cell:
        picks = [Pick(method, tuple(tensors), rate, index) for method in ("tjlc_plus", "tjlc") for rate in rates]
        if any(values.lacking(pick, seeds) for pick in picks):
            return Cell(ABSENT)
        by_seed = [values.by_seed(pick, seeds) for pick in picks]
        plus, tjlc = np.reshape(by_seed, (2, len(rates), len(seeds))).mean(axis=1)
        return over_seeds(plus - tjlc, signed=True)

    def row(title: Cell, tensors: Sequence[str]) -> Row:
        cells = [title]
        for rate in BEYOND_RATES:
            picks = [Pick(method, tuple(tensors), rate, index) for method in BEYOND_METHODS]
            cells += [*ranked([values.cell(pick, seeds) for pick in picks], index), gain(tensors, [rate])]
        return [*cells, gain(tensors, BEYOND_RATES)]

    blocks = []
    for group, tensors in GROUPS.items():
        if where(runs, dataset=tensors).empty:
            continue
        block = [row(Cell(tensor, notes=(_TUNED_NOTE,) if tensor in TUNED_ON else ()), [tensor]) for tensor in tensors]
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
    tensors = [name for word in grid["dataset"] for name in SUITES.get(word, (word,))]
    runs = where(runs, dataset=tensors, rate=grid["missing_rate"], variant=list(names.values()))
    if not (runs["variant"] != "").any():
        return None
    return {label: where(runs, variant=variant) for label, variant in names.items()}, runs


def variant_runs(runs: pd.DataFrame) -> pd.DataFrame:
    found = (_variants(where(runs, method="tjlc"), name) for name in ("ablations", "clay"))
    return pd.concat([runs.iloc[:0], *(pair[1] for pair in found if pair)])


def _tjlc_cell(runs: pd.DataFrame, index: Index, tensors: Sequence[str], rate: float, seeds: Sequence[int]) -> Cell:
    return by_method(runs).cell(Pick("tjlc", tuple(tensors), rate, index), seeds)


def _ablations(tjlc: pd.DataFrame) -> Table | None:
    if (found := _variants(tjlc, "ablations")) is None:
        return None
    variants, runs = found
    scenes, seeds, rate = GROUPS["msi"], shared_seeds(runs), runs["rate"].iloc[0]
    rows = [
        [
            Cell(label),
            *(_tjlc_cell(own, PSNR, [scene], rate, seeds) for scene in scenes),
            *(_tjlc_cell(own, index, scenes, rate, seeds) for index in INDICES),
        ]
        for label, own in variants.items()
    ]
    headings = [
        ("", "TJLC with"),
        *(("PSNR", scene) for scene in scenes),
        *(("Mean", index.label) for index in INDICES),
    ]
    block = ranked_rows(rows, [None, *[PSNR] * len(scenes), *INDICES])
    caption = f"Ablations at {percent(rate)} missing"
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
        for rate, psnr in zip(HIGH_RATES, theirs, strict=True):
            cell = _tjlc_cell(own, PSNR, ["clay"], rate, seeds)
            rows[-1] += [cell, difference(cell, psnr)]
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
        each = [_tjlc_cell(own, PSNR, [name], rate, [seed]) for seed in seeds]
        figures = [over_seeds(psnr), number(np.ptp(psnr)), number(theirs), number(psnr.mean() - theirs, signed=True)]
        return [Cell(name), Cell(percent(rate)), *each, *figures]

    blocks = [
        [row(name, rate, at) for rate, at in own.groupby("rate")] for name, own in runs.groupby("dataset", sort=False)
    ]
    names = ("Data", "Missing", *(f"Seed {seed}" for seed in seeds), "Mean", "Range", "Paper", "Diff.")
    notes = ["Diff. is our mean less the paper's one figure.", *setting_notes(runs, seeds)]
    return Table("seeds", "TJLC's PSNR on several masks", [("", name) for name in names], blocks, notes)


def cost_remarks(runs: pd.DataFrame) -> list[str]:
    """What TJLC+ costs beside TJLC, for under the cost table."""
    plus = where(with_time_ratios(runs), method="tjlc_plus", variant="").dropna(subset="ratio")
    remarks = []
    for group, tensors in GROUPS.items():
        if not (own := where(plus, dataset=tensors)).empty:
            wall, cpu = own["ratio"], own["cpu_ratio"]
            remarks.append(
                f"{GROUP_LABELS[group]}: TJLC+ takes {wall.mean():.2f} times TJLC's wall time on average (at most "
                f"{wall.max():.2f}), and {cpu.mean():.2f} times its CPU time (at most {cpu.max():.2f})."
            )
    return remarks
