"""Kriging: TJLC+'s second stage, steered by a spline in place of TJLC."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tjlc.methods.core.loop import watched
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import kind_of
from tjlc.methods.core.solver import solve
from tjlc.methods.diagnostics.gap_shapes import layers
from tjlc.methods.diagnostics.holdback import folds
from tjlc.methods.kernel import Kernel
from tjlc.methods.local_kriging import refine
from tjlc.methods.local_kriging.settings import SETTINGS
from tjlc.methods.local_kriging.share import LEAST_HELD, best_share
from tjlc.methods.spline import Spline

# In a clip, the neighbours must include the history of each of a block's own pixels. So their number follows the share
# that is observed, up to a limit.
_NEIGHBOURS_IF_ALL_OBSERVED, _MOST_NEIGHBOURS = 1600, 160


@dataclass(frozen=True, kw_only=True)
class Kriging(Spline):
    """Interpolate by a spline, and refine its estimate by local kriging.

    Held-back gaps decide how far the estimate moves from the spline to its refinement, and whether it moves at all.
    The parameters and the history are those of the spline.

    Args:
        order: The power p of the Laplacian: 1, 2 or 3.
        weights: One weight for each axis. By default an axis counts by how little the data changes along it.
        max_iter: The iteration limit.
        tol: The size of a step in the gaps, relative to the data's standard deviation, below which the solve stops.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "kriging")
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "kriging"
    label: ClassVar[str] = "Kriging"
    revision: ClassVar[int] = 2

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        share, gain = self._trial(problem, kernel)
        if share == 0:
            problem.notes.append("Kriging was not seen to help on held-back entries: this is the spline's result.")
            return x
        problem.notes.append(f"Kriging has a share of {share:.2f}; it gained {gain:.1f} dB on held-back entries.")
        return x + share * (_refined(x, problem, kernel) - x)

    def _trial(self, problem: Problem, kernel: Kernel) -> tuple[float, float]:
        """Return the best share of the refinement on held-back gaps, and its gain in dB."""
        held = next(folds(problem.mask, layers(problem.mask, problem.kept), problem.seed), np.zeros(1)) > 0
        if np.count_nonzero(held) < LEAST_HELD:
            return 0.0, 0.0
        training = problem.without(held)
        with watched(None):
            first = solve(Spline(**self.parameters()), training, kernel).x
        return best_share(*((x - problem.observed)[held] for x in (first, _refined(first, training, kernel))))


def _refined(x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
    settings = SETTINGS[kind := kind_of(problem.axes)]
    if kind == "video":
        wanted = int(_NEIGHBOURS_IF_ALL_OBSERVED * problem.mask.mean())
        settings = replace(settings, neighbours=min(max(wanted, settings.neighbours), _MOST_NEIGHBOURS))
    return refine(x, problem, kernel.pool, settings)
