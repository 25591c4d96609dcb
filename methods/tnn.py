"""TNN: Zhang and Aeron, IEEE Trans. Signal Processing 65(6), 2017."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from tjlc.methods.core.base import Method
from tjlc.methods.core.consensus import Consensus, schedule
from tjlc.methods.core.loop import Step
from tjlc.methods.core.parameters import GROWTH_RANGE, Growth, Init, Interval, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear


@dataclass(frozen=True, kw_only=True)
class TNN(Method):
    """Minimise the tubal nuclear norm, with the FFT along the third mode, with X equal to the data on the mask.

    Args:
        beta: The first ADMM penalty.
        rho: The factor by which the ADMM penalty grows in each iteration.
        init: Whether the gaps start at "zero" or at the "mean" of the observed entries.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "tnn", beta=0.1)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "tnn"
    label: ClassVar[str] = "TNN"
    revision: ClassVar[int] = 2
    three_way: ClassVar[bool] = True
    search_space: ClassVar = {"beta": Interval(1e-5, 1e-1, log=True), "rho": GROWTH_RANGE, "init": ("zero", "mean")}

    beta: Positive = 1e-2
    rho: Growth = 1.1
    init: Init = "zero"

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        admm = Consensus(problem, kernel, [kernel.unfolding(problem.shape, 0, 1)], [1], self.init)
        for beta, growth in schedule(self.beta, self.rho):
            yield admm.step([Nuclear(1 / beta)], growth)

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(beta=(0.1, 10))
