"""Curves along a tensor's last axis: an index for each band or frame, and the spectrum at one pixel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.figure.lines import TRUTH, Layout, Lines
from tjlc.experiments.report.figure.scenes import Scene, Source, notes_on, part_of, value_of
from tjlc.experiments.report.frame import OBSERVED
from tjlc.experiments.report.indices import leading_index
from tjlc.experiments.report.notes import listed
from tjlc.experiments.report.render import column
from tjlc.experiments.report.render.column import PaperFigure
from tjlc.metrics import Index


def _runs_of(shown: Sequence[Scene]) -> pd.DataFrame:
    for scene in shown:
        if len(scene.first.dataset.shape) < 3:
            raise TjlcError(f"{scene.name} is a matrix, and has no bands. Use --kind pictures.")
    return pd.concat(scene.runs for scene in shown)


def _numbers(values: np.ndarray) -> np.ndarray:
    return np.arange(1, len(values) + 1)


def _finish(panel: Axes, scene: Scene, label: str) -> None:
    column.label_axes(panel, scene.slice_word.title(), label)
    panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))


def by_slice(
    shown: Sequence[Scene], names: Sequence[str], indices: Sequence[Index], source: Source, layout: Layout
) -> PaperFigure:
    """Return a panel for each scene and index, with the index of each slice along the last axis."""
    lines = Lines(runs := _runs_of(shown), names, layout)
    chosen = [list(indices) or [leading_index(scene.runs)] for scene in shown]
    titles = [scene.title for scene, own in zip(shown, chosen, strict=True) for _ in own]
    figure, axes = layout.panels(titles)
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
                lines.plot_series(panel, name, np.where(np.isfinite(values), values, np.nan))
        for index, panel in panels.items():
            _finish(panel, scene, index.axis_label)
    lines.finish(figure)
    labels = listed(dict.fromkeys(index.label for own in chosen for index in own))
    words = " or ".join(dict.fromkeys(scene.slice_word for scene in shown))
    return PaperFigure(figure, f"{labels} of each {words}.", notes_on(runs, layout.wording))


def spectrum(
    shown: Sequence[Scene], names: Sequence[str], pixel: Sequence[int], source: Source, layout: Layout
) -> PaperFigure:
    """Return a panel for each scene, with the truth and each estimate at one pixel. A clip's colours are averaged."""
    methods = [name for name in names if name != OBSERVED]
    lines, (row, across) = Lines(runs := _runs_of(shown), methods, layout), pixel
    for scene in shown:
        rows, columns = scene.first.dataset.shape[:2]
        if not (0 <= row < rows and 0 <= across < columns):
            raise TjlcError(
                f"--at {row},{across} does not lie within the {rows}×{columns} pixels of "
                f"{scene.name}. It is row and column, and the first pixel is 0,0."
            )

    def tube(tensor: np.ndarray) -> np.ndarray:
        return tensor[row, across].reshape(-1, tensor.shape[-1]).mean(axis=0)

    figure, axes = layout.panels([scene.title for scene in shown])
    first: dict[str, Any] = {}
    for scene, panel in zip(shown, axes, strict=True):
        given = source.observed(scene.first)
        truth = tube(given.truth)
        if np.isnan(truth).all():
            raise TjlcError(f"the truth at {row},{across} is unknown in {scene.title}. Choose another pixel with --at.")
        (first["Truth"],) = panel.plot(_numbers(truth), truth, **TRUTH)
        for name in methods:
            if (whole := scene.compare(name, source)) is not None:
                lines.plot_series(panel, name, tube(whole.estimate))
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
    lines.finish(figure, first)
    return PaperFigure(
        figure, f"The values at row {row} and column {across}, counted from 0.", notes_on(runs, layout.wording)
    )
