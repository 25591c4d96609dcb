"""TensorLy's masked Tucker and CP decompositions, one sweep a step.

Both fill the gaps with the current model and refit it. Their default rank is the largest that leaves ten observed
entries for each free parameter.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tjlc.methods.base import Method, Problem, Shape, Step
from tjlc.methods.kernel import Kernel
from tjlc.methods.parameters import Count, check_count

_ENTRIES_PER_PARAMETER = 10


def _largest_rank(problem: Problem, parameters: Callable[[int], int], most: int) -> int:
    budget = np.count_nonzero(problem.mask) / _ENTRIES_PER_PARAMETER
    return max(rank for rank in range(1, most + 1) if rank == 1 or parameters(rank) <= budget)


def _refit(problem: Problem, sweep: Callable[[np.ndarray, Any], Any]) -> Iterator[Step]:
    """`sweep(x, model)` is one sweep from `model`, which is None at first."""
    x, model = problem.start("mean"), None
    while True:
        model = sweep(x, model)
        x, old = np.where(problem.mask, problem.observed, model.to_tensor().astype(x.dtype, copy=False)), x
        yield Step.between(old, x)


@dataclass(frozen=True, kw_only=True)
class Tucker(Method):
    """Masked Tucker decomposition by higher-order orthogonal iteration, with one `rank` for each mode."""

    name: ClassVar[str] = "tucker"
    label: ClassVar[str] = "Tucker"

    rank: tuple[Count, ...] | None = None

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        from tensorly.decomposition import tucker

        shape = problem.shape

        def ranks(rank: int) -> list[int]:
            return [min(rank, side) for side in shape]

        def parameters(rank: int) -> int:
            return math.prod(ranks(rank)) + int(np.dot(shape, ranks(rank)))

        rank = list(self.rank or ranks(_largest_rank(problem, parameters, max(shape))))
        rank = [min(r, side, math.prod(rank) // r) for r, side in zip(rank, shape, strict=True)]
        problem.notes.append(f"Tucker rank {rank}.")
        yield from _refit(problem, lambda x, model: tucker(x, rank, init=model or "svd", n_iter_max=1))

    def check(self, shape: Shape) -> None:
        if self.rank is not None:
            check_count("rank", self.rank, len(shape), "mode")


@dataclass(frozen=True, kw_only=True)
class CP(Method):
    """Masked CP decomposition with `rank` components by alternating least squares, from a random start."""

    name: ClassVar[str] = "cp"
    label: ClassVar[str] = "CP"

    rank: Count | None = None

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        from tensorly.decomposition import parafac

        rank = self.rank or _largest_rank(problem, lambda rank: rank * sum(problem.shape), 100)
        problem.notes.append(f"CP rank {rank}.")
        options = {"n_iter_max": 1, "tol": 0, "l2_reg": 1e-3, "random_state": problem.seed}
        yield from _refit(problem, lambda x, model: parafac(x, rank, init=model or "random", **options))
