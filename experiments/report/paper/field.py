"""The tables of the target `field`: every method on five kinds of data that anybody can download."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from tjlc.datasets.catalog import SUITES
from tjlc.experiments.report.frame import row_names, where
from tjlc.experiments.report.general.summary import row_choices
from tjlc.experiments.report.indices import known_indices
from tjlc.experiments.report.notes import data_notes, listed, rank_note, row_name_cell, seed_note, time_notes
from tjlc.experiments.report.pivot import Dimension, Pick, Values, data_of, indices_of, pivot, rates_of
from tjlc.experiments.report.seeds import shared_seeds
from tjlc.experiments.report.style import kind_style, method_style
from tjlc.experiments.report.table import COSTS, PSNR, Cell, Table, number, ranked_rows
from tjlc.metrics import Index

_HIGH, _LOW = (0.9, 0.95, 0.99), (0.7, 0.9)
_PLACE = Index("place", "Mean place", True)


class Part(NamedTuple):
    """The cases of one table. A test holds them to conf/experiment/field.yaml."""

    datasets: Sequence[str]
    rates: Sequence[float]
    indices: Sequence[str]
    caption: str
    is_averaged: bool = True


PARTS = {
    "field_volume": Part(["brain40"], _HIGH, ["psnr"], "The volume brain40"),
    "field_scenes": Part(SUITES["cave"], _HIGH, ["psnr"], "Mean of the four CAVE scenes"),
    "field_pines": Part(["pines"], _HIGH, ["psnr"], "The scene pines"),
    "field_clips": Part(["akiyo30", "bus"], _HIGH, ["psnr"], "The two clips", is_averaged=False),
    "field_photos": Part(SUITES["photos"], _LOW, ["psnr", "ssim"], "Mean of the four photographs"),
    # The two traffic tensors count different things, so their errors are not averaged.
    "field_traffic": Part(SUITES["traffic"], _LOW, ["rmse"], "The two traffic tensors", is_averaged=False),
}


def tables(runs: pd.DataFrame) -> list[Table]:
    """Return a table for each part of which two or more methods have every case, after one that sums them up.

    A study with only one such part gets none, because it was hardly made by this target.
    """
    runs = where(runs, problem="", stopping_rule="")
    parts = {name: own for name, part in PARTS.items() if not (own := _complete_runs(runs, part)).empty}
    if len(parts) < 2:
        return []
    return [*_overview(parts), *(_table(name, own) for name, own in parts.items())]


def _complete_runs(runs: pd.DataFrame, part: Part) -> pd.DataFrame:
    runs = where(runs, dataset=part.datasets, rate=part.rates)
    cases = runs.drop_duplicates(["row_name", "dataset", "rate"])["row_name"].value_counts()
    complete = list(cases.index[cases == len(part.datasets) * len(part.rates)])
    return where(runs, row_name=complete if len(complete) > 1 else [])


def _with_tuning_caveats(runs: pd.DataFrame) -> pd.DataFrame:
    """Give a method a footnote if its defaults were chosen on any of these datasets."""

    def notes(method: str) -> list[str]:
        tuned_on = [name for name in method_style(method).tuned_on if name in datasets]
        return [f"Its defaults were chosen on {listed(tuned_on)}."] if tuned_on else []

    datasets = set(runs["dataset"])
    return runs.assign(caveats=[(*run.caveats, *notes(run.method)) for run in runs.itertuples()])


def _table(name: str, runs: pd.DataFrame) -> Table:
    part, seeds, values = PARTS[name], shared_seeds(runs), Values(runs)
    indices = [index for index in known_indices(runs) if index.name in part.indices]

    def cell(pick: Pick) -> Cell:
        assert pick.index
        return values.cell(pick, seeds, pick.index.digits)

    across = [rates_of(part.rates), indices_of([*indices, COSTS["cpu"]])]
    if not part.is_averaged:
        across.insert(0, Dimension("Data", data_of(runs).choices[: len(part.datasets)]))
    methods = Dimension("Method", row_choices(_with_tuning_caveats(runs), row_names(runs)))
    layout = pivot([methods], across, cell, Pick(data=tuple(part.datasets)), unranked=[COSTS["cpu"]])
    notes = [rank_note(indices), seed_note(runs, seeds), *time_notes(runs), *data_notes(runs)]
    return Table(name, part.caption, *layout, notes)


def _overview(parts: dict[str, pd.DataFrame]) -> list[Table]:
    """Return a table of the methods that have all of these parts, from the best mean place down."""
    runs = pd.concat(parts.values())
    runs = where(runs, row_name=list(set.intersection(*(set(own["row_name"]) for own in parts.values()))))
    if runs["row_name"].nunique() < 2:
        return []
    seeds = shared_seeds(runs)
    runs = _with_tuning_caveats(where(runs, seed=seeds))
    is_traffic = runs["kind"] == "traffic"
    (rmse,) = (index for index in known_indices(runs) if index.name == "rmse")
    cases = runs.assign(loss=runs["rmse"].where(is_traffic, -runs["psnr"])).groupby(["dataset", "rate", "seed"])
    places = cases["loss"].rank(na_option="bottom").groupby(runs["row_name"]).mean()

    columns = [(_PLACE, ("", _PLACE.label), places, 1)]
    for kind, own in runs[~is_traffic].groupby("kind"):
        columns.append((PSNR, ("PSNR", kind_style(kind).label), own.groupby("row_name")["psnr"].mean(), 2))
    for dataset, own in runs[is_traffic].groupby("dataset"):
        columns.append((rmse, ("RMSE", dataset), own.groupby("row_name")["rmse"].mean(), 1))
    minutes = runs.groupby("row_name")["cpu_seconds"].sum(min_count=1) / 60 / len(seeds)
    rows = [
        [
            row_name_cell(where(runs, row_name=name)),
            *(number(means[name], digits) for _, _, means, digits in columns),
            number(minutes[name], 1),
        ]
        for name in places.sort_values(kind="stable").index
    ]
    block = ranked_rows(rows, [None, *(column[0] for column in columns), None])
    headings = [("", "Method"), *(column[1] for column in columns), ("", "CPU minutes")]
    meaning = (
        f"The place is by PSNR, or by RMSE for traffic, over {len(runs.drop_duplicates(['dataset', 'rate']))} cases. "
        "PSNR and RMSE are means over the datasets and the missing rates, and the minutes are those of all the cases."
    )
    # Every method has the same cases, so the sums are comparable if the methods were timed alike within each case.
    unlike = {note for _, case in cases for note in time_notes(case)}
    notes = [meaning, rank_note([_PLACE, rmse]), seed_note(runs, seeds, spread=False), *unlike]
    return [Table("field_overview", "Every method on open data", headings, [block], [*notes, *data_notes(runs)])]
