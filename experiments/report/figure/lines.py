"""What all figures of lines share: the look of each line, the scale of an axis, and the legend."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tjlc.experiments.report.figure.scenes import shown_name
from tjlc.experiments.report.render import column, latex, margins
from tjlc.experiments.report.style import Looks, looks
from tjlc.experiments.report.wording import PLAIN, Wording

_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)))
_MARKERS_PER_LINE = 5
TRUTH: dict[str, Any] = {"color": "black", "alpha": 0.25, "linewidth": 3.5, "zorder": 3}
"""The truth is a broad, transparent line, so that it neither hides the others nor is hidden by them."""


@dataclass(frozen=True)
class Layout:
    """How a figure is to look, whatever it shows."""

    width: float
    """It is in inches."""
    wording: Wording = PLAIN
    methods: Sequence[str] = ()
    """All the methods of the study, so that each has the same look in every figure."""
    aspect: float = 0.68
    """A panel's height over its width."""
    most_columns: int = 99

    def for_sheet(self, count: int) -> "Layout":
        """Return the layout of a report's figure with so many panels. A single one is as wide as a paper's column."""
        return self if count > 1 else replace(self, width=latex.COLUMN / column.POINTS)

    def panels(self, titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
        """Return a figure with a panel for each title."""
        return column.panels(titles, self.width, aspect=self.aspect, most_columns=self.most_columns)


class Lines:
    """Draws each line in its own colour, marker and dashes, and collects them for the legend."""

    def __init__(self, runs: pd.DataFrame, names: Iterable[str], layout: Layout, by: str = "row_name") -> None:
        """`names` are values of the column `by`, in the order of the legend."""
        methods = dict(zip(runs[by], runs["method"], strict=True))
        keys: dict[str, str] = {}
        for name in names:  # A further line of a method is given a look as if it were another method.
            method = methods.get(name, name)
            keys[name] = f"~{len(keys):04}" if method in keys.values() else method
        found = looks([*keys.values(), *layout.methods])
        dashes = itertools.cycle(_DASHES if len(keys) > len(_DASHES) else _DASHES[:1])
        self._looks: Looks = {name: found[key] | {"linestyle": next(dashes)} for name, key in keys.items()}
        self._labels = {name: shown_name(runs, name, by) for name in keys}
        self._drawn: dict[str, Any] = {}

    def colour(self, name: str) -> str:
        """Return the colour of a line."""
        return self._looks[name]["color"]

    def plot(self, panel: Axes, name: str, x: Any, y: Any, **style: Any) -> None:
        """Draw a line with a marker at each point. `style` may change its look."""
        (self._drawn[name],) = panel.plot(x, y, **self._looks[name] | style)

    def plot_series(self, panel: Axes, name: str, values: np.ndarray, x: Any = None) -> None:
        """Draw a long series, by default against 1, 2 and so on. Each line has its few markers at other places."""
        step = max(len(values) // _MARKERS_PER_LINE, 1)
        marked = (list(self._looks).index(name) % step, step)
        self.plot(panel, name, np.arange(1, len(values) + 1) if x is None else x, values, markevery=marked)

    def finish(self, figure: Figure, first: Mapping[str, Any] | None = None) -> None:
        """Add the legend, which starts with the lines `first`, and place the panels."""
        drawn = {self._labels[name]: self._drawn[name] for name in self._looks if name in self._drawn}
        margins.fit(figure, below=column.legend(figure, {**(first or {}), **drawn}))


def spans_decades(values: Iterable[float], factor: float) -> bool:
    """Return whether finite values are all positive and span over this factor, so that they need a logarithmic axis."""
    finite = [value for value in values if np.isfinite(value)]
    return bool(finite) and 0 < factor * min(finite) < max(finite)
