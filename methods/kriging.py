"""Kriging: TJLC+'s second stage, steered by a spline in place of TJLC."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel import Kernel
from tjlc.methods.local_kriging import refine
from tjlc.methods.spline import Spline


@dataclass(frozen=True, kw_only=True)
class Kriging(Spline):
    """Interpolate by a spline, and refine its estimate by local kriging.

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

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        return refine(x, problem, kernel.pool)
