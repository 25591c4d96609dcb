"""HaLRTC: Liu, Musialski, Wonka and Ye, IEEE TPAMI 35(1), 2013."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from tjlc.methods.core.consensus import Consensus, convex_schedule, schedule
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import CONVEX_PENALTY_RANGE, Count, Growth, Init, Positive, Weights, check_weights
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear


def _weights_to_try(shape: Shape) -> list[list[float]]:
    """Each choice all but drops one of the modes after the rows and the columns."""
    return [[0.001 if n == light else 1 for n in range(len(shape))] for light in range(2, len(shape))]


@dataclass(frozen=True, kw_only=True)
class HaLRTC(Method):
    """Minimise Σ_n α_n·‖X_(n)‖_* with X equal to the data on the mask.

    Args:
        alpha: One weight for each mode. By default they are equal.
        beta: The first ADMM penalty. It is lower for a larger tensor.
        rho: The factor by which the ADMM penalty grows in each iteration. It is lower if less is observed.
        init: Whether the gaps start at "zero" or at the "mean" of the observed entries.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "halrtc", beta=0.01)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "halrtc"
    label: ClassVar[str] = "HaLRTC"
    revision: ClassVar[int] = 2
    search_space: ClassVar = {"alpha": _weights_to_try, "init": ("zero", "mean"), "beta": CONVEX_PENALTY_RANGE}

    alpha: Weights | None = None
    beta: Positive | None = None
    rho: Growth | None = None
    init: Init = "zero"
    max_iter: Count = 2000

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.alpha and self.beta and self.rho
        alpha = [weight / sum(self.alpha) for weight in self.alpha]
        terms = [kernel.unfolding(problem.shape, n, n) for n in range(len(alpha))]
        admm = Consensus(problem, kernel, terms, [1] * len(terms), self.init)
        for beta, growth in schedule(self.beta, self.rho):
            yield admm.step([Nuclear(weight / beta) for weight in alpha], growth)

    def defaults(self, shape: Shape) -> dict[str, Any]:
        return {"alpha": [1 / len(shape)] * len(shape), **convex_schedule(shape)}

    def check(self, shape: Shape) -> None:
        check_weights(self.alpha or (), len(shape), "mode")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(beta=(0.1, 10))
