"""LRTC-TNN: Chen, Yang and Sun, Transportation Research Part C 117, 2020."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.methods.core.consensus import Consensus, schedule
from tjlc.methods.core.loop import Step, ratio
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import (
    FIRST_PENALTY_RANGE,
    Count,
    Growth,
    Interval,
    NonNegative,
    Positive,
    Weights,
    check_weights,
)
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel

_LARGEST_PENALTY = 1e5


def truncated(sigma: np.ndarray, spared: int, threshold: float) -> np.ndarray:
    """Drop the singular values up to the threshold. Of the others, all but the first `spared` lose the threshold."""
    return np.where(sigma > threshold, sigma - threshold * (np.arange(sigma.shape[1]) >= spared), 0.0)


@dataclass(frozen=True, kw_only=True)
class LRTCTNN(Method):
    """Minimise Σ_n α_n·(the sum of the singular values of X_(n) after the ⌈θ·I_n⌉ largest), with X equal to the data.

    TNN here means the truncated nuclear norm, and not the tubal one. The method was made for traffic data. Its result
    is the weighted mean of the low-rank estimates of the modes.

    Reference: Chen, Yang and Sun, Transportation Research Part C 117, 2020.

    Args:
        theta: The share θ of each mode's singular values that is not penalised.
        alpha: One weight for each mode. By default they are equal.
        beta: The first ADMM penalty. The authors' value is for raw units, so multiply it by the data's range.
        rho: The factor by which the ADMM penalty grows in each iteration.
        max_iter: The iteration limit.
        tol: The change of an iteration, relative to the norm of the observed entries, below which the solve stops.
            0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "lrtc_tnn", theta=0.05)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "lrtc_tnn"
    label: ClassVar[str] = "LRTC-TNN"
    search_space: ClassVar = {
        "theta": Interval(0.01, 0.4, log=True),
        "beta": FIRST_PENALTY_RANGE,
        "max_iter": (100, 300),
    }

    theta: NonNegative = 0.1
    alpha: Weights | None = None
    beta: Positive = 1e-3
    rho: Growth = 1.05
    max_iter: Count = 300

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.alpha
        alpha = [weight / sum(self.alpha) for weight in self.alpha]
        spared = [math.ceil(self.theta * side) for side in problem.shape]
        terms = [kernel.unfolding(problem.shape, n, n) for n in range(len(alpha))]
        admm = Consensus(problem, kernel, terms, [1] * len(terms))
        x, size = problem.observed, np.linalg.norm(problem.observed)
        for beta, growth in schedule(self.beta, self.rho, _LARGEST_PENALTY):
            penalties = [partial(truncated, spared=k, threshold=a / beta) for k, a in zip(spared, alpha, strict=True)]
            residual = admm.step(penalties, growth).residual
            x, old = np.tensordot(np.array(alpha, kernel.dtype), admm.outputs, 1), x
            moved = np.linalg.norm(x - old)
            yield Step(x, ratio(moved, np.linalg.norm(old)), residual, ratio(moved, size))

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        return np.where(problem.mask, problem.observed, x)

    def defaults(self, shape: Shape) -> dict[str, Any]:
        return {"alpha": [1 / len(shape)] * len(shape)}

    def check(self, shape: Shape) -> None:
        check_weights(self.alpha or (), len(shape), "mode")
        if self.theta >= 1:
            raise TjlcError(f"theta is a share of the singular values, and must be below 1, not {self.theta:g}.")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return [{"theta": theta} for theta in (0.02, 0.05, 0.1, 0.3) if theta != self.theta]
