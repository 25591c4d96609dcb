"""WSTNN: Zheng, Huang, Zhao, Jiang, Ji and Ma, Information Sciences 532, 2020."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from tjlc.methods.core.consensus import Consensus, convex_schedule, schedule
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import Count, Growth, Interval, Positive, Weights, check_weights
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, channel_mode, kind_of, mode_pairs
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear


def weights_to_try(shape: Shape) -> list[list[float]]:
    """Return choices of `alpha` that differ in the weight of the pair of rows and columns."""
    return [[first, *[1] * (len(mode_pairs(len(shape), diagonal=False)) - 1)] for first in (0.001, 1, 10)]


@dataclass(frozen=True, kw_only=True)
class WSTNN(Method):
    """Minimise Σ_{p<q} α_pq·TNN(X_(pq)) with X equal to the data on the mask. Every pair's threshold is τ/ρᵏ.

    Args:
        alpha: One weight for each pair of modes p < q, in the order 12, 13, …, 23, …. 0 drops a term.
        tau: The first threshold. It is higher for a larger tensor.
        rho: The factor by which the ADMM penalty grows in each iteration. It is lower if less is observed.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "wstnn", tau=50)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "wstnn"
    label: ClassVar[str] = "WSTNN"
    revision: ClassVar[int] = 2
    # The range of tau is the inverse of CONVEX_PENALTY_RANGE, and has the same reason.
    search_space: ClassVar = {"alpha": weights_to_try, "tau": Interval(1e3, 1e5, log=True, power=0.5)}

    alpha: Weights | None = None
    tau: Positive | None = None
    rho: Growth | None = None
    max_iter: Count = 2000

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.alpha and self.tau and self.rho
        admm = Consensus.of_unfoldings(problem, kernel, mode_pairs(len(problem.shape), diagonal=False), self.alpha)
        for beta, growth in schedule(1 / self.tau, self.rho):
            yield admm.step(Nuclear(1 / beta), growth)

    def defaults(self, shape: Shape) -> dict[str, Any]:
        pairs, kind = mode_pairs(len(shape), diagonal=False), kind_of(shape)
        alpha = [0.001 if kind == "msi" and channel_mode(shape) not in pair else 1 for pair in pairs]
        usual = convex_schedule(shape)
        return {"alpha": alpha, "tau": round(1 / usual["beta"]), "rho": usual["rho"]}

    def check(self, shape: Shape) -> None:
        check_weights(self.alpha or (), len(mode_pairs(len(shape), diagonal=False)), "pair of modes p < q")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        even = [1.0] * len(self.alpha or ())
        changes = self.scaled(tau=(10,))
        if tuple(even) != self.alpha:
            changes.append({"alpha": even})
        return changes
