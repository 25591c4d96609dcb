"""An index over two parameters, or over a parameter and the missing rate, the noise or the outliers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.figure import points
from tjlc.experiments.report.figure.lines import Layout, spans_decades
from tjlc.experiments.report.figure.points import Axis, Panel, Point
from tjlc.experiments.report.figure.scenes import shown_name
from tjlc.experiments.report.frame import joined
from tjlc.experiments.report.indices import fitted_to
from tjlc.experiments.report.notes import listed
from tjlc.experiments.report.render import column
from tjlc.experiments.report.render.column import SMALL, PaperFigure
from tjlc.experiments.report.table import measured
from tjlc.metrics import Index

_NARROWEST, _BESIDE = 2.4, 1.15  # In inches, these are a panel, and its labels and colour bar.
_MARK = "#D62728"


def draw(panels: Sequence[Panel], names: Sequence[str], axes: Sequence[Axis], layout: Layout) -> PaperFigure:
    """Return a map for each panel and each method that varies along both axes."""
    wording = layout.wording
    runs, order = points.with_lines(panels, names, axes, wording)
    maps = []
    for panel in panels:
        found = points.points_of(panel, runs["line"], axes, wording)
        for name in filter(found.__contains__, order):
            if all(len({point.place[n] for point in found[name]}) > 1 for n in (0, 1)):
                maps.append((name, panel, found[name]))
    if not maps:
        raise TjlcError(points.explain_flat(runs, axes))
    points.check_count(len(maps))
    titles = [joined(shown_name(runs, name, "line"), panel.title) for name, panel, _ in maps]
    figure, drawn = column.panels(titles, layout.width, aspect=0.7, most_columns=max(int(layout.width / _NARROWEST), 1))
    figure.set_layout_engine("constrained")
    for each, (_, panel, own) in zip(drawn, maps, strict=True):
        xs, ys = (points.levels_of([point.place[n] for point in own]) for n in (0, 1))
        is_search = points.are_numbers(xs + ys) and len(xs) * len(ys) > 2 * len(own)
        shown = _draw_search(each, own, panel.shows) if is_search else _draw_grid(each, own, xs, ys, panel)
        column.label_axes(each, *(axis.label(wording) for axis in axes))
        figure.colorbar(shown, ax=each, label=column.wrapped(panel.shows.axis_label, 1.3), pad=0.03)
    caption = listed(dict.fromkeys(panel.shows.label for _, panel, _ in maps))
    caption += f" against {' and '.join(axis.noun(wording) for axis in axes)}."
    if _marks_best(axes) and any(panel.shows.lower_is_better is not None for _, panel, _ in maps):
        caption += " The best setting is marked in red."
        for each, (_, panel, own) in zip(drawn, maps, strict=True):
            _mark_best(each, own, panel.shows)
    used = runs[runs["line"].isin([name for name, _, _ in maps])]
    return PaperFigure(figure, caption, points.notes_for(used, [p for *_, own in maps for p in own], axes, wording))


def _marks_best(axes: Sequence[Axis]) -> bool:
    """The best place along the missing rate or the noise is only the easiest task."""
    return all(axis.parameter for axis in axes)


def _colours(index: Index) -> str:
    return "viridis_r" if index.lower_is_better else "viridis"


def _draw_search(panel: Axes, own: Sequence[Point], index: Index) -> Any:
    """Draw settings that lie on no grid as dots."""
    xs, ys = zip(*(point.place for point in own), strict=True)
    panel.set(xscale="log" if spans_decades(xs, 10) else "linear", yscale="log" if spans_decades(ys, 10) else "linear")
    panel.margins(0.08)
    return panel.scatter(xs, ys, s=16, c=[point.mean for point in own], cmap=_colours(index))


def _draw_grid(panel: Axes, own: Sequence[Point], xs: list[Any], ys: list[Any], source: Panel) -> Any:
    """Draw a cell for each setting, with its value if there is room. A cell without a value is hatched."""
    grid = np.full((len(ys), len(xs)), np.nan)
    for point in own:
        grid[ys.index(point.place[1]), xs.index(point.place[0])] = point.mean
    panel.patch.set(hatch="//////", edgecolor="#BBBBBB", linewidth=0)
    shown = panel.imshow(grid, _colours(source.shows), origin="lower", aspect="auto", interpolation="none")
    column.name_ticks(panel, xs, ys, beside=_BESIDE)
    digits = fitted_to(source.shows, source.runs).digits
    texts = {place: measured(value, digits).text for place, value in np.ndenumerate(grid) if not math.isnan(value)}
    room = column.inner_width(panel, _BESIDE) / len(xs)
    if len(ys) <= 9 and max(column.text_width(text, SMALL) for text in texts.values()) <= 0.9 * room:
        for (y, x), text in texts.items():
            is_dark = np.dot(shown.to_rgba(grid[y, x]), (0.3, 0.59, 0.11, 0)) < 0.5 and math.isfinite(grid[y, x])
            panel.text(x, y, text, ha="center", va="center", fontsize=SMALL, color="white" if is_dark else "black")
    return shown


def _mark_best(panel: Axes, own: Sequence[Point], index: Index) -> None:
    if (best := points.best_of(own, index)) is None:
        return
    if not panel.images:
        panel.plot(*best.place, "o", markersize=8, markerfacecolor="none", markeredgecolor=_MARK)
        return
    x, y = (points.levels_of([point.place[n] for point in own]).index(best.place[n]) for n in (0, 1))
    panel.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, edgecolor=_MARK, linewidth=1.2, clip_on=False))
