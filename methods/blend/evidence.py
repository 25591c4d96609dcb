"""What the blend is judged on: the held-back entries, and the variable to which each entry belongs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import other_axes


@dataclass(frozen=True, eq=False)
class Variables:
    """The observed entries of each variable, in summary. Data that is all in one unit is a single variable.

    The arrays broadcast against the tensor. A variable that is never observed borrows from the whole tensor, and so
    does the deviation of a constant one.
    """

    axes: tuple[int, ...]
    count: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray
    least: np.ndarray
    greatest: np.ndarray

    @classmethod
    def of(cls, problem: Problem, axes: tuple[int, ...]) -> Self:
        """Summarise the variables that lie along `axes`."""
        x, mask, values = problem.observed, problem.mask, problem.observed[problem.mask].astype(np.float64)
        within = other_axes(mask.ndim, axes)
        count = mask.sum(within, keepdims=True)
        mean = np.where(count, x.sum(within, np.float64, keepdims=True) / np.maximum(count, 1), values.mean())
        squares = np.square(x - mean.astype(x.dtype)).sum(within, np.float64, keepdims=True, where=mask)
        least = np.where(count, x.min(within, keepdims=True, where=mask, initial=np.inf), values.min())
        greatest = np.where(count, x.max(within, keepdims=True, where=mask, initial=-np.inf), values.max())
        deviation = np.where(
            (count > 0) & (greatest > least), np.sqrt(squares / np.maximum(count, 1)), values.std() or 1
        )
        return cls(axes, count, mean, deviation, least, greatest)

    @property
    def numbers(self) -> np.ndarray:
        """The number of each variable, from 0."""
        return np.arange(self.count.size).reshape(self.count.shape)


class HeldBack:
    """The entries of all the folds, one fold after another. In a fold, an entry holds 1 plus the kind of its gap."""

    def __init__(self, folds: list[np.ndarray], trusted: np.ndarray) -> None:
        self.numbered, self.folds = folds, [fold > 0 for fold in folds]
        self.kinds = self.pick(folds) - 1
        self.trusted = self.at(trusted)
        """False for the entries that look like outliers."""

    def pick(self, tensors: Iterable[np.ndarray]) -> np.ndarray:
        """Return each fold's entries from a tensor of its own."""
        pairs = zip(tensors, self.folds, strict=True)
        return np.concatenate([np.broadcast_to(tensor, hidden.shape)[hidden] for tensor, hidden in pairs])

    def at(self, tensor: np.ndarray) -> np.ndarray:
        """Return the entries of all the folds from one array that broadcasts to the tensor."""
        return self.pick([tensor] * len(self.folds))


def independent_count(values: np.ndarray) -> float:
    """Return how many independent values these are worth. Errors in one hole follow each other, and so tell less."""
    centred = values - values.mean()
    alike = np.clip(centred[1:] @ centred[:-1] / (centred @ centred + 1e-300), 0, 0.99)
    return float(max(values.size * (1 - alike) / (1 + alike), 1))


def is_clear(savings: np.ndarray, standard_errors: float = 1.5) -> bool:
    """Return whether the mean of `savings` is above 0 by more than luck would explain."""
    return bool(savings.mean() > standard_errors * savings.std() / np.sqrt(independent_count(savings)))
