"""What Tucker and CP share: fill the gaps with the current model, refit it, and choose a rank."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tjlc.methods.core.loop import Step
from tjlc.methods.core.problem import Problem

_ENTRIES_PER_PARAMETER = 10


def largest_rank(problem: Problem, parameters: Callable[[int], int], most: int) -> int:
    """The largest rank that leaves ten observed entries for each of its `parameters(rank)`."""
    budget = np.count_nonzero(problem.mask) / _ENTRIES_PER_PARAMETER
    return max(rank for rank in range(1, most + 1) if rank == 1 or parameters(rank) <= budget)


def refit(problem: Problem, sweep: Callable[[np.ndarray, Any], Any]) -> Iterator[Step]:
    """`sweep(x, model)` is one sweep from `model`, which is None at first."""
    x, model = problem.start("mean"), None
    while True:
        model = sweep(x, model)
        x, old = np.where(problem.mask, problem.observed, model.to_tensor().astype(x.dtype, copy=False)), x
        yield Step.between(old, x)
