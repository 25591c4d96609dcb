"""What the methods with a rank share: choosing and checking it, and for Tucker and CP refitting the model."""

from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any

import numpy as np

from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import check_count
from tjlc.methods.core.problem import Problem


def largest_rank(problem: Problem, parameters: Callable[[int], int], most: int, entries_each: float) -> int:
    """Return the largest rank that leaves `entries_each` observed entries for each of its `parameters(rank)`."""
    budget = np.count_nonzero(problem.mask) / entries_each
    return max(rank for rank in range(1, most + 1) if rank == 1 or parameters(rank) <= budget)


def one_or_each(method: Method, *names: str) -> None:
    """Let these fields, which hold lists of ranks, be given as a single number too."""
    for name in names:
        if isinstance(getattr(method, name), Integral):
            object.__setattr__(method, name, (getattr(method, name),))


def check_ranks(name: str, ranks: tuple[int, ...] | None, count: int, each: str) -> None:
    """Refuse a list that has neither a single rank nor one for `each` of `count` things."""
    if ranks is not None and len(ranks) != 1:
        check_count(name, ranks, count, each)


def spread(ranks: tuple[int, ...], count: int) -> list[int]:
    """Return `count` ranks, by repeating a single one if need be."""
    return list(ranks) * (count if len(ranks) == 1 else 1)


def refit(problem: Problem, sweep: Callable[[np.ndarray, Any], Any]) -> Iterator[Step]:
    """`sweep(x, model)` is one sweep from `model`, which is None at first."""
    x, model = problem.start("mean"), None
    while True:
        model = sweep(x, model)
        x, old = np.where(problem.mask, problem.observed, model.to_tensor().astype(x.dtype, copy=False)), x
        yield Step.between(old, x)
