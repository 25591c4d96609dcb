"""What TRLRF and FCTN share: a tensor network with one factor for each mode, and the least squares for one factor."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel.exact import DIVERGED

Labels = tuple[int, ...]
LABELS = 52
"""The number of axis labels that `np.einsum` has. A network needs one for each mode and two for each rank index."""
_EXHAUSTIVE_UP_TO = 5  # With more operands than this, finding the best order would take longer than it saves.


class Network:
    """The factors G_n of a tensor Ψ(G), which is their product summed over every label that two of them share.

    `labels[n]` names the axes of factor n. The label n is mode n of the tensor, and each other label is a rank index.
    Q stands for the network without G_n, as the matrix for which Ψ(G)_(n) = (G_n)_(n)·Q. The factors are kept in
    float64, and the products of the tensor's size are made in `dtype`.
    """

    def __init__(self, factors: list[np.ndarray], labels: Sequence[Labels], dtype: type) -> None:
        self.factors, self._labels, self._dtype = factors, labels, dtype
        self._modes = tuple(range(len(factors)))

    def tensor(self) -> np.ndarray:
        """Return Ψ(G)."""
        return np.ascontiguousarray(_contract([self._cast(n) for n in self._modes], self._modes))

    def refit(self, n: int, x: np.ndarray, anchor: np.ndarray, pull: float) -> None:
        """Replace G_n by the minimiser of ‖X − Ψ(G)‖² + pull·‖G_n − anchor‖²."""
        axis, others = self._labels[n].index(n), [m for m in self._modes if m != n]
        ranks = tuple(label for label in self._labels[n] if label != n)
        target = _contract([(x, self._modes), *map(self._cast, others)], (n, *ranks))  # X_(n)·Qᵀ
        target = target + pull * np.moveaxis(anchor, axis, 0)
        size = target[0].size
        gram = _contract(list(map(self._gram, others)), (*ranks, *self._twins(ranks))).reshape(size, size)  # Q·Qᵀ
        try:
            solution = np.linalg.solve(gram + pull * np.eye(size), target.reshape(-1, size).T)
        except np.linalg.LinAlgError:
            raise TjlcError(DIVERGED) from None
        self.factors[n] = np.ascontiguousarray(np.moveaxis(solution.T.reshape(target.shape), 0, axis))

    def _cast(self, n: int) -> tuple[np.ndarray, Labels]:
        return self.factors[n].astype(self._dtype, copy=False), self._labels[n]

    def _gram(self, n: int) -> tuple[np.ndarray, Labels]:
        """Return the product of factor n with itself over its mode. These give Q·Qᵀ without forming Q."""
        axis, ranks = self._labels[n].index(n), tuple(label for label in self._labels[n] if label != n)
        return np.tensordot(self.factors[n], self.factors[n], (axis, axis)), (*ranks, *self._twins(ranks))

    def _twins(self, ranks: Labels) -> Labels:
        """Return a second label for each of these rank indices."""
        count = max(map(max, self._labels)) + 1 - len(self._modes)
        return tuple(label + count for label in ranks)


def _contract(operands: list[tuple[np.ndarray, Labels]], result: Labels) -> np.ndarray:
    path = _best_order(tuple((array.shape, labels) for array, labels in operands), result)
    arguments: list[Any] = [part for operand in operands for part in operand]
    return np.einsum(*arguments, result, optimize=path)


@functools.lru_cache(maxsize=256)
def _best_order(operands: tuple[tuple[Shape, Labels], ...], result: Labels) -> list[Any]:
    arguments: list[Any] = [part for shape, labels in operands for part in (np.broadcast_to(0.0, shape), labels)]
    search = "optimal" if len(operands) <= _EXHAUSTIVE_UP_TO else "greedy"
    return np.einsum_path(*arguments, result, optimize=(search, 2**62))[0]
