"""TensorLy's Tucker decomposition with the gaps refilled, one sweep a step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tjlc.methods.core.factorisation import check_ranks, largest_rank, one_or_each, refit
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import Count, Interval, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel


@dataclass(frozen=True, kw_only=True)
class Tucker(Method):
    """Fit a Tucker decomposition to the observed entries, by higher-order orthogonal iteration.

    Args:
        rank: One rank for each mode, or a single one for all.
        entries_per_parameter: Without `rank`, the rank is the largest that leaves this many observed entries for each
            free parameter.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "tucker", rank=[2, 2, 2])
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "tucker"
    label: ClassVar[str] = "Tucker"
    search_space: ClassVar = {"entries_per_parameter": Interval(1.0, 30.0, log=True)}
    later_parameters: ClassVar = {"entries_per_parameter": 10}

    rank: tuple[Count, ...] | None = None
    entries_per_parameter: Positive = 10.0

    def __post_init__(self) -> None:
        one_or_each(self, "rank")
        super().__post_init__()

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        from tensorly.decomposition import tucker

        shape = problem.shape

        def ranks(rank: int) -> list[int]:
            return [min(rank, side) for side in shape]

        def parameters(rank: int) -> int:
            return math.prod(ranks(rank)) + int(np.dot(shape, ranks(rank)))

        given = self.rank or (largest_rank(problem, parameters, max(shape), self.entries_per_parameter),)
        rank = ranks(given[0]) if len(given) == 1 else list(given)
        rank = [min(r, side, math.prod(rank) // r) for r, side in zip(rank, shape, strict=True)]
        problem.notes.append(f"Tucker rank {rank}.")
        yield from refit(problem, lambda x, model: tucker(x, rank, init=model or "svd", n_iter_max=1))

    def check(self, shape: Shape) -> None:
        check_ranks("rank", self.rank, len(shape), "mode")
