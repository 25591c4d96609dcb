"""Curves along a tensor's last axis: an index for each band or frame, and the spectrum at one pixel."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.figure.scenes import Scene, Source, notes_on, part_of, shown_name, value_of
from tjlc.experiments.report.frame import OBSERVED, where
from tjlc.experiments.report.indices import leading_index
from tjlc.experiments.report.notes import listed
from tjlc.experiments.report.render import column
from tjlc.experiments.report.render.column import PaperFigure
from tjlc.experiments.report.style import Looks, looks
from tjlc.experiments.report.wording import Wording
from tjlc.metrics import Index

_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)))
_MARKERS_PER_LINE = 6


class _Lines:
    """Draws each method's lines in its own colour, marker and dashes, and collects them for the legend."""

    def __init__(self, shown: Sequence[Scene], names: Sequence[str]) -> None:
        for scene in shown:
            if len(scene.first.dataset.shape) < 3:
                raise TjlcError(f"{scene.name} is a matrix, and has no bands. Use --kind pictures.")
        self._runs, self._names = pd.concat(scene.runs for scene in shown), list(names)
        keys: dict[str, str] = {}
        for name in names:  # A further setting of a method is given a look as if it were another method.
            method = next(iter(where(self._runs, row_name=name)["method"]), name)
            keys[name] = f"setting {name}" if method in keys.values() else method
        found = looks(keys.values())
        dashes = itertools.cycle(_DASHES if len(names) > len(_DASHES) else _DASHES[:1])
        self._looks: Looks = {name: found[key] | {"linestyle": next(dashes)} for name, key in keys.items()}
        self._drawn: dict[str, Any] = {}

    def plot(self, panel: Axes, name: str, values: np.ndarray) -> None:
        """Draw one value for each slice. Each method has its markers at other slices, so that none hides another."""
        step = max(len(values) // _MARKERS_PER_LINE, 1)
        marked = (self._names.index(name) % step, step)
        (self._drawn[name],) = panel.plot(
            _numbers(values), values, markevery=marked, markersize=3.5, **self._looks[name]
        )

    def for_legend(self) -> dict[str, Any]:
        """Return the lines that were drawn, by their labels."""
        return {shown_name(self._runs, name): self._drawn[name] for name in self._names if name in self._drawn}


def _numbers(values: np.ndarray) -> np.ndarray:
    return np.arange(1, len(values) + 1)


def _finish(panel: Axes, scene: Scene, label: str) -> None:
    column.label_axes(panel, scene.slice_word.title(), label)
    panel.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    panel.grid(alpha=0.25, linewidth=0.5)


def by_slice(
    shown: Sequence[Scene],
    names: Sequence[str],
    indices: Sequence[Index],
    source: Source,
    wording: Wording,
    width: float,
) -> PaperFigure:
    """Return a panel for each scene and index, with the index of each slice along the last axis."""
    lines = _Lines(shown, names)
    chosen = [list(indices) or [leading_index(scene.runs)] for scene in shown]
    titles = [scene.title for scene, own in zip(shown, chosen, strict=True) for _ in own]
    figure, axes = column.panels(titles, width)
    unused = iter(axes)
    for scene, own in zip(shown, chosen, strict=True):
        panels = {index: next(unused) for index in own}
        for name in names:
            if (whole := scene.compare(name, source)) is None:
                continue
            parts = [part_of(whole, (..., slice(n, n + 1))) for n in range(whole.truth.shape[-1])]
            for index, panel in panels.items():
                values = np.array([value_of(index, part, source, name) for part in parts])
                if np.isnan(values).all():
                    raise TjlcError(
                        f"{index.label} has no meaning for one {scene.slice_word} of {scene.title}. Choose another "
                        "index with --indices."
                    )
                lines.plot(panel, name, np.where(np.isfinite(values), values, np.nan))
        for index, panel in panels.items():
            _finish(panel, scene, index.axis_label)
    column.legend(figure, lines.for_legend())
    labels = listed(dict.fromkeys(index.label for own in chosen for index in own))
    words = " or ".join(dict.fromkeys(scene.slice_word for scene in shown))
    return PaperFigure(figure, f"{labels} of each {words}.", notes_on(shown, wording))


def spectrum(
    shown: Sequence[Scene], names: Sequence[str], pixel: Sequence[int], source: Source, wording: Wording, width: float
) -> PaperFigure:
    """Return a panel for each scene, with the truth and each estimate at one pixel. A clip's colours are averaged."""
    methods = [name for name in names if name != OBSERVED]
    lines, (row, across) = _Lines(shown, methods), pixel
    for scene in shown:
        rows, columns = scene.first.dataset.shape[:2]
        if not (0 <= row < rows and 0 <= across < columns):
            raise TjlcError(
                f"--at {row},{across} does not lie within the {rows}×{columns} pixels of "
                f"{scene.name}. It is row and column, and the first pixel is 0,0."
            )

    def tube(tensor: np.ndarray) -> np.ndarray:
        return tensor[row, across].reshape(-1, tensor.shape[-1]).mean(axis=0)

    figure, axes = column.panels([scene.title for scene in shown], width)
    first: dict[str, Any] = {}
    for scene, panel in zip(shown, axes, strict=True):
        given = source.observed(scene.first)
        truth = tube(given.truth)
        if np.isnan(truth).all():
            raise TjlcError(f"the truth at {row},{across} is unknown in {scene.title}. Choose another pixel with --at.")
        # The truth is a broad, transparent line, so that it neither hides the others nor is hidden by them.
        (first["Truth"],) = panel.plot(_numbers(truth), truth, color="black", alpha=0.25, linewidth=3.5, zorder=3)
        for name in methods:
            if (whole := scene.compare(name, source)) is not None:
                lines.plot(panel, name, tube(whole.estimate))
        assert given.hidden is not None
        if (seen := (tube(given.hidden) == 0) & ~np.isnan(truth)).any():
            ring: dict[str, Any] = {
                "markersize": 7,
                "markerfacecolor": "none",
                "markeredgewidth": 0.7,
                "color": "black",
            }
            (first["Observed"],) = panel.plot(_numbers(truth)[seen], tube(given.estimate)[seen], "o", **ring)
        _finish(panel, scene, "Mean value" if given.truth.ndim > 3 else "Value")
    column.legend(figure, first | lines.for_legend())
    return PaperFigure(
        figure, f"The values at row {row} and column {across}, counted from 0.", notes_on(shown, wording)
    )
