"""TRLRF: Yuan, Li, Mandic, Cao and Zhao, AAAI 2019."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.methods.core.consensus import schedule
from tjlc.methods.core.draws import Draws
from tjlc.methods.core.factorisation import check_ranks, largest_rank, one_or_each, spread
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.network import LABELS, Network
from tjlc.methods.core.parameters import Count, Growth, Interval, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, is_colour_picture
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear

_LARGEST_PENALTY = 100
_LARGEST_DEFAULT_RANK = 20


@dataclass(frozen=True, kw_only=True)
class TRLRF(Method):
    """Minimise Σ_n Σ_j ‖(G_n)_(j)‖_* + (λ/2)·‖X − Ψ(G)‖², with X equal to the data on the mask.

    Ψ(G) is a tensor ring: core G_n is r_n × I_n × r_{n+1}, and an entry is the trace of the product of the cores'
    slices. The nuclear norms are those of the three unfoldings of each core. `entries_per_parameter`, `lam` and `rho`
    have one set of defaults for a colour picture, and one for other data.

    Reference: Yuan, Li, Mandic, Cao and Zhao, "Tensor ring decomposition with rank minimization on latent space",
    AAAI 2019.

    Args:
        rank: The ring's ranks r_1 to r_N, or a single one for all.
        entries_per_parameter: Without `rank`, the rank is the largest, up to 20, that leaves this many observed entries
            for each number in the cores.
        lam: The weight λ of the fit against the nuclear norms.
        beta: The first ADMM penalty.
        rho: The factor by which the ADMM penalty grows in each iteration, up to 100.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "trlrf", rank=3)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "trlrf"
    label: ClassVar[str] = "TRLRF"
    search_space: ClassVar = {
        "entries_per_parameter": Interval(0.5, 15.0, log=True),
        "lam": Interval(0.5, 30.0, log=True),
        "max_iter": (300, 1000),
    }

    rank: tuple[Count, ...] | None = None
    entries_per_parameter: Positive | None = None
    lam: Positive | None = None
    beta: Positive = 1.0
    rho: Growth | None = None
    max_iter: Count = 300

    def __post_init__(self) -> None:
        one_or_each(self, "rank")
        super().__post_init__()

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.lam and self.rho
        order, draws, ranks = len(problem.shape), Draws(problem.seed), self._ranks(problem)
        problem.notes.append(f"Tensor ring rank {ranks}.")
        shapes = [(ranks[n], side, ranks[(n + 1) % order]) for n, side in enumerate(problem.shape)]
        cores = [draws.normal(f"G{n}", shape) for n, shape in enumerate(shapes, 1)]
        ring = Network(cores, [(order + n, n, order + (n + 1) % order) for n in range(order)], kernel.dtype)
        shrinks = [[kernel.unfolding(shape, j, j) for j in range(3)] for shape in shapes]
        low_rank: list[np.ndarray] = [np.zeros((3, *shape), kernel.dtype) for shape in shapes]  # M_nj
        duals = [np.stack([np.sign(core)] * 3) for core in cores]  # Y_nj
        # As in the authors' code, the first X ignores the data.
        x: np.ndarray = draws.uniform("X", problem.shape).astype(kernel.dtype)

        for beta, _ in schedule(self.beta, self.rho, _LARGEST_PENALTY):
            for n in range(order):
                ring.refit(n, x, (low_rank[n] + duals[n] / beta).mean(axis=0), 3 * beta / self.lam)
                for shrink, dual, out in zip(shrinks[n], duals[n], low_rank[n], strict=True):
                    shrink((ring.factors[n] - dual / beta).astype(kernel.dtype), Nuclear(1 / beta), out)
                duals[n] += beta * (low_rank[n] - ring.factors[n])
            x, old = np.where(problem.mask, problem.observed, ring.tensor()), x
            yield Step.between(old, x)

    def _ranks(self, problem: Problem) -> list[int]:
        def parameters(rank: int) -> int:
            return rank * rank * sum(problem.shape)

        assert self.entries_per_parameter
        given = self.rank or (largest_rank(problem, parameters, _LARGEST_DEFAULT_RANK, self.entries_per_parameter),)
        return spread(given, len(problem.shape))

    def defaults(self, shape: Shape) -> dict[str, Any]:
        if is_colour_picture(shape):
            return {"entries_per_parameter": 0.868, "lam": 2.28, "rho": 1.02}
        return {"entries_per_parameter": 1.5, "lam": 5.0, "rho": 1.0}

    def check(self, shape: Shape) -> None:
        if 3 * len(shape) > LABELS:
            raise TjlcError(f"TRLRF takes at most {LABELS // 3} modes, not {len(shape)}. Merge some of them.")
        check_ranks("rank", self.rank, len(shape), "mode")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(lam=(0.3, 3)) + ([] if self.rank else self.scaled(entries_per_parameter=(0.5, 2)))
