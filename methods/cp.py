"""TensorLy's CP decomposition with the gaps refilled, one sweep a step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from tjlc.methods.core.base import Method
from tjlc.methods.core.factorisation import largest_rank, refit
from tjlc.methods.core.loop import Step
from tjlc.methods.core.parameters import Count
from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel import Kernel


@dataclass(frozen=True, kw_only=True)
class CP(Method):
    """Masked CP decomposition with `rank` components by alternating least squares, from a random start."""

    name: ClassVar[str] = "cp"
    label: ClassVar[str] = "CP"

    rank: Count | None = None

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        from tensorly.decomposition import parafac

        rank = self.rank or largest_rank(problem, lambda rank: rank * sum(problem.shape), 100)
        problem.notes.append(f"CP rank {rank}.")
        options = {"n_iter_max": 1, "tol": 0, "l2_reg": 1e-3, "random_state": problem.seed}
        yield from refit(problem, lambda x, model: parafac(x, rank, init=model or "random", **options))
