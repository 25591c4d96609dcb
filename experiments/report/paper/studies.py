"""Tables of the experiments that the paper lacks: TJLC+, the ablations, more masks, and the clay gap."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tjlc.experiments.report.frame import distinct, percent, settings, where
from tjlc.experiments.report.general.summary import with_time_ratios
from tjlc.experiments.report.notes import RANK_NOTE
from tjlc.experiments.report.paper.comparison import printed_psnr
from tjlc.experiments.report.paper.selection import GROUP_LABELS, GROUPS, HIGH_RATES, by_method, setting_notes
from tjlc.experiments.report.pivot import Choice, Dimension, Pick, Values, pivot, rates_of
from tjlc.experiments.report.seeds import shared_seeds
from tjlc.experiments.report.style import method_style
from tjlc.experiments.report.table import ABSENT, PSNR, SSIM, Cell, Table, difference, number, over_seeds
from tjlc.metrics import STANDARD_INDICES, Index

BEYOND_METHODS = {"tjlc": "TJLC", "tctv": "t-CTV", "tjlc_plus": "TJLC+"}
BEYOND_RATES = (0.98, 0.99)
TUNED_ON = method_style("tjlc_plus").tuned_on
_TUNED_NOTE = "TJLC+'s defaults were chosen on this tensor (for the MRI, on a crop of it)."
_PRINTED = "The paper"


class Variants(NamedTuple):
    """A study that changes TJLC's parameters. A test holds each of these to its target in conf/experiment/."""

    tensors: tuple[str, ...]
    rates: tuple[float, ...]
    changes: dict[str, dict[str, Any]]
    """The changed parameters, by the title of their row."""

    def runs_among(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Return the study's runs, or none if only the unchanged method was run."""
        variants = list(map(settings, self.changes.values()))
        own = where(runs, method="tjlc", dataset=self.tensors, rate=self.rates, variant=variants)
        return own if (own["variant"] != "").any() else own.iloc[:0]

    def rows(self, heading: str) -> Dimension:
        """Return one choice for each variant, which picks its runs from `Values(runs, who="variant")`."""
        return Dimension(heading, [Choice(title, Pick(settings(changed))) for title, changed in self.changes.items()])


VARIANTS = {
    "ablations": Variants(
        GROUPS["msi"],
        (0.95,),
        {
            "Both terms": {},
            "Tucker terms only": {"terms": "tucker"},
            "Tubal terms only": {"terms": "tubal"},
            "Both terms, literal order": {"order": "literal"},
        },
    ),
    "clay": Variants(
        ("clay",),
        HIGH_RATES,
        {
            "Printed parameters": {},
            "α11 = 0.1": {"alpha": [0.1, 0.001, 1, 0.1, 1, 0.001]},
            "Literal order": {"order": "literal"},
        },
    ),
}


def beyond_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that compare TJLC with TJLC+ and t-CTV, or none if only TJLC was run."""
    runs = where(runs, method=list(BEYOND_METHODS), rate=BEYOND_RATES, variant="")
    return runs if (runs["method"] != "tjlc").any() else runs.iloc[:0]


def tables(runs: pd.DataFrame) -> list[Table]:
    beyond = beyond_runs(runs)
    tjlc = where(runs, method="tjlc")
    found = [] if beyond.empty else [_beyond(beyond, PSNR, "beyond"), _beyond(beyond, SSIM, "beyond_ssim")]
    return found + [table for table in (_ablations(tjlc), _seeds(tjlc), _clay(tjlc)) if table is not None]


def _beyond(runs: pd.DataFrame, index: Index, name: str) -> Table:
    seeds, values = shared_seeds(runs), by_method(runs)

    def cell(pick: Pick) -> Cell:
        if pick.statistic is None:
            return values.cell(pick, seeds)
        rates = BEYOND_RATES if pick.rate is None else [pick.rate]
        picks = [replace(pick, row_name=method, rate=rate) for method in ("tjlc_plus", "tjlc") for rate in rates]
        if any(values.lacking(each, seeds) for each in picks):
            return Cell(ABSENT)
        plus, tjlc = np.reshape([values.by_seed(each, seeds) for each in picks], (2, len(rates), -1)).mean(axis=1)
        return over_seeds(plus - tjlc, signed=True, rough=True)

    def tensor_cell(pick: Pick) -> Cell:
        (tensor,) = pick.data or ()
        return Cell(tensor, notes=(_TUNED_NOTE,) if tensor in TUNED_ON else ())

    columns = []
    for rate in BEYOND_RATES:
        picks = {label: Pick(method, rate=rate) for method, label in BEYOND_METHODS.items()}
        picks["Gain"] = Pick(rate=rate, statistic="gain")
        columns += [Choice(title, pick, group=f"{percent(rate)} missing") for title, pick in picks.items()]
    across, blocks = Dimension("", [*columns, Choice("Mean gain", Pick(statistic="gain"))]), []
    for group, whole in GROUPS.items():
        if not (tensors := tuple(tensor for tensor in whole if tensor in distinct(runs, "dataset"))):
            continue
        rows = [Choice(tensor, Pick(data=(tensor,)), tensor_cell) for tensor in tensors]
        if len(tensors) > 1:
            others = tuple(tensor for tensor in tensors if tensor not in TUNED_ON)
            for title, data in (("mean", tensors), ("mean of those not tuned on", others)):
                if data:
                    rows.append(Choice(f"{GROUP_LABELS[group]}, {title}", Pick(data=data, in_a_mean=True)))
        headings, block = pivot([Dimension("Data", rows)], [across], cell, Pick(index=index))
        blocks += block
    notes = ["Gain is TJLC+ less TJLC on the same mask. Best in bold, second underlined.", *setting_notes(runs, seeds)]
    return Table(name, f"Beyond the paper: {index.label}", headings, blocks, notes)


def variant_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that belong to the ablations or to the study of clay."""
    return pd.concat(study.runs_among(runs) for study in VARIANTS.values())


def _ablations(tjlc: pd.DataFrame) -> Table | None:
    study = VARIANTS["ablations"]
    if (runs := study.runs_among(tjlc)).empty:
        return None
    (rate,), seeds, values = study.rates, shared_seeds(runs), Values(runs, who="variant", what="dataset")
    scenes = tuple(scene for scene in study.tensors if scene in distinct(runs, "dataset"))
    columns = [Choice(scene, Pick(data=(scene,), index=PSNR), group="PSNR") for scene in scenes]
    columns += [Choice(index.label, Pick(data=scenes, index=index), group="Mean") for index in STANDARD_INDICES]
    layout = pivot(
        [study.rows("TJLC with")], [Dimension("", columns)], lambda at: values.cell(at, seeds), Pick(rate=rate)
    )
    notes = ["Tucker terms are the mode unfoldings (p = q), tubal terms the pairs of modes (p < q).", RANK_NOTE]
    return Table("ablations", f"Ablations at {percent(rate)} missing", *layout, [*notes, *setting_notes(runs, seeds)])


def _clay(tjlc: pd.DataFrame) -> Table | None:
    study = VARIANTS["clay"]
    if (runs := study.runs_among(tjlc)).empty:
        return None
    seeds, values = shared_seeds(runs), Values(runs, who="variant", what="dataset")

    def cell(pick: Pick) -> Cell:
        assert pick.rate
        theirs = printed_psnr("clay", pick.rate)
        if pick.row_name == _PRINTED:
            return Cell(ABSENT) if pick.statistic else number(theirs)
        ours = values.cell(pick, seeds)
        return difference(ours, theirs) if pick.statistic else ours

    across = [rates_of(study.rates), Dimension("", [Choice("PSNR", Pick()), Choice("Diff.", Pick(statistic="diff"))])]
    fixed = Pick(data=study.tensors, index=PSNR)
    _, printed = pivot([Dimension("", [Choice(_PRINTED, Pick(_PRINTED))])], across, cell, fixed)
    headings, ours = pivot([study.rows("TJLC on clay")], across, cell, fixed)
    notes = ["Diff. is ours less the paper's. Our best in bold, second underlined.", *setting_notes(runs, seeds)]
    return Table("clay", "The gap on clay, and two other readings of the paper", headings, printed + ours, notes)


def _seeds(tjlc: pd.DataFrame) -> Table | None:
    runs = where(tjlc, variant="", rate=HIGH_RATES)
    runs = runs[runs.groupby(["dataset", "rate"])["seed"].transform("size") > 1]
    if runs.empty:
        return None
    values, seeds = by_method(runs), {f"Seed {seed}": seed for seed in sorted(distinct(runs, "seed"))}

    def cell(pick: Pick) -> Cell:
        assert pick.data and pick.rate and pick.statistic
        if pick.statistic in seeds:
            return values.cell(pick, [seeds[pick.statistic]])
        if not values.seeds(pick):
            return Cell(ABSENT)
        psnr, theirs = values.by_seed(pick, values.seeds(pick)), printed_psnr(pick.data[0], pick.rate)
        return {
            "Mean": over_seeds(psnr),
            "Range": number(np.ptp(psnr)),
            "Paper": number(theirs),
            "Diff.": number(psnr.mean() - theirs, signed=True),
        }[pick.statistic]

    data = Dimension("Data", [Choice(name, Pick(data=(name,))) for name in distinct(runs, "dataset")])
    columns = [Choice(title, Pick(statistic=title)) for title in (*seeds, "Mean", "Range", "Paper", "Diff.")]
    layout = pivot([data, rates_of(HIGH_RATES, across=False)], [Dimension("", columns)], cell, Pick("tjlc", index=PSNR))
    notes = ["Diff. is our mean less the paper's one figure.", *setting_notes(runs, list(seeds.values()))]
    return Table("seeds", "TJLC's PSNR on several masks", *layout, notes)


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
