"""Smooth interpolation: a polyharmonic spline on the grid, with a weight for each axis."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar, Literal

import numpy as np

from tjlc.methods.core.loop import Step, ratio
from tjlc.methods.core.method import Difficulty, Method
from tjlc.methods.core.parameters import Positive, check_count
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.diagnostics.smoothness import axis_weights
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.quadratic import descend
from tjlc.methods.spline_operators import laplacian

_COARSE_STEPS = 30


@dataclass(frozen=True, kw_only=True)
class Spline(Method):
    """Minimise ⟨X, Lᵖ·X⟩ with X equal to the data on the mask.

    L is the Laplacian with reflecting ends and a weight for each axis. Order 1 is a stretched membrane, and order 2
    is a thin plate.

    Args:
        order: The power p of the Laplacian: 1, 2 or 3.
        weights: One weight for each axis. By default an axis counts by how little the data changes along it.
        max_iter: The iteration limit.
        tol: The size of a step in the gaps, relative to the data's standard deviation, below which the solve stops.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "spline", order=1)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "spline"
    label: ClassVar[str] = "Spline"
    copes_with: ClassVar[tuple[Difficulty, ...]] = ("slices", "stripes", "holes")
    search_space: ClassVar = {"order": (1, 2, 3)}

    order: Literal[1, 2, 3] = 2
    weights: tuple[Positive, ...] | None = None

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        weights = np.array(self.weights or axis_weights(problem.observed, problem.mask))
        x = self._start(problem.observed, problem.mask, weights, kernel)
        spread = problem.observed[problem.mask].std() * np.sqrt(np.count_nonzero(~problem.mask))
        for moved in self._smooth(x, problem.mask, weights, kernel):
            yield Step(x, ratio(moved, np.linalg.norm(x)), criterion=ratio(moved, spread))

    def _smooth(self, x: np.ndarray, mask: np.ndarray, weights: np.ndarray, kernel: Kernel) -> Iterator[float]:
        relative = list(weights / weights.max())

        def roughness(tensor: np.ndarray) -> np.ndarray:
            for _ in range(self.order):
                tensor = laplacian(tensor, relative, kernel.compiled)
            return tensor

        return descend(roughness, x, ~mask, use_compiled=kernel.compiled)

    def _start(self, observed: np.ndarray, mask: np.ndarray, weights: np.ndarray, kernel: Kernel) -> np.ndarray:
        """The gaps filled from a coarser grid, without which a wide hole would take thousands of steps."""
        if mask.all():
            return observed.copy()
        weights = np.where(np.array(mask.shape) > 1, weights, 0)
        halved = weights > weights.max() / 3  # the smoothest axes
        sums, counts = observed, mask.astype(observed.dtype)
        for axis in np.flatnonzero(halved):
            pairs = np.arange(0, mask.shape[axis], 2)
            sums, counts = np.add.reduceat(sums, pairs, axis), np.add.reduceat(counts, pairs, axis)
        coarse_weights = np.where(halved, weights / 4, weights)
        coarse = self._start(sums / np.maximum(counts, 1), counts > 0, coarse_weights, kernel)
        for _ in islice(self._smooth(coarse, counts > 0, coarse_weights, kernel), _COARSE_STEPS):
            pass
        parents = [np.arange(side) // (2 if halve else 1) for side, halve in zip(mask.shape, halved, strict=True)]
        return np.ascontiguousarray(np.where(mask, observed, coarse[np.ix_(*parents)]))

    def check(self, shape: Shape) -> None:
        if self.weights is not None:
            check_count("weights", self.weights, len(shape), "axis")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return [{"order": order} for order in (1, 2, 3) if order != self.order]
