"""What the paper compares, and which runs may stand in its tables."""

from collections.abc import Sequence

import pandas as pd

from tjlc.datasets.catalog import PAPER_DATASETS, PAPER_TENSORS
from tjlc.experiments.report.frame import distinct, joined, where
from tjlc.experiments.report.notes import data_notes, seed_note
from tjlc.experiments.report.pivot import Pick, Values
from tjlc.experiments.report.style import kind_style
from tjlc.experiments.report.table import Row
from tjlc.metrics import STANDARD_INDICES

GROUPS = PAPER_TENSORS
GROUP_LABELS = {group: kind_style(group).label for group in GROUPS}
BASELINES = ("halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp")
PAPER_METHODS = (*BASELINES, "tjlc")
RATES = (0.95, 0.9)
HIGH_RATES = (0.96, 0.98, 0.99)
CONVERGENCE_TENSORS = ("mri", "balloons", "cd", "news", "container")


def on_paper_tensors(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs on the paper's tensors, all on one problem: the paper's own if any run has it, else the commonest."""
    runs = where(runs, dataset=PAPER_DATASETS)
    counts = runs["problem"].value_counts()
    problem = min(counts.index, key=lambda name: (name != "", -counts[name], name), default="")
    runs = where(runs, problem=problem)
    # A run with the usual stopping rule and precision goes before one without.
    cell = ["dataset", "rate", "seed", "method", "variant"]
    return runs.sort_values("stopping_rule", kind="stable").drop_duplicates(cell).sort_index()


def cells(runs: pd.DataFrame) -> pd.DataFrame:
    """Of the runs on the paper's tensors, those that fill its tables: the presets, or a method's only setting."""
    single = runs.groupby(["method", "dataset"])["variant"].transform("nunique") == 1
    return runs[(runs["variant"] == "") | single]


def as_in_the_paper(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that can be held against print: the paper's methods, presets, rates and kind of mask, and no noise."""
    runs = where(runs, method=PAPER_METHODS, variant="", pattern="entries", noise=0, outliers=0)
    return runs[runs["rate"].isin(RATES) | (runs["rate"].isin(HIGH_RATES) & (runs["method"] == "tjlc"))]


def by_method(runs: pd.DataFrame) -> Values:
    return Values(runs, who="method", what="dataset")


def four_indices(values: Values, method: str, tensors: Sequence[str], rate: float, seeds: Sequence[int]) -> Row:
    return [values.cell(Pick(method, tuple(tensors), rate, index), seeds) for index in STANDARD_INDICES]


def setting_notes(runs: pd.DataFrame, seeds: Sequence[int]) -> list[str]:
    """The masks, and each way in which the runs were not the paper's."""
    notes = [seed_note(runs, seeds)]
    if departures := joined(*distinct(runs, "problem"), *distinct(runs, "stopping_rule")):
        notes.append(f"Not the paper's setting: {departures}.")
    return notes + data_notes(runs)
