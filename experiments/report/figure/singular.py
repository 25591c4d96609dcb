"""The singular values of one unfolding, for the truth and for each estimate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.figure.lines import TRUTH, Layout, Lines
from tjlc.experiments.report.figure.scenes import Scene, Source, notes_on
from tjlc.experiments.report.render import column
from tjlc.experiments.report.render.column import PaperFigure

_FLOOR = 1e-8  # Below this share of the largest one, a singular value is rounding error in single precision.


def singular_values(tensor: np.ndarray, first: int, second: int) -> np.ndarray:
    """Return the singular values of an unfolding, in descending order. Its axes count from 0.

    With one axis twice, the unfolding is the matrix whose rows run along that axis. With two axes, it is a tensor whose
    slices have those as rows and columns, and whose third axis runs over the others, the lowest fastest. Its singular
    values are those of the t-SVD, which are the means over its Fourier slices.
    """
    if first == second:
        return np.linalg.svd(np.moveaxis(tensor, first, 0).reshape(tensor.shape[first], -1), compute_uv=False)
    moved = np.moveaxis(tensor, (first, second), (0, 1))
    slices = np.fft.fft(moved.reshape(*moved.shape[:2], -1, order="F")).transpose(2, 0, 1)
    return np.linalg.svd(slices, compute_uv=False).mean(axis=0)


def draw(
    shown: Sequence[Scene], names: Sequence[str], unfolding: Sequence[int], source: Source, layout: Layout
) -> PaperFigure:
    """Return a panel for each scene. `unfolding` has one axis or two, which count from 1."""
    first, second = min(unfolding), max(unfolding)
    for scene in shown:
        if not 1 <= first <= second <= (order := len(scene.first.dataset.shape)):
            raise TjlcError(f"--unfolding counts from 1, and {scene.name} has {order} axes. Choose from 1 to {order}.")
    runs = pd.concat(scene.runs for scene in shown)
    lines, (figure, axes) = Lines(runs, names, layout), layout.panels([scene.title for scene in shown])
    truths: dict[str, Any] = {}
    for scene, panel in zip(shown, axes, strict=True):
        truth = source.observed(scene.first).truth
        if np.isnan(truth).any():
            raise TjlcError(f"the truth of {scene.name} has gaps, and so no singular values. Choose other --datasets.")
        values = singular_values(truth, first - 1, second - 1)
        (truths["Truth"],) = panel.plot(np.arange(1, len(values) + 1), values, **TRUTH)
        for name in names:
            if (whole := scene.compare(name, source)) is not None:
                lines.plot_series(panel, name, singular_values(whole.estimate, first - 1, second - 1))
        every = np.concatenate([np.asarray(line.get_ydata()) for line in panel.lines])
        if every.max() > 0:
            panel.set(ylim=(max(every.min(), _FLOOR * every.max()) / 2, 2 * every.max()))
            panel.set_yscale("log")
        panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        column.label_axes(panel, "Index", "Singular value")
    lines.finish(figure, truths)
    caption = f"The singular values of the mode-{first} unfolding."
    if first != second:
        caption = f"The singular values of the mode-({first},{second}) unfolding, as means over its Fourier slices."
    return PaperFigure(figure, caption, notes_on(runs, layout.wording))
