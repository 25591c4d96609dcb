"""Convergence plots, and PSNR against missing rate, noise and time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from tjlc.experiments.report.drawing import Image, Looks, finish, legend, panels
from tjlc.experiments.report.runs import CONVERGENCE_TENSORS, RATES, best_entry, in_table_order, percent, where
from tjlc.experiments.store.records import Record

_RE = "RE, the squared relative change"
# Not the methods' colours: here every line is TJLC.
_TENSOR_LINES = (("#00224e", "-"), ("#35456c", "--"), ("#666970", "-."), ("#948e77", ":"), ("#c8b866", "-"))


def representatives(runs: pd.DataFrame) -> pd.DataFrame:
    """One setting of each method on each problem: its presets if they were run, else its best by mean PSNR."""
    chosen = []
    for _, own in runs.groupby(["data", "method"], sort=False):
        for column in ("variant", "effort"):
            own = where(own, **{column: ""}) if (own[column] == "").any() else own
        chosen.append(where(own, entry=best_entry(own)))
    return pd.concat(chosen)


def _plot_error(panel: Axes, record: Record, **style: Any) -> Any:
    # While everything is thresholded nothing moves, and 0 has no place on a logarithmic axis.
    errors = np.array([change or np.nan for change in record["history"]["change"]], float) ** 2
    (line,) = panel.plot(np.arange(1, len(errors) + 1), errors, **style)
    if np.isfinite(errors).any():
        panel.set_yscale("log")
    panel.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return line


def _crop_rounding_noise(panel: Axes) -> None:
    """Before a solver gets going its RE is rounding noise, far below where any run ends."""
    ends = [y[-1] for line in panel.lines if len(y := np.asarray(line.get_ydata())) and y[-1] > 0]
    if ends:
        panel.set_ylim(min(ends) / 10, panel.dataLim.ymax * 3)


def _at_commonest_rate(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each dataset's runs at the highest of the missing rates that most methods have, under a title."""
    shown = {}
    for data, own in runs.groupby("data", sort=False):
        _, rate = max((at["method"].nunique(), rate) for rate, at in own.groupby("rate"))
        shown[f"{data}, {percent(rate)} missing"] = where(own, rate=rate)
    return shown


def paper_convergence(cells: pd.DataFrame) -> Iterator[Image]:
    for rate in RATES:
        runs = where(cells, method="tjlc", dataset=CONVERGENCE_TENSORS, rate=rate).drop_duplicates("dataset")
        if runs.empty:
            continue
        figure, (panel,) = panels([f"TJLC, {percent(rate)} missing"], "Iteration", _RE)
        lines = {}
        for run in runs.itertuples():
            colour, dashes = _TENSOR_LINES[CONVERGENCE_TENSORS.index(run.dataset)]
            lines[run.data] = _plot_error(panel, run.record, color=colour, linestyle=dashes)
        _crop_rounding_noise(panel)
        legend(figure, lines)
        yield finish(figure, f"convergence_{100 * rate:.0f}", f"TJLC's convergence at {percent(rate)} missing")


def _method_legend(lines: dict[tuple[str, str], Any]) -> dict[str, Any]:
    order = in_table_order({method for method, _ in lines})
    return {entry: lines[method, entry] for method, entry in sorted(lines, key=lambda key: order.index(key[0]))}


def convergence(runs: pd.DataFrame, looks: Looks) -> Iterator[Image]:
    shown = _at_commonest_rate(runs[runs["iterations"] > 0])
    if not shown:
        return
    figure, axes = panels(list(shown), "Iteration", "RE")
    lines = {}
    for panel, own in zip(axes, shown.values(), strict=True):
        for run in own.drop_duplicates("method").itertuples():
            lines[run.method, run.entry] = _plot_error(panel, run.record, markevery=20, **looks[run.method])
        _crop_rounding_noise(panel)
    legend(figure, _method_legend(lines))
    yield finish(figure, "convergence", f"{_RE}, by iteration")


def _psnr_lines(groups: dict[str, pd.DataFrame], looks: Looks, along: str, x: str, xlabel: str) -> Any:
    """A panel for each group and a line for each method, through its values of `along`; bars span the seeds."""
    figure, axes = panels(list(groups), xlabel, "PSNR (dB)")
    lines = {}
    for panel, runs in zip(axes, groups.values(), strict=True):
        for (method, entry), own in runs[np.isfinite(runs["psnr"])].groupby(["method", "entry"], sort=False):
            points = own.groupby(own[along].to_numpy()).agg(x=(x, "mean"), y=("psnr", "mean"), sd=("psnr", "std"))
            (lines[method, entry],) = panel.plot(points["x"], points["y"], **looks[method])
            panel.vlines(points["x"], points["y"] - points["sd"], points["y"] + points["sd"], looks[method]["color"])
        panel.grid(alpha=0.25)
    if lines:
        legend(figure, _method_legend(lines))
    return figure


def psnr(runs: pd.DataFrame, looks: Looks) -> Iterator[Image]:
    bars = "; bars are one standard deviation over seeds" * (runs["seed"].nunique() > 1)
    by_data = runs.assign(missing=100 * runs["rate"]).groupby("data", sort=False)
    if groups := {data: own for data, own in by_data if own["rate"].nunique() > 1}:
        figure = _psnr_lines(groups, looks, "rate", "missing", "Missing (%)")
        yield finish(figure, "psnr_by_missing_rate", f"PSNR against missing rate{bars}")

    by_problem = runs.groupby(["noiseless", "rate"], sort=False)
    if groups := {f"{data}, {percent(rate)}": own for (data, rate), own in by_problem if own["noise"].nunique() > 1}:
        figure = _psnr_lines(groups, looks, "noise", "noise", "Noise (share of the data's range)")
        yield finish(figure, "psnr_by_noise", f"PSNR against noise{bars}")

    if groups := _at_commonest_rate(runs[runs["cpu_seconds"] > 0]):
        figure = _psnr_lines(groups, looks, "rate", "cpu_seconds", "CPU time (s)")
        for panel in figure.axes:
            logarithmic(panel)
            for line in panel.lines:
                line.set(linestyle="", markersize=6)
        yield finish(figure, "psnr_by_time", f"Final PSNR against CPU time{bars}")


def logarithmic(panel: Axes) -> None:
    """A logarithmic x axis with plain numbers, if the values span more than a factor of 10."""
    low, high = panel.dataLim.intervalx
    if 0 < 10 * low < high:
        panel.set_xscale("log")
        panel.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
        panel.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        panel.xaxis.set_minor_formatter(ticker.NullFormatter())
