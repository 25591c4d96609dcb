"""Convergence plots, and quality against missing rate, noise and time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tjlc.experiments.report.frame import counted, percent, row_names, titled, where
from tjlc.experiments.report.indices import leading_index, usual_indices
from tjlc.experiments.report.notes import time_notes
from tjlc.experiments.report.render import escape
from tjlc.experiments.report.render.drawing import Image, finish, legend, logarithmic, panels
from tjlc.experiments.report.seeds import on_common_seeds
from tjlc.experiments.report.style import (
    Looks,
    kind_style,
)
from tjlc.experiments.store.records import Record
from tjlc.metrics import Index

RE = "RE, the squared relative change"
MOST_PANELS = 24

Groups = dict[str, pd.DataFrame]
"""The runs of each panel, under its title."""


def figures(runs: pd.DataFrame, looks: Looks) -> Iterator[Image]:
    """`runs` has one setting of each method, on data with the same usual indices."""
    indices, leading = usual_indices(runs), leading_index(runs)
    runs = runs.assign(missing=100 * runs["rate"])
    bars = "; bars are one standard deviation over seeds" if runs["seed"].nunique() > 1 else ""

    if means := {title: own for title, own in _means_by_kind(runs).items() if own["rate"].nunique() > 1}:
        cells = [(title, own, index) for title, own in means.items() for index in indices]
        figure = line_panels(cells, looks, "missing", "Missing (%)", columns=min(len(indices), 4))
        yield finish(figure, "mean_by_missing_rate", f"The mean over each kind of data against missing rate{bars}")

    by_rate = _first({data: own for data, own in runs.groupby("data", sort=False) if own["rate"].nunique() > 1})
    for index in indices:
        if cells := [(title, own, index) for title, own in by_rate.items() if np.isfinite(own[index.name]).any()]:
            figure = line_panels(cells, looks, "missing", "Missing (%)")
            yield finish(figure, f"{index.name}_by_missing_rate", f"{index.label} against missing rate{bars}")

    by_noise = {
        f"{titled(dataset, problem)}, {percent(rate)}": own
        for (dataset, problem, rate), own in runs.groupby(["dataset", "noiseless_problem", "rate"], sort=False)
        if own["noise"].nunique() > 1
    }
    if cells := [(title, own, leading) for title, own in _first(by_noise).items()]:
        figure = line_panels(cells, looks, "noise", "Noise (share of the data's range)")
        yield finish(figure, f"{leading.name}_by_noise", f"{leading.label} against noise{bars}")

    if cells := [(title, own, leading) for title, own in _at_commonest_rate(runs[runs["cpu_seconds"] > 0]).items()]:
        cells = [(title, with_mean_time(own), index) for title, own, index in cells]
        figure = line_panels(cells, looks, "cpu_seconds", "CPU time (s)", linestyle="", markersize=6)
        logarithmic(figure.axes)
        caption = ". ".join([f"Final {leading.label} against CPU time{bars}", *time_notes(runs)]).removesuffix(".")
        yield finish(figure, f"{leading.name}_by_time", caption)

    if groups := _at_commonest_rate(runs[[record.trace is not None for record in runs["record"]]]):
        yield _traces(groups, looks)
    if groups := _at_commonest_rate(runs[runs["iterations"] > 1]):
        yield _convergence(groups, looks)


def _first(groups: Groups) -> Groups:
    return dict(list(groups.items())[:MOST_PANELS])


def with_mean_time(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(cpu_seconds=runs.groupby("row_name")["cpu_seconds"].transform("mean"))


def _means_by_kind(runs: pd.DataFrame) -> Groups:
    """For each kind of data and problem, return the runs whose setting, rate and seed all of its datasets have."""
    groups = {}
    for (kind, problem), own in runs.groupby(["kind", "problem"], sort=False):
        count = own["data"].nunique()
        whole = on_common_seeds(own, ["row_name", "rate"], "data")
        name = kind_style(kind).label if kind or runs["kind"].nunique() == 1 else "Other data"
        groups[f"{titled(name, problem)}, {counted(count, 'dataset')}"] = whole
    return groups if runs["dataset"].nunique() > 1 else {}


def _at_commonest_rate(runs: pd.DataFrame) -> Groups:
    """Each dataset's runs at the highest of the missing rates that most methods have."""
    shown = {}
    for data, own in runs.groupby("data", sort=False):
        _, rate = max((at["method"].nunique(), rate) for rate, at in own.groupby("rate"))
        shown[f"{data}, {percent(rate)} missing"] = where(own, rate=rate)
    return _first(shown)


def _legend(figure: Figure, lines: dict[str, Any], groups: Sequence[pd.DataFrame]) -> None:
    if lines:
        legend(figure, {row_name: lines[row_name] for row_name in row_names(pd.concat(groups)) if row_name in lines})


def line_panels(
    cells: Sequence[tuple[str, pd.DataFrame, Index]],
    looks: Looks,
    x: str,
    xlabel: str,
    columns: int | None = None,
    height: float | None = None,
    **style: Any,
) -> Figure:
    """Draw one panel per title, with one line per setting of a method. The bars span the seeds."""
    figure, axes = panels([title for title, _, _ in cells], xlabel, "", columns)
    figure.set_figheight(height or figure.get_figheight())
    lines = {}
    for panel, (_, runs, index) in zip(axes, cells, strict=True):
        for (method, row_name), own in runs.groupby(["method", "row_name"], sort=False):
            by_seed = own.groupby([x, "seed"])[index.name].mean().replace(np.inf, np.nan)
            mean, spread = by_seed.groupby(x).mean(), by_seed.groupby(x).std()
            (lines[row_name],) = panel.plot(mean.index, mean, **looks[method], **style)
            if spread.notna().any():
                panel.vlines(mean.index, mean - spread, mean + spread, looks[method]["color"])
        panel.set_ylabel(escape.matplotlib(index.axis_label))
        panel.grid(alpha=0.25)
    _legend(figure, lines, [runs for _, runs, _ in cells])
    return figure


def _traces(groups: Groups, looks: Looks) -> Image:
    figure, axes = panels(list(groups), "Solver time (s)", "PSNR (dB)")
    lines = {}
    for panel, own in zip(axes, groups.values(), strict=True):
        for run in own.drop_duplicates("row_name").itertuples():
            trace = run.record.trace
            (lines[run.row_name],) = panel.plot(trace.seconds, trace.psnr, markevery=[-1], **looks[run.method])
        panel.grid(alpha=0.25)
    logarithmic(axes)
    _legend(figure, lines, list(groups.values()))
    return finish(figure, "psnr_trace", "PSNR during the solve, on the first mask; the marker is the result")


def _convergence(groups: Groups, looks: Looks) -> Image:
    figure, axes = panels(list(groups), "Iteration", "RE")
    lines = {}
    for panel, own in zip(axes, groups.values(), strict=True):
        for run in own.drop_duplicates("row_name").itertuples():
            lines[run.row_name] = plot_change(panel, run.record, markevery=20, **looks[run.method])
        crop_rounding_noise(panel)
    _legend(figure, lines, list(groups.values()))
    return finish(figure, "convergence", f"{RE}, by iteration")


def plot_change(panel: Axes, record: Record, **style: Any) -> Any:
    # While everything is thresholded nothing moves, and 0 has no place on a logarithmic axis.
    errors = np.array([change or np.nan for change in record.history.change], float) ** 2
    (line,) = panel.plot(np.arange(1, len(errors) + 1), errors, **style)
    if np.isfinite(errors).any():
        panel.set_yscale("log")
        panel.yaxis.set_minor_locator(ticker.NullLocator())
    panel.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return line


def crop_rounding_noise(panel: Axes) -> None:
    """Before a solver gets going its RE is rounding noise, far below where any run ends."""
    curves = [np.asarray(line.get_ydata()) for line in panel.lines]
    if ends := [curve[-1] for curve in curves if len(curve) and curve[-1] > 0]:
        panel.set_ylim(min(ends) / 10, panel.dataLim.ymax * 3)
