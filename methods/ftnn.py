"""FTNN: Jiang, Ng, Zhao and Huang, IEEE Trans. Image Processing 29, 2020."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from tjlc.methods.core.consensus import convex_schedule, schedule
from tjlc.methods.core.loop import Step, ratio
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import Count, Growth, NonNegative, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.ftnn_operators import COMPILED, IN_NUMPY, block_filters, five_taps
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear

# FTNN stops on the largest change of any entry, while its PSNR may still rise by 0.2 dB an iteration. So it needs more
# accurate tracking than the other methods, or it would often stop one iteration early or late.
_TRACKING_TOLERANCE = 0.05

FILTERS = {
    "haar": np.array([[0, 1, 1], [0, 1, -1]]) / 2,
    "linear": np.array([[1, 2, 1], [1, 0, -1], [-1, 2, -1]]) * np.array([[1], [2**0.5], [1]]) / 4,
    "cubic": np.array([[1, 4, 6, 4, 1], [1, 2, 0, -2, -1], [-1, 0, 2, 0, -1], [-1, 2, 0, -2, 1], [1, -4, 6, -4, 1]])
    * np.array([[1], [2], [6**0.5], [2], [1]])
    / 16,
}


@dataclass(frozen=True, kw_only=True)
class FTNN(Method):
    """Minimise the weighted nuclear norms of the slices of W·X, a framelet transform along the third mode, for X ≥ 0.

    V = SVT(W·X + M/β); X⁺ = S·(V − M/β); M += β·(W·X⁺ − V). Only A = W·X + M/β is stored; S·W is the identity.

    Args:
        filter: The framelet's filters: "haar", "linear" or "cubic".
        levels: The number of levels of the framelet transform.
        lam: The weight of the nuclear norms.
        beta: The first ADMM penalty. It is lower for a larger tensor.
        rho: The factor by which the ADMM penalty grows in each iteration. It is lower if less is observed.
        max_iter: The iteration limit.
        tol: The largest change of any entry below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "ftnn", levels=2)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "ftnn"
    label: ClassVar[str] = "FTNN"
    revision: ClassVar[int] = 2
    three_way: ClassVar[bool] = True
    search_space: ClassVar = {"filter": tuple(FILTERS), "levels": (1, 2, 3, 4)}

    filter: Literal["haar", "linear", "cubic"] = "linear"
    levels: Count = 4
    lam: Positive = 1.0
    beta: Positive | None = None
    rho: Growth | None = None
    max_iter: Count = 2000
    tol: NonNegative = 5e-4

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.beta and self.rho
        rows, columns, length = problem.shape
        norms = np.linalg.norm(FILTERS[self.filter], axis=1)
        blocks = block_filters(len(norms), self.levels)
        weights = [norms[index] * norms[0] ** level for level, index in blocks]
        taps: np.ndarray = five_taps(FILTERS[self.filter]).astype(kernel.dtype)
        stacked = (length, rows, columns)
        shrinks = [kernel.stack(stacked, tolerance=_TRACKING_TOLERANCE) for _ in blocks]
        analyse, synthesise, nonnegative_update, largest_gap = COMPILED if kernel.compiled else IN_NUMPY

        observed, mask = (array.reshape(-1, length).T.copy() for array in (problem.observed, problem.mask))
        x, move, dual = observed.copy(), np.empty_like(observed), np.zeros_like(observed)
        a, v, last_v = (np.zeros((len(blocks), *x.shape), x.dtype) for _ in range(3))

        def by_column(function: Any, *arguments: Any) -> None:
            kernel.pool.split("transforms", function, rows * columns, length // 2, *arguments)

        def by_entry(function: Any, *arrays: Any) -> np.ndarray:
            flat = (array.reshape(-1) if array.ndim else array for array in arrays)
            return np.array(kernel.pool.split("element-wise", function, arrays[0].size, 1, *flat))

        by_column(analyse, x, taps, a, v, kernel.dtype(0))
        for beta, growth in schedule(self.beta, self.rho):
            v, last_v, decay = last_v, v, kernel.dtype(1 / growth)
            for shrink, weight, block, shrunk in zip(shrinks, weights, a, v, strict=True):
                shrink(block.reshape(stacked), Nuclear(self.lam * weight / beta), shrunk.reshape(stacked))
            by_column(synthesise, a, v, taps, move)
            moved, before, apart, largest = by_entry(nonnegative_update, x, move, dual, observed, mask, decay).T
            by_column(analyse, move, taps, a, v, decay)
            criterion = largest.max() if largest.max() >= self.tol else by_entry(largest_gap, v, last_v).max()
            change, residual = (ratio(np.sqrt(part.sum()), np.sqrt(before.sum())) for part in (moved, apart))
            yield Step(x.T.reshape(problem.shape), change, residual, criterion)

    def defaults(self, shape: Shape) -> dict[str, Any]:
        return convex_schedule(shape, start=0.3)

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return [{"filter": "cubic", "levels": 3}, {"levels": 2}]
