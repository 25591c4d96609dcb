"""The tables of the target `field`, which sets the paper's methods beside the newer ones on three kinds of data."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from tjlc.datasets.catalog import SUITES
from tjlc.experiments.report.frame import row_names, where
from tjlc.experiments.report.general.summary import row_choices
from tjlc.experiments.report.indices import known_indices
from tjlc.experiments.report.notes import data_notes, listed, rank_note, seed_note, time_notes
from tjlc.experiments.report.paper.selection import preset_notes
from tjlc.experiments.report.pivot import Dimension, Pick, Values, data_of, indices_of, pivot, rates_of
from tjlc.experiments.report.seeds import shared_seeds
from tjlc.experiments.report.style import method_style
from tjlc.experiments.report.table import COSTS, Cell, Table


class Part(NamedTuple):
    """The cases of one table. A test holds them to conf/experiment/field.yaml."""

    suite: str
    rates: Sequence[float]
    indices: Sequence[str]
    caption: str
    is_averaged: bool = True


PARTS = {
    "field_scenes": Part("cave", (0.9, 0.95, 0.99), ["psnr"], "Mean of the four CAVE scenes"),
    "field_photos": Part("photos", (0.7, 0.9), ["psnr", "ssim"], "Mean of the four photographs"),
    # The two traffic tensors count different things, so their errors are not averaged.
    "field_traffic": Part("traffic", (0.7, 0.9), ["rmse"], "The two traffic tensors", is_averaged=False),
}


def tables(runs: pd.DataFrame) -> list[Table]:
    """Return one table per kind of data, if two or more methods have every case of the target."""
    runs = where(runs, problem="", variant="", stopping_rule="")
    parts = {name: where(runs, dataset=SUITES[part.suite], rate=part.rates) for name, part in PARTS.items()}
    cases = pd.concat(parts.values()).drop_duplicates(["row_name", "dataset", "rate"])["row_name"].value_counts()
    complete = list(cases.index[cases == sum(len(SUITES[part.suite]) * len(part.rates) for part in PARTS.values())])
    return [_table(name, where(own, row_name=complete)) for name, own in parts.items()] if len(complete) > 1 else []


def _tuning_notes(method: str, part: Part) -> list[str]:
    """Return a footnote if the method's defaults were chosen on any of a table's datasets."""
    tuned_on = [data for data in SUITES[part.suite] if data in method_style(method).tuned_on]
    return [f"Its defaults were chosen on {listed(tuned_on)}."] if tuned_on else []


def _table(name: str, runs: pd.DataFrame) -> Table:
    part, seeds, values, presets = PARTS[name], shared_seeds(runs), Values(runs), preset_notes(runs)
    indices = [index for index in known_indices(runs) if index.name in part.indices]

    def cell(pick: Pick) -> Cell:
        assert pick.index
        found = values.cell(pick, seeds, pick.index.digits)
        return found.noting(*presets(pick)) if pick.index == indices[0] else found

    across = [rates_of(part.rates), indices_of([*indices, COSTS["cpu"]])]
    if not part.is_averaged:
        across.insert(0, Dimension("Data", data_of(runs).choices[: len(SUITES[part.suite])]))
    caveats = [(*run.caveats, *_tuning_notes(run.method, part)) for run in runs.itertuples()]
    methods = Dimension("Method", row_choices(runs.assign(caveats=caveats), row_names(runs)))
    layout = pivot([methods], across, cell, Pick(data=tuple(SUITES[part.suite])), unranked=[COSTS["cpu"]])
    notes = [rank_note(indices), seed_note(runs, seeds), *time_notes(runs), *data_notes(runs)]
    return Table(name, part.caption, *layout, notes)
