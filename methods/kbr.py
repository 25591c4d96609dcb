"""KBR: Xie, Zhao, Meng and Xu, IEEE TPAMI 40(8), 2018."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from tjlc.methods.core.consensus import schedule
from tjlc.methods.core.loop import Step, ratio
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import Count, Growth, Interval, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.exact import svd
from tjlc.methods.kernel.modes import cross_gram, mode_product

_CORE_SHARE = 0.01  # The penalty ν of the Tucker model is this share of the penalty μ of the unfoldings.
_LOG_OFFSET, _LOG_SCALE = 36.04, 43.04  # A singular value σ counts as (ln σ + offset) / scale of a rank.


def log_shrink(x: np.ndarray, threshold: float) -> np.ndarray:
    """Return the local minimiser of t·log|y| + (y − x)²/2 that lies nearest to x, or 0 where there is none."""
    square = x * x - 4 * threshold
    alive = square > 0
    return (x + np.copysign(np.sqrt(square * alive), x)) * alive / 2


@dataclass(frozen=True, kw_only=True)
class KBR(Method):
    """Minimise P(C) + λ·Π_n P(the singular values of X_(n)), with X equal to the data on the mask.

    P is a sum of logarithms. C is the full-size core of X = C ×₁ U_1 … ×_N U_N, whose factors are orthogonal. The
    multipliers are stored divided by their penalties.

    Reference: Xie, Zhao, Meng and Xu, "Kronecker-basis-representation based tensor sparsity and its applications to
    tensor recovery", IEEE TPAMI 40(8), 2018.

    Args:
        lam: The weight λ of the ranks against the sparsity of the core.
        mu: The first ADMM penalty, divided by the sum of the modes' first weights.
        rho: The factor by which the ADMM penalties grow in each iteration.
        max_iter: The iteration limit.
        tol: The change of an iteration, relative to the norm of the observed entries, below which the solve stops.
            0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "kbr", lam=0.01)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "kbr"
    label: ClassVar[str] = "KBR"
    search_space: ClassVar = {"mu": Interval(1e-7, 1e-3, log=True), "lam": Interval(1e-3, 10.0, log=True)}

    lam: Positive = 0.1
    mu: Positive = 1e-5
    rho: Growth = 1.05
    max_iter: Count = 1000

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        order, x = len(problem.shape), problem.start("mean")
        sizes = [float(min(side, x.size // side)) for side in problem.shape]

        def weight(n: int) -> float:
            return sizes[n - 1] * sizes[n - 2]

        first = self.mu * sum(map(weight, range(order)))
        tucker = _SparseTucker(x, 1 / (_CORE_SHARE * first), kernel)
        shrinks = [kernel.unfolding(problem.shape, n, n) for n in range(order)]
        low_rank, duals = np.zeros((2, order, *x.shape), x.dtype)  # M_n and B_n/μ
        core_dual = np.zeros_like(x)  # Λ/ν
        on_mask = np.flatnonzero(problem.mask)
        data = problem.observed.take(on_mask)
        data_dual, total_weight = np.zeros_like(data), order + _CORE_SHARE  # Γ/μ

        for mu, growth in schedule(first, self.rho, cap=1e30):
            y = tucker.refit(x + core_dual, 1 / (_CORE_SHARE * mu))
            total = _CORE_SHARE * (y - core_dual)
            for n in range(order):
                penalty = partial(log_shrink, threshold=self.lam * weight(n) / mu)
                sigma = shrinks[n](x + duals[n], penalty, low_rank[n])
                sizes[n] = float(np.sum(np.log(sigma[sigma > 0]) + _LOG_OFFSET) / _LOG_SCALE)
                duals[n] -= low_rank[n]
                total -= duals[n]
            x, old = total / total_weight, x
            x.put(on_mask, (total.take(on_mask) + data - data_dual) / (total_weight + 1))

            misfit = x.take(on_mask) - data
            data_dual += misfit
            core_dual += x - y
            duals += x
            for dual in (data_dual, core_dual, duals):
                dual /= growth
            moved, size = np.linalg.norm(x - old), np.linalg.norm(data)
            yield Step(x, ratio(moved, np.linalg.norm(old)), ratio(np.linalg.norm(misfit), size), ratio(moved, size))

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        return np.where(problem.mask, problem.observed, x)

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(lam=(0.1, 10))


class _SparseTucker:
    """A Tucker model with square orthogonal factors and a sparse core."""

    def __init__(self, x: np.ndarray, threshold: float, kernel: Kernel) -> None:
        self._pool = kernel.pool
        self._factors = [svd(cross_gram(x, x, n, kernel.pool))[0].astype(x.dtype) for n in range(x.ndim)]
        self._core = log_shrink(self._rotated(x, range(x.ndim)), threshold)

    def refit(self, target: np.ndarray, threshold: float) -> np.ndarray:
        """Fit each factor in turn to the target, and then the core. Return the model's tensor."""
        order = target.ndim
        for n in range(order):  # The target has been rotated by the new factors of the earlier modes.
            u, _, vh = svd(cross_gram(self._rotated(target, range(n + 1, order)), self._core, n, self._pool))
            self._factors[n] = (u @ vh).astype(target.dtype)
            target = self._rotated(target, range(n, n + 1))
        self._core = log_shrink(target, threshold)
        return self._rotated(self._core, range(order), back=True)

    def _rotated(self, tensor: np.ndarray, modes: range, back: bool = False) -> np.ndarray:
        """Multiply each of these modes by its U_nᵀ, or with `back` by U_n."""
        for n in modes:
            tensor, source = np.empty_like(tensor), tensor
            mode_product(source, n, [self._factors[n] if back else self._factors[n].T], tensor, self._pool)
        return tensor
