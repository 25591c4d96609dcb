"""FCTN: Zheng, Huang, Zhao, Zhao and Jiang, AAAI 2021."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.methods.core.draws import Draws
from tjlc.methods.core.factorisation import check_ranks, largest_rank, one_or_each, spread
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.network import LABELS, Network
from tjlc.methods.core.parameters import Count, Interval, NonNegative, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, channel_mode, mode_pairs
from tjlc.methods.kernel import Kernel

_FIRST_STALL = 0.01  # The ranks first grow when the change falls below this. Each growth halves it.
_GROWTHS = 10  # After this many growths, the stall level is below the default `tol`, and the ranks grow no more.
_LARGEST_DEFAULT_RANK = 60


@dataclass(frozen=True, kw_only=True)
class FCTN(Method):
    """Minimise ‖X − Ψ(G)‖² with X equal to the data on the mask, by proximal alternating minimisation.

    Ψ(G) is a fully connected tensor network: it has one factor for each mode, and every two factors share a rank index.
    The ranks grow by one whenever progress slows. They are listed by pairs of modes: (1,2), (1,3), …, (2,3), and so on.

    Reference: Zheng, Huang, Zhao, Zhao and Jiang, "Fully-connected tensor network decomposition and its application to
    higher-order tensor completion", AAAI 2021.

    Args:
        rank: The first rank of each pair, or a single one for all. By default it is 10 below the largest, or else 2.
        rank_max: The largest rank of each pair, or a single one for all.
        entries_per_parameter: Without `rank_max`, the ranks are the largest that leave this many observed entries for
            each number in the factors.
        minor_rank: Without `rank_max`, the limit on the rank of every pair but that of the first two modes. A pair with
            the colours of a picture or a clip has a limit of 2.
        prox: The weight that holds each update near the last iterate.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "fctn", rank_max=[3, 2, 2])
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "fctn"
    label: ClassVar[str] = "FCTN"
    search_space: ClassVar = {
        "entries_per_parameter": Interval(1.0, 12.0, log=True),
        "minor_rank": Interval(1, 8, log=True),
        "prox": Interval(0.01, 10.0, log=True),
    }

    rank: tuple[Count, ...] | None = None
    rank_max: tuple[Count, ...] | None = None
    entries_per_parameter: Positive = 3.0
    minor_rank: Count = 3
    prox: Positive = 0.1
    max_iter: Count = 1000
    tol: NonNegative = 1e-5

    def __post_init__(self) -> None:
        one_or_each(self, "rank", "rank_max")
        super().__post_init__()

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        order, draws, stall = len(problem.shape), Draws(problem.seed), _FIRST_STALL
        labels, most = _labels(order), np.array(self._largest_ranks(problem))
        ranks = np.array(spread(self.rank, len(most))) if self.rank else np.clip(most - _GROWTHS, 2, most)
        problem.notes.append(f"FCTN rank from {ranks.tolist()} to at most {np.maximum(ranks, most).tolist()}.")
        factors = [draws.uniform(f"G{n}", shape) for n, shape in enumerate(_shapes(problem.shape, ranks), 1)]
        network, x = Network(factors, labels, kernel.dtype), problem.start()
        while True:
            for n in range(order):
                network.refit(n, x, network.factors[n], self.prox)
            x, old = np.where(problem.mask, problem.observed, (network.tensor() + self.prox * x) / (1 + self.prox)), x
            yield (step := Step.between(old, x))
            if step.change < stall and (ranks < most).any():
                ranks, stall = ranks + (ranks < most), stall / 2
                network.factors = list(
                    map(_padded, network.factors, _shapes(problem.shape, ranks), draws.uniform("grow", (order,)))
                )

    def _largest_ranks(self, problem: Problem) -> list[int]:
        shape, channels = problem.shape, channel_mode(problem.axes)
        pairs = mode_pairs(len(shape), diagonal=False)
        if self.rank_max:
            return spread(self.rank_max, len(pairs))
        colours = channels if channels is not None and shape[channels] <= 4 else None

        def ranks(rank: int) -> list[int]:
            minor = [min(rank, self.minor_rank, 2 if colours in pair else rank) for pair in pairs[1:]]
            return [rank, *minor]

        def parameters(rank: int) -> int:
            return sum(map(math.prod, _shapes(shape, np.array(ranks(rank)))))

        return ranks(largest_rank(problem, parameters, _LARGEST_DEFAULT_RANK, self.entries_per_parameter))

    def check(self, shape: Shape) -> None:
        if len(shape) ** 2 > LABELS:
            raise TjlcError(f"FCTN takes at most {math.isqrt(LABELS)} modes, not {len(shape)}. Merge some of them.")
        for name in ("rank", "rank_max"):
            check_ranks(name, getattr(self, name), math.comb(len(shape), 2), "pair of modes p < q")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(prox=(10,)) + ([] if self.rank_max else self.scaled(entries_per_parameter=(0.5, 2)))


def _labels(order: int) -> list[tuple[int, ...]]:
    """Label the axes of each factor. Axis n of factor n is the mode, and axis m is the index shared with factor m."""
    shared = {pair: order + k for k, pair in enumerate(mode_pairs(order, diagonal=False))}
    return [tuple(n if m == n else shared[min(m, n), max(m, n)] for m in range(order)) for n in range(order)]


def _shapes(shape: Shape, ranks: np.ndarray) -> list[Shape]:
    """Return the shape of each factor."""
    sides = [*shape, *ranks.tolist()]
    return [tuple(sides[label] for label in labels) for labels in _labels(len(shape))]


def _padded(factor: np.ndarray, shape: Shape, value: float) -> np.ndarray:
    """Enlarge a factor to the shape, with one value in all its new entries."""
    return np.pad(factor, [(0, new - old) for new, old in zip(shape, factor.shape, strict=True)], constant_values=value)
