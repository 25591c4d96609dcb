"""A sweep as a curve or a heat map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tjlc.experiments.report.frame import natural, show
from tjlc.experiments.report.general.sweeps import Sweep
from tjlc.experiments.report.render import escape
from tjlc.experiments.report.render.drawing import Image, finish, logarithmic, panels
from tjlc.experiments.report.style import Looks
from tjlc.experiments.store import records
from tjlc.metrics import Index

_NUMERIC = "numeric"  # marks a panel whose x axis holds the values themselves


def figures(sweeps: list[Sweep], looks: Looks) -> Iterator[Image]:
    alike: dict[tuple[str, tuple[str, ...]], list[Sweep]] = {}
    for sweep in sweeps:
        if len(sweep.varied) <= 2:
            alike.setdefault((sweep.runs["method"].iloc[0], sweep.varied), []).append(sweep)
    names: set[str] = set()
    for (method, varied), group in alike.items():
        index = group[0].index
        figure, axes = panels(
            [sweep.title for sweep in group], varied[0], varied[1] if varied[1:] else index.axis_label
        )
        figure.set_layout_engine("constrained")  # for colour bars and slanted labels
        for panel, sweep in zip(axes, group, strict=True):
            if len(varied) == 1:
                _curve(panel, sweep, looks[method])
            else:
                _heat_map(panel, sweep)
        logarithmic([panel for panel in axes if panel.get_gid() == _NUMERIC])
        name = "_".join(["sweep", *map(records.slug, (method, *varied))])
        if name in names:
            name += f"_{len(names)}"
        names.add(name)
        label = group[0].runs["label"].iloc[0]
        caption = f"{index.label} of {label} against {' and '.join(varied)}; the best is ringed"
        if len(varied) == 1 and any(sweep.runs["seed"].nunique() > 1 for sweep in group):
            caption += "; bars are one standard deviation over seeds"
        yield finish(figure, name, caption)


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _levels(values: list[Any]) -> list[str]:
    return list(
        dict.fromkeys(
            map(show, sorted(values, key=None if _are_numbers(values) else lambda value: natural(show(value))))
        )
    )


def _ring(panel: Axes, x: Any, y: Any, scores: Any, index: Index, size: float = 10) -> None:
    best = int(np.argmax(np.nan_to_num(np.multiply(scores, -1 if index.lower_is_better else 1), nan=-np.inf)))
    panel.plot(x[best], y[best], "o", markersize=size, markerfacecolor="none", markeredgecolor="black")


def _label_x(panel: Axes, levels: list[str]) -> None:
    slanted: dict[str, Any] = {"rotation": 25, "ha": "right"} if sum(map(len, levels)) > 30 else {}
    panel.set_xticks(range(len(levels)), list(map(escape.matplotlib, levels)), **slanted)


def _curve(panel: Axes, sweep: Sweep, look: dict[str, Any]) -> None:
    settings, scores, spread = zip(*sweep.points(), strict=True)
    values = [setting[sweep.varied[0]] for setting in settings]
    numeric, levels = _are_numbers(values), _levels(values)
    x = np.array(values if numeric else [levels.index(show(value)) for value in values])
    order = np.argsort(x)
    panel.plot(x[order], np.array(scores)[order], linestyle="-" if numeric else "", **look)
    panel.vlines(x, np.subtract(scores, spread), np.add(scores, spread), look["color"])
    _ring(panel, x, scores, scores, sweep.index)
    panel.grid(alpha=0.25)
    if numeric:
        panel.set_gid(_NUMERIC)
    else:
        _label_x(panel, levels)
        panel.margins(x=0.3)


def _heat_map(panel: Axes, sweep: Sweep) -> None:
    points = sweep.points()
    scores = [value for _, value, _ in points]
    xs, ys = ([setting[key] for setting, _, _ in points] for key in sweep.varied)
    columns, rows = _levels(xs), _levels(ys)
    if _are_numbers(xs + ys) and len(columns) * len(rows) > 2 * len(points):  # a search, not a grid
        shown: Any = panel.scatter(xs, ys, c=scores, cmap="viridis")
        _ring(panel, xs, ys, scores, sweep.index, 12)
        panel.set_gid(_NUMERIC)
        if 0 < 10 * min(ys) < max(ys):
            panel.set_yscale("log")
    else:
        at_x, at_y = [columns.index(show(x)) for x in xs], [rows.index(show(y)) for y in ys]
        grid = np.full((len(rows), len(columns)), np.nan)
        grid[at_y, at_x] = scores
        shown = panel.imshow(grid, origin="lower", aspect="auto", cmap="viridis")
        _label_x(panel, columns)
        panel.set_yticks(range(len(rows)), list(map(escape.matplotlib, rows)))
        for x, y, value in zip(at_x, at_y, scores, strict=True) if len(columns) <= 8 else ():
            colour = "black" if shown.norm(value) > 0.5 else "white"
            panel.text(x, y, f"{value:.{sweep.index.digits}f}", ha="center", va="center", fontsize=7, color=colour)
        _ring(panel, at_x, at_y, scores, sweep.index, 26)
    panel.figure.colorbar(shown, ax=panel, label=escape.matplotlib(sweep.index.axis_label))
