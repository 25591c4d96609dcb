"""t-CTV: Wang, Peng, Qin, Wang and Meng, IEEE TPAMI 45(9), 2023."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.methods.core.consensus import convex_schedule, schedule
from tjlc.methods.core.loop import Step, ratio
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import CONVEX_PENALTY_RANGE, Count, Growth, NonNegative, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear
from tjlc.methods.tctv_operators import ScreenedLaplacian, add_adjoint_difference, add_difference


@dataclass(frozen=True, kw_only=True)
class TCTV(Method):
    """Minimise the mean over n in `directions` (1-based) of TNN(∇_n X), with circular differences.

    The paper's E and Λ have disjoint supports, so one array stands for O − E + Λ/β.

    Args:
        directions: The modes, counted from 1, whose differences are penalised. By default they are the first two and
            every mode that is longer than 4.
        transform: The transform along the further modes: "dft" or "dct".
        beta: The first ADMM penalty. It is lower for a larger tensor.
        rho: The factor by which the ADMM penalty grows in each iteration. It is lower if less is observed.
        max_iter: The iteration limit.
        tol: The largest change of any entry below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "tctv", transform="dct")
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "tctv"
    label: ClassVar[str] = "t-CTV"
    revision: ClassVar[int] = 2
    search_space: ClassVar = {"transform": ("dft", "dct"), "beta": CONVEX_PENALTY_RANGE}

    directions: tuple[Count, ...] | None = None
    transform: Literal["dft", "dct"] = "dft"
    beta: Positive | None = None
    rho: Growth | None = None
    max_iter: Count = 2000
    tol: NonNegative = 1e-3

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.beta and self.rho
        modes, pool = [n - 1 for n in self.directions or ()], kernel.pool
        prox = [kernel.frontal(problem.shape, self.transform) for _ in modes]
        laplacian = ScreenedLaplacian(problem.shape, modes, kernel)
        on_mask = np.flatnonzero(problem.mask)
        data = problem.observed.take(on_mask)
        dual = np.zeros_like(data)  # Λ/β
        duals = [np.zeros_like(problem.observed) for _ in modes]  # Γ_n/β
        gradients = [np.empty_like(problem.observed) for _ in modes]  # G_n
        x = new = problem.start()  # with G_n = ∇_n X, the first solve gives X back

        for beta, growth in schedule(self.beta, self.rho):
            misfit = data - new.take(on_mask)
            dual = (dual + misfit) / growth
            target = new.copy()
            target.put(on_mask, data + dual)
            for mode, shrink, gradient, multiplier in zip(modes, prox, gradients, duals, strict=True):
                add_difference(new, mode, multiplier, pool)
                shrink(multiplier, Nuclear(1 / (len(modes) * beta)), gradient)
                add_adjoint_difference(gradient, multiplier, 1 / growth, mode, target, pool)
            move = new - x
            size, largest = np.linalg.norm(new), max(move.max(), -move.min(), np.abs(misfit).max())
            yield Step(new, ratio(np.linalg.norm(move), size), ratio(np.linalg.norm(misfit), size), largest)
            x, new = new, laplacian.solve(target)

    def defaults(self, shape: Shape) -> dict[str, Any]:
        directions = [n + 1 for n, side in enumerate(shape) if n < 2 or side > 4]
        return {"directions": directions, **convex_schedule(shape, start=0.3)}

    def check(self, shape: Shape) -> None:
        given = self.directions or ()
        if not given or max(given) > len(shape) or len(set(given)) < len(given):
            raise TjlcError(f"directions must be distinct modes from 1 to {len(shape)}, not {list(given)}.")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return [{"transform": "dct" if self.transform == "dft" else "dft"}]
