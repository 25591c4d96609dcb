"""The table of the target `factors`: every penalty on every set of unfoldings, with every transform."""

import re

import pandas as pd

from tjlc.experiments.report.frame import distinct, percent, where
from tjlc.experiments.report.notes import listed, rank_note
from tjlc.experiments.report.paper.selection import GROUPS, by_method, setting_notes
from tjlc.experiments.report.pivot import Pick, Values
from tjlc.experiments.report.seeds import shared_seeds
from tjlc.experiments.report.table import ABSENT, PSNR, Cell, Row, Table, plain_headings, ranked

_RATE = 0.95
_VARIANT = re.compile(r"(\w+) on (modes|tubal|pairs|joint) with (dft|dct|pca)")
"""The form of the variants' names in conf/experiment/factors.yaml."""


def own_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that the target has named."""
    names = list(filter(_VARIANT.fullmatch, distinct(runs, "variant_name")))
    return where(runs, variant_name=names, dataset=GROUPS["msi"], rate=_RATE)


def tables(runs: pd.DataFrame) -> list[Table]:
    """Return the mean PSNR, with one column for each penalty. All the cells are ranked together."""
    if (named := own_runs(runs)).empty:
        return []
    scenes, seeds = tuple(distinct(named, "dataset")), shared_seeds(named)
    values = Values(named, who="variant_name", what="dataset")
    names = distinct(named.sort_values("variant_place"), "variant_name")
    means = ranked([values.cell(Pick(name, scenes, _RATE, PSNR), seeds, digits=2) for name in names], PSNR)
    cells = {tuple(_VARIANT.findall(name)[0]): mean for name, mean in zip(names, means, strict=True)}
    penalties = list(dict.fromkeys(key[0] for key in cells))
    blocks: dict[str, list[Row]] = {}
    for unfoldings, transform in dict.fromkeys(key[1:] for key in cells):
        lead = [Cell(unfoldings), Cell("none" if unfoldings == "modes" else transform)]
        row = [cells.get((penalty, unfoldings, transform), Cell(ABSENT)) for penalty in penalties]
        blocks.setdefault(unfoldings, []).append(lead + row)

    notes = ["LC is the norm of TJLC, which has no other transform. Every cell was tuned alike.", rank_note([PSNR])]
    printed = by_method(where(runs, method="tjlc", variant="")).cell(Pick("tjlc", scenes, _RATE, PSNR), seeds, digits=2)
    if printed.numeric:
        notes.append(f"TJLC with the paper's parameters has {printed.text} dB.")
    caption = f"What makes TJLC good: mean PSNR on {listed(scenes)} at {percent(_RATE)} missing"
    headings = plain_headings("Unfoldings", "Transform", *penalties)
    return [Table("factors", caption, headings, list(blocks.values()), [*notes, *setting_notes(named, seeds)])]
