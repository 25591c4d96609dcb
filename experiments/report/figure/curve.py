"""An index against the missing rate, the noise, the outliers, the time or one parameter."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.figure import points
from tjlc.experiments.report.figure.lines import Layout, Lines, spans_decades
from tjlc.experiments.report.figure.points import TIMES, Axis, Panel, Point
from tjlc.experiments.report.notes import listed
from tjlc.experiments.report.render import column, margins
from tjlc.experiments.report.render.column import PaperFigure
from tjlc.metrics import Index

_RING: dict[str, Any] = {"markersize": 8, "markerfacecolor": "none", "markeredgecolor": "black", "markeredgewidth": 0.7}
_MOST_TICKS = 7


def draw(panels: Sequence[Panel], names: Sequence[str], axis: Axis, layout: Layout) -> PaperFigure:
    """Return a line for each method in each panel. `names` orders the rows. A panel without a curve is left out."""
    wording = layout.wording
    runs, order = points.with_lines(panels, names, [axis], wording)
    found = [(panel, _drawable(points.points_of(panel, runs["line"], [axis], wording), axis)) for panel in panels]
    if not (found := [(panel, curves) for panel, curves in found if curves]):
        raise TjlcError(_explain(runs, panels, axis))
    points.check_count(len(found))
    lines = Lines(runs, order, layout, "line")
    figure, axes = layout.panels([panel.title for panel, _ in found])
    for each, (panel, curves) in zip(axes, found, strict=True):
        if axis.word in TIMES:
            _draw_times(each, curves, lines)
        else:
            _draw_curves(each, curves, lines, axis, panel.shows)
        if panel.shows.fit_digits and spans_decades((p.mean for own in curves.values() for p in own), 100):
            each.set_yscale("log")
        column.label_axes(each, axis.label(wording), panel.shows.axis_label)
    lines.finish(figure)

    drawn = [own for _, curves in found for own in curves.values()]
    every = [point for own in drawn for point in own]
    caption = f"{listed(dict.fromkeys(panel.shows.label for panel, _ in found))} against {axis.noun(wording)}."
    if any(math.isfinite(point.spread) for point in every):
        caption += " A bar is one standard deviation over the seeds."
    if axis.parameter and any(panel.shows.lower_is_better is not None for panel, _ in found):
        caption += " The best value of each line is ringed."
    if axis.parameter and any(len(own) == 1 for own in drawn):
        caption += " A level line is a method that was run with one setting."
    return PaperFigure(figure, caption, points.notes_for(runs, every, [axis], wording))


def _drawable(curves: dict[str, list[Point]], axis: Axis) -> dict[str, list[Point]]:
    """Return the lines of a panel, or none if it would show nothing along its axis."""
    if axis.word in TIMES:
        return {name: own for name, own in curves.items() if own[0].time > 0}
    return curves if any(len(own) > 1 for own in curves.values()) else {}


def _explain(runs: pd.DataFrame, panels: Sequence[Panel], axis: Axis) -> str:
    if not any(np.isfinite(panel.runs[panel.shows.name]).any() for panel in panels):
        return f"no chosen run has a finite value of {panels[0].shows.label}. Choose another index with --indices."
    if axis.word in TIMES:
        return "no chosen run has recorded that time. Choose other runs, or another --x."
    return points.explain_flat(runs, [axis])


def _plot(panel: Axes, lines: Lines, name: str, x: Sequence[float], own: Sequence[Point], **style: Any) -> None:
    means, spreads = np.array([(point.mean, point.spread) for point in own]).T
    means[~np.isfinite(means)] = np.nan
    lines.plot(panel, name, x, means, **style)
    if np.isfinite(spreads).any():
        panel.vlines(x, means - spreads, means + spreads, lines.colour(name), linewidth=0.7)


def _draw_times(panel: Axes, curves: dict[str, list[Point]], lines: Lines) -> None:
    for name, own in curves.items():
        _plot(panel, lines, name, [own[0].time], own, linestyle="", markersize=5)
    if spans_decades((own[0].time for own in curves.values()), 4):
        panel.set_xscale("log")
    panel.margins(0.08)


def _draw_curves(panel: Axes, curves: dict[str, list[Point]], lines: Lines, axis: Axis, index: Index) -> None:
    level = {name: own for name, own in curves.items() if axis.parameter and len(own) == 1}
    swept = {name: own for name, own in curves.items() if name not in level}
    values = points.levels_of([point.place[0] for own in swept.values() for point in own])
    is_numeric = points.are_numbers(values)
    is_wide = is_numeric and bool(axis.parameter) and spans_decades([value for value in values if value > 0], 10)
    # Values such as 0, 0.01, 0.1 and 1 fit neither a linear axis nor a logarithmic one, so they are spaced evenly.
    is_even = not is_numeric or (is_wide and values[0] <= 0 and len(values) <= _MOST_TICKS)
    places = dict(zip(values, range(len(values)) if is_even else values, strict=True))
    for number, (name, own) in enumerate(swept.items()):
        own = sorted(own, key=lambda point: places[point.place[0]])
        aside = 0 if is_numeric else 0.4 * ((number + 0.5) / len(swept) - 0.5)  # Unjoined points stand side by side.
        x = [places[point.place[0]] + aside for point in own]
        _plot(panel, lines, name, x, own, **{} if is_numeric else {"linestyle": ""})
        if axis.parameter and (best := points.best_of(own, index)):
            panel.plot(places[best.place[0]] + aside, best.mean, "o", **_RING)
    for name, own in level.items():
        _plot(panel, lines, name, [places[values[0]], places[values[-1]]], own * 2, linestyle=(0, (4, 1.5)), marker="")
    panel.margins(0.06 if is_numeric else 0.5 / (len(values) - 1), 0.1 if axis.parameter else 0.05)
    if is_wide and values[0] > 0 and not is_even:
        panel.set_xscale("log")
    elif is_even:
        column.name_ticks(panel, values)
    elif len(values) <= _MOST_TICKS:
        ticks = {value: f"{value:g}" for value in values}
        nearest = 0.85 * column.inner_width(panel) * min(np.diff(values)) / np.ptp(values)
        if max(column.text_width(label, column.SMALL) for label in ticks.values()) + 0.02 <= nearest:
            margins.set_ticks(panel.xaxis, ticks)
