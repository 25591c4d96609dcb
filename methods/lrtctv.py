"""LRTCTV (LRTC-TV-I): Li, Ye and Xu, AAAI 2017."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from tjlc.methods.core.consensus import Consensus, Term, convex_schedule, schedule
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import (
    Count,
    Growth,
    Interval,
    NonNegative,
    Positive,
    Weights,
    check_count,
    check_weights,
)
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear
from tjlc.methods.lrtctv_operators import Variation


def _smooth_modes_to_try(shape: Shape) -> list[list[float]]:
    """The choices are all the modes but the colours, and those without the first, which may list sensors."""
    long = [int(side > 4) for side in shape]
    return [[*long], [0, *long[1:]]]


@dataclass(frozen=True, kw_only=True)
class LRTCTV(Method):
    """Minimise λ·Σ_{n: tv_n = 1} ‖differences along mode n‖₁ + Σ_n α_n·‖X_(n)‖_* with X the data on the mask.

    Args:
        lam: The weight λ of the total variation.
        alpha: One weight for each mode. By default they are equal.
        tv: For each mode, 1 if its differences are penalised and 0 if not. By default the first two modes are.
        beta: The first ADMM penalty. It is lower for a larger tensor.
        rho: The factor by which the ADMM penalty grows in each iteration. It is lower if less is observed.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "lrtctv", lam=0.08)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "lrtctv"
    label: ClassVar[str] = "LRTCTV"
    revision: ClassVar[int] = 2
    search_space: ClassVar = {"lam": Interval(0.01, 3.0, log=True, power=-0.5), "tv": _smooth_modes_to_try}

    lam: NonNegative = 0.02
    alpha: Weights | None = None
    tv: tuple[Literal[0, 1], ...] | None = None
    beta: Positive | None = None
    rho: Growth | None = None
    max_iter: Count = 2000

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.alpha and self.tv and self.beta and self.rho
        shape, smooth = problem.shape, [n for n, flag in enumerate(self.tv) if flag]
        terms: list[Term] = [kernel.unfolding(shape, n, n) for n in range(len(shape))]
        terms += [Variation(shape, n, _first_multiplier(shape, n, shape[n] - 1) / self.beta, kernel) for n in smooth]
        admm = Consensus(problem, kernel, terms, [1] * len(terms))
        for term, n in enumerate(smooth, len(shape)):
            admm.inputs[term] -= _first_multiplier(shape, n, shape[n]) / self.beta
        for beta, growth in schedule(self.beta, self.rho, cap=1e300):
            low_rank = [Nuclear(weight / beta) for weight in self.alpha]
            yield admm.step([*low_rank, *[(self.lam / beta, 1 / growth)] * len(smooth)], growth)

    def defaults(self, shape: Shape) -> dict[str, Any]:
        # The total variation acts at thresholds far below the singular values, so a larger λ starts them lower.
        order, usual = len(shape), convex_schedule(shape, start=0.02 / max(self.lam, 0.02), pace=0.6)
        return {"alpha": [1 / order] * order, "tv": [int(n < 2) for n in range(order)], **usual}

    def check(self, shape: Shape) -> None:
        check_weights(self.alpha or (), len(shape), "mode")
        check_count("tv", self.tv or (), len(shape), "mode")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(lam=(0.1, 0.3, 3))


def _first_multiplier(shape: Shape, mode: int, rows: int) -> float:
    """What the authors' random start gives when each draw is replaced by its mean."""
    columns = math.prod(shape) // shape[mode]
    return 2 / max(columns, math.sqrt(rows * columns))
