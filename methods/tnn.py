"""TNN: Zhang and Aeron, IEEE Trans. Signal Processing 65(6), 2017."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from tjlc.methods.core.consensus import Consensus, convex_schedule, schedule
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import CONVEX_PENALTY_RANGE, Count, Growth, Init, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear


@dataclass(frozen=True, kw_only=True)
class TNN(Method):
    """Minimise the tubal nuclear norm, with X equal to the data on the mask.

    That norm is the sum of the nuclear norms of the frontal slices, after a transform along the third mode.

    Reference: Zhang and Aeron, IEEE Trans. Signal Processing 65(6), 2017. For the DCT: Lu, Peng and Wei, "Low-rank
    tensor completion with a new tensor nuclear norm induced by invertible linear transforms", CVPR 2019.

    Args:
        transform: "dft" for the Fourier transform, or "dct" for the orthonormal cosine transform of type II.
        beta: The first ADMM penalty. It is lower for a larger tensor.
        rho: The factor by which the ADMM penalty grows in each iteration. It is lower if less is observed.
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
    search_space: ClassVar = {"init": ("zero", "mean"), "beta": CONVEX_PENALTY_RANGE}
    later_parameters: ClassVar = {"transform": "dft"}

    transform: Literal["dft", "dct"] = "dft"
    beta: Positive | None = None
    rho: Growth | None = None
    init: Init = "zero"
    max_iter: Count = 2000

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.beta and self.rho
        # The kernel's DCT is larger than the orthonormal one by this factor, and so the threshold must be too.
        scale = math.sqrt(problem.shape[2]) if self.transform == "dct" else 1
        admm = Consensus(problem, kernel, [kernel.frontal(problem.shape, self.transform)], [1], self.init)
        for beta, growth in schedule(self.beta, self.rho):
            yield admm.step(Nuclear(scale / beta), growth)

    def defaults(self, shape: Shape) -> dict[str, Any]:
        return convex_schedule(shape)

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(beta=(0.1, 10))
