"""BEMCP, reconstructed from the abstract of H. Zhang et al., Pattern Recognition, 2024, article 110253.

Neither its code nor its equations could be read: this is our reading, and may not be the authors' method.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tjlc.methods.core.consensus import Consensus, schedule
from tjlc.methods.core.loop import Step
from tjlc.methods.core.parameters import Count, Growth, Interval, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, mode_pairs
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear
from tjlc.methods.wstnn import WSTNN, weights_to_try


@dataclass(frozen=True, kw_only=True)
class BEMCP(WSTNN):
    """Do as WSTNN, with the penalty (2υσ + (υ − λγ)²)/(2γ) on each singular value σ, which has its own υ, λ and γ.

    Args:
        alpha: One weight for each pair of modes p < q, in the order 12, 13, …, 23, …. 0 drops a term.
        tau: The first threshold.
        rho: The factor by which the ADMM penalty grows in each iteration.
        gamma0: The first value of γ. The penalty is flat for singular values above about this size.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "bemcp", gamma0=3000)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "bemcp"
    label: ClassVar[str] = "BEMCP (reconstructed)"
    revision: ClassVar[int] = 2
    search_space: ClassVar = {
        "gamma0": Interval(100.0, 1e4, log=True, power=0.5),
        "alpha": weights_to_try,
        "tau": Interval(100.0, 1e5, log=True, power=0.5),
    }

    rho: Growth = 1.1
    max_iter: Count = 500
    gamma0: Positive = 1000.0

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.alpha and self.tau
        admm = Consensus.of_unfoldings(problem, kernel, mode_pairs(len(problem.shape), diagonal=False), self.alpha)
        state: list[tuple[Any, Any, Any]] = [(1.0, 1.0, self.gamma0)] * len(admm.inputs)
        for beta, growth in schedule(1 / self.tau, self.rho):
            yield admm.step([Nuclear(weight / beta) for weight, _, _ in state], growth)
            state = [_reweigh(y, lam, gamma) for y, (_, lam, gamma) in zip(admm.values, state, strict=True)]

    def defaults(self, shape: Shape) -> dict[str, Any]:
        return {**super().defaults(shape), "tau": 1000}

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(gamma0=(0.3, 3, 10))


def _reweigh(y: np.ndarray, lam: Any, gamma: Any) -> tuple[Any, Any, Any]:
    """Minimise over υ, λ and γ in turn, for the new singular values `y`. Returns the weight υ/γ, λ and γ."""
    upsilon = np.maximum(lam * gamma - y, 0)
    lam = upsilon / gamma
    gamma = np.where(lam > 0, np.sqrt(upsilon * (2 * y + upsilon)) / np.where(lam > 0, lam, 1), gamma)
    return upsilon / gamma, lam, gamma
