"""The paper's figures: its convergence plot, and which slices its picture grids show."""

from collections.abc import Iterator

import pandas as pd

from tjlc.experiments.report.figure import convergence as convergence_figure
from tjlc.experiments.report.figure.lines import Layout
from tjlc.experiments.report.figure.scenes import Scene
from tjlc.experiments.report.frame import percent, row_names, where
from tjlc.experiments.report.general.pictures import Grid, Strip, first_seed
from tjlc.experiments.report.paper.selection import CONVERGENCE_TENSORS, GROUP_LABELS, GROUPS, HIGH_RATES, RATES
from tjlc.experiments.report.render.drawing import Image, for_report

# Each tensor's missing rate and 1-based slice in the paper's grids.
_PAPER_ROWS = {
    "mri": [("mri", 0.95, 50), ("mri", 0.9, 100)],
    "msi": [("clay", 0.95, 15), ("chart_and_stuffed_toy", 0.95, 20), ("balloons", 0.9, 25), ("cd", 0.9, 30)],
    "video": [
        ("akiyo", 0.95, 5),
        ("hall", 0.95, 15),
        ("foreman", 0.95, 20),
        ("news", 0.9, 40),
        ("highway", 0.9, 30),
        ("container", 0.9, 45),
    ],
}
_HIGH_MISSING_SLICES = {"mri": (80, 100, 120), "msi": (5, 15, 25), "video": (5, 20, 35)}


def convergence(cells: pd.DataFrame, layout: Layout) -> list[Image]:
    """Return the paper's plot of TJLC's RE, which is the squared relative change."""
    runs = where(cells, method="tjlc", dataset=CONVERGENCE_TENSORS, rate=RATES).drop_duplicates(["dataset", "rate"])
    runs = runs[[any(record.history.change) for record in runs["record"]]]
    if runs.empty:
        return []
    runs = runs.assign(row_name=runs["label"]).sort_values("rate", ascending=False, kind="stable")
    shown = [Scene(f"{run.data}, {percent(run.rate)} missing", runs.loc[[run.Index]]) for run in runs.itertuples()]
    sheet = layout.for_sheet(runs["rate"].nunique())
    made = convergence_figure.draw(shown, row_names(runs), convergence_figure.SQUARED_CHANGE, sheet)
    return [for_report(made, "convergence_tjlc")]


def grids(cells: pd.DataFrame, beyond: pd.DataFrame) -> list[Grid]:
    """The paper's grids and those beyond it, each with the strips that have runs."""
    found = []
    for grid in [*_paper_grids(first_seed(cells)), *_beyond_grids(first_seed(beyond))]:
        if strips := [strip for strip in grid.strips if not strip.runs.empty]:
            found.append(Grid(grid.name, grid.caption, strips, grid.by_rate))
    return found


def _paper_grids(cells: pd.DataFrame) -> Iterator[Grid]:
    for group, rows in _PAPER_ROWS.items():
        strips = [Strip(f"{name}, {percent(rate)}", where(cells, dataset=name, rate=rate), n) for name, rate, n in rows]
        yield Grid(group, f"{GROUP_LABELS[group]}: each method's recovery", strips)
    high = where(cells, method="tjlc", rate=HIGH_RATES)
    for n in range(3):
        strips = [
            Strip(name, where(high, dataset=name), _HIGH_MISSING_SLICES[group][n])
            for group, tensors in GROUPS.items()
            for name in tensors
        ]
        yield Grid(f"high_missing_{n + 1}", f"TJLC at high missing rates, slice {n + 1} of 3", strips, by_rate=True)


def _beyond_grids(runs: pd.DataFrame) -> Iterator[Grid]:
    for rate, at in runs.groupby("rate"):
        for group, tensors in GROUPS.items():
            strips = [Strip(name, where(at, dataset=name), _HIGH_MISSING_SLICES[group][1]) for name in tensors]
            caption = f"Beyond the paper: {GROUP_LABELS[group]} at {percent(rate)} missing"
            yield Grid(f"beyond_{100 * rate:.0f}_{group}", caption, strips)
