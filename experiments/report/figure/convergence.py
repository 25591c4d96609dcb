"""Convergence: a quantity that each iteration of a solve reports, against the iteration or the time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.experiments.report.figure.lines import Layout, Lines, spans_decades
from tjlc.experiments.report.figure.scenes import Scene, notes_on
from tjlc.experiments.report.frame import distinct
from tjlc.experiments.report.notes import listed, time_notes
from tjlc.experiments.report.render import column
from tjlc.experiments.report.render.column import PaperFigure
from tjlc.experiments.store.records import Record

SQUARED_CHANGE = "squared_change"
"""The TJLC paper plots this, and calls it RE."""
_LABELS = {
    "change": "Relative change",
    SQUARED_CHANGE: "Squared relative change",
    "residual": "Residual",
    "psnr": "PSNR (dB)",
}
_FALLING = ("change", SQUARED_CHANGE, "residual")


def series_of(record: Record, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the solver's seconds and the values of one quantity. Both are empty if the record lacks it."""
    history = dict(record.history)
    seconds, values = history["seconds"], history.get("change" if name == SQUARED_CHANGE else name, [])
    if name == "psnr" and record.trace:
        seconds, values = record.trace.seconds, record.trace.psnr
    found = np.array(values, float) ** (2 if name == SQUARED_CHANGE else 1)
    # While everything is thresholded nothing moves, and 0 has no place on a logarithmic axis.
    found[~np.isfinite(found) | ((found == 0) & (name in _FALLING))] = np.nan
    return np.array(seconds, float), found


def draw(shown: Sequence[Scene], names: Sequence[str], y: str, layout: Layout, *, by_time: bool = False) -> PaperFigure:
    """Return a panel for each scene with a line for each method. One method alone gets a line for each dataset."""
    every = pd.concat(scene.runs for scene in shown)
    runs = every[[bool(np.isfinite(series_of(record, y)[1]).any()) for record in every["record"]]]
    if runs.empty:
        raise TjlcError(_explain(every, y))
    groups = {scene.title: own for scene in shown if len(own := runs[runs.index.isin(scene.runs.index)])}
    by, (name, *others) = "row_name", distinct(runs, "row_name")
    if not others and runs["data"].nunique() > 1:
        by, names, layout = "data", distinct(runs, "data"), replace(layout, methods=())
        groups = {f"{name}, {layout.wording.phrase(rate)}": own for rate, own in runs.groupby("rate", sort=False)}
    lines, label = Lines(runs, names, layout, by), layout.wording.name(_LABELS.get(y, y), y)
    figure, axes = layout.panels(list(groups))
    for panel, own in zip(axes, groups.values(), strict=True):
        for line, record in zip(own[by], own["record"], strict=True):
            seconds, values = series_of(record, y)
            # A trace ends with the result, which a method may have refined after its last iteration.
            steps = np.minimum(np.arange(1, len(values) + 1), max(record.iterations or 0, len(values) - 1, 1))
            x = seconds[: len(values)] if by_time else steps
            lines.plot_series(panel, line, values[: len(x)], x)
        _scale(panel, y, by_time)
        column.label_axes(panel, "Solver time (s)" if by_time else "Iteration", label)
    lines.finish(figure)
    notes = [*notes_on(runs, layout.wording), *(time_notes(runs) if by_time else ())]
    if lacking := distinct(every.drop(runs.index), "row_name"):
        notes.append(f"Not recorded, and so not drawn, for some or all runs of {listed(lacking)}.")
    return PaperFigure(figure, f"{label} {'during the solve' if by_time else 'at each iteration'}.", notes)


def _scale(panel: Axes, y: str, by_time: bool) -> None:
    times, curves = ([np.asarray(line.get_data()[n], float) for line in panel.lines] for n in (0, 1))
    if not by_time:
        panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        panel.set_xlim(0, 1.04 * np.concatenate(times).max())
    elif spans_decades(np.concatenate(times), 100):
        panel.set_xscale("log")
    if y in _FALLING:
        panel.set_yscale("log")
        # Before a solver gets going these are rounding noise, far below where any run ends.
        ends = [curve[np.isfinite(curve)][-1] for curve in curves]
        panel.set_ylim(min(ends) / 3, np.nanmax(np.concatenate(curves)) * 2)
    elif y != "psnr" and spans_decades(np.concatenate(curves), 100):
        panel.set_yscale("log")


def _explain(runs: pd.DataFrame, y: str) -> str:
    if y == "psnr":
        return "no chosen run has recorded its PSNR during the solve. Give their command again with trace=true."
    known = [name for record in runs["record"] for name, values in record.history if values and name != "seconds"]
    if not (known := list(dict.fromkeys(known))):
        return "no chosen run has recorded any iterations. A method reports them as a subclass of tjlc.Method."
    return f"no chosen run has recorded values of {y!r}.{did_you_mean(y, known)} --y takes: {listed(known)}, psnr."
