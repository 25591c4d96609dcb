"""TensorLy's CP decomposition with the gaps refilled, one sweep a step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from tjlc.methods.core.factorisation import largest_rank, refit
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import Count, Interval, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel import Kernel


@dataclass(frozen=True, kw_only=True)
class CP(Method):
    """Fit a CP decomposition to the observed entries, by alternating least squares from a random start.

    Args:
        rank: The number of components.
        entries_per_parameter: Without `rank`, the rank is the largest, up to 100, that leaves this many observed
            entries for each parameter.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "cp", rank=3)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "cp"
    label: ClassVar[str] = "CP"
    search_space: ClassVar = {"entries_per_parameter": Interval(1.0, 30.0, log=True)}
    later_parameters: ClassVar = {"entries_per_parameter": 10}

    rank: Count | None = None
    entries_per_parameter: Positive = 10.0

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        from tensorly.decomposition import parafac

        rank = self.rank or largest_rank(
            problem, lambda rank: rank * sum(problem.shape), 100, self.entries_per_parameter
        )
        problem.notes.append(f"CP rank {rank}.")
        options = {"n_iter_max": 1, "tol": 0, "l2_reg": 1e-3, "random_state": problem.seed}
        yield from refit(problem, lambda x, model: parafac(x, rank, init=model or "random", **options))
