"""TMac: Xu, Hao, Yin and Su, Inverse Problems and Imaging 9(2), 2015."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from tjlc.methods.core.draws import Draws
from tjlc.methods.core.factorisation import check_ranks, largest_rank, one_or_each, spread
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import Count, Interval, Positive, Weights, check_weights
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, channel_mode
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.exact import fold, svd, unfold

_STALL = 0.01  # A rank grows when its error changes by less than this share.
_GAP = 10  # A rank drops where one ratio of neighbouring eigenvalues is this many times the mean of the others.
_NEGLIGIBLE = 1e-8  # The pseudo-inverse ignores singular values below this share of the largest.


@dataclass(frozen=True, kw_only=True)
class TMac(Method):
    """Minimise Σ_n α_n·‖A_n·B_n − X_(n)‖² over thin A_n and flat B_n, with X equal to the data on the mask.

    Reference: Xu, Hao, Yin and Su, "Parallel matrix factorization for low-rank tensor completion", Inverse Problems and
    Imaging 9(2), 2015.

    Args:
        strategy: 1 raises a mode's rank whenever its error stalls, 0 keeps the ranks, and −1 lowers each rank once, at
            a gap in the spectrum.
        rank: The first rank of each mode, or a single one for all. By default it is 1 if the ranks rise, and else the
            largest rank.
        rank_min: The rank below which a mode does not drop, or a single one for all.
        rank_max: The rank at which a mode stops rising, or a single one for all.
        rank_step: How much a rank rises at a time.
        entries_per_parameter: Without `rank_max`, the ranks are the largest that leave this many observed entries for
            each parameter of a Tucker model. Each stays below its side, because a full rank would fit the gaps too.
        channel_rank: Without `rank_max`, the limit on the rank of the mode of bands or colours.
        alpha: One weight for each mode. By default they are equal, but 0 for a side of 1.
        adapt_alpha: Whether each iteration sets the weights inversely to the modes' squared errors.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "tmac", rank_max=[3, 3, 2])
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "tmac"
    label: ClassVar[str] = "TMac"
    search_space: ClassVar = {
        "entries_per_parameter": Interval(0.5, 30.0, log=True),
        "channel_rank": Interval(1, 10, log=True),
        "adapt_alpha": (False, True),
    }

    strategy: Literal[-1, 0, 1] = 1
    rank: tuple[Count, ...] | None = None
    rank_min: tuple[Count, ...] = (1,)
    rank_max: tuple[Count, ...] | None = None
    rank_step: Count = 1
    entries_per_parameter: Positive = 2.0
    channel_rank: Count = 4
    alpha: Weights | None = None
    adapt_alpha: Literal[False, True] = False

    def __post_init__(self) -> None:
        one_or_each(self, "rank", "rank_min", "rank_max")
        super().__post_init__()

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.alpha
        order, draws, most = len(problem.shape), Draws(problem.seed), self._largest_ranks(problem)
        first = spread(self.rank or ((1,) if self.strategy == 1 else tuple(most)), order)
        least = spread(self.rank_min, order)
        problem.notes.append(f"TMac rank from {first}" + (f" to at most {most}." if self.strategy == 1 else "."))
        modes = [_Mode(problem, n, first[n], draws) for n in range(order) if self.alpha[n]]
        alpha = np.array([self.alpha[mode.n] for mode in modes])

        def blend() -> np.ndarray:
            total = np.zeros_like(problem.observed)
            for weight, mode in zip((alpha / alpha.sum()).tolist(), modes, strict=True):
                total += weight * mode.tensor
            np.copyto(total, problem.observed, where=problem.mask)
            return total

        def refit(mode: _Mode) -> None:
            mode.refit(x, least[mode.n] if self.strategy == -1 else None)

        x = estimate = problem.start()
        while True:
            kernel.pool.map(refit, modes)
            x = blend()
            stalled = [mode for mode in modes if mode.has_stalled(max(_STALL, 10 * self.tol))]
            growing = [mode for mode in stalled if self.strategy == 1 and mode.rank < most[mode.n]]
            for mode in growing:
                mode.grow(x, self.rank_step, draws)
            if self.adapt_alpha:
                alpha = 1 / np.maximum([mode.error for mode in modes], 1e-100) ** 2
            # The result has the new factors and weights, although the next iteration starts from X.
            estimate, old = blend() if growing or self.adapt_alpha else x, estimate
            yield Step.between(old, estimate, criterion=math.inf if growing else None)

    def _largest_ranks(self, problem: Problem) -> list[int]:
        shape, channels = problem.shape, channel_mode(problem.axes)
        if self.rank_max:
            return spread(self.rank_max, len(shape))
        limits = [max(min(side, problem.mask.size // side) - 1, 1) for side in shape]

        def ranks(rank: int) -> list[int]:
            """Give this rank to the longest mode, and the same share of their sides to the others."""
            wanted = [math.ceil(rank * side / max(shape)) for side in shape]
            if channels is not None:
                wanted[channels] = min(rank, self.channel_rank)
            return list(map(min, wanted, limits))

        def parameters(rank: int) -> int:
            return math.prod(ranks(rank)) + int(np.dot(shape, ranks(rank)))

        return ranks(largest_rank(problem, parameters, max(shape), self.entries_per_parameter))

    def defaults(self, shape: Shape) -> dict[str, Any]:
        return {"alpha": [float(side > 1) for side in shape]}

    def check(self, shape: Shape) -> None:
        check_weights(self.alpha or (), len(shape), "mode")
        for name in ("rank", "rank_min", "rank_max"):
            check_ranks(name, getattr(self, name), len(shape), "mode")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        other_ranks = [] if self.rank_max else self.scaled(entries_per_parameter=(0.5, 2))
        return [{"adapt_alpha": not self.adapt_alpha}, *other_ranks]


class _Mode:
    """The factorisation A·B of one unfolding. `tensor` is that product, folded, and `error` is its misfit."""

    def __init__(self, problem: Problem, n: int, rank: int, draws: Draws) -> None:
        self.n, self.tensor = n, np.empty_like(problem.observed)
        self._on_mask = np.flatnonzero(problem.mask)
        self._data = problem.observed.take(self._on_mask)
        self._has_dropped = False
        rows, columns = problem.shape[n], problem.mask.size // problem.shape[n]
        rank = min(rank, rows, columns)
        size = np.linalg.norm(self._data) * math.sqrt(problem.mask.size / self._data.size)
        a, b = draws.normal(f"A{n + 1}", (rows, rank)), draws.normal(f"B{n + 1}", (rank, columns))
        a *= size ** (rows / (rows + columns)) / np.linalg.norm(a)
        b *= size ** (columns / (rows + columns)) / np.linalg.norm(b)
        self._set(a, b)
        self.error = self._error_before = self._misfit()

    @property
    def rank(self) -> int:
        return len(self._b)

    def refit(self, x: np.ndarray, least_rank: int | None) -> None:
        """Set A = X·Bᵀ and B = A⁺·X. With a `least_rank`, lower the rank if the spectrum of A has a gap."""
        matrix = unfold(x, self.n, self.n)[0]
        # Turning A to its singular vectors changes neither A·B nor the later iterates, and it keeps float32 accurate.
        u, sigma, _ = svd((matrix @ self._b.T).astype(np.float64))
        inverse = np.divide(1, sigma, out=np.zeros_like(sigma), where=sigma > _NEGLIGIBLE * sigma[0])
        a, b = u * sigma, (u * inverse).T.astype(x.dtype) @ matrix
        if least_rank and not self._has_dropped and (rank := _rank_at_gap(sigma, least_rank)) < len(sigma):
            left, values, right = svd(sigma[:, None] * b)
            a, b, self._has_dropped = u @ left[:, :rank] * values[:rank], right[:rank], True
        self._set(a, b)
        self.error, self._error_before = self._misfit(), self.error

    def has_stalled(self, share: float) -> bool:
        """Return whether the last refit changed the error by less than this share."""
        return abs(self.error - self._error_before) < share * self._error_before

    def grow(self, x: np.ndarray, count: int, draws: Draws) -> None:
        """Add `count` random rows to B, make its rows orthonormal, and set A = X·Bᵀ."""
        matrix = unfold(x, self.n, self.n)[0]
        rows = [draws.normal(f"grow{self.n + 1}", matrix.shape[1:]) for _ in range(count)]
        b = np.linalg.qr(np.vstack([self._b, *rows], dtype=x.dtype)[: min(matrix.shape)].T)[0].T
        self._set(matrix @ b.T, b)

    def _set(self, a: np.ndarray, b: np.ndarray) -> None:
        self._b = b.astype(self.tensor.dtype, copy=False)
        fold(a.astype(self.tensor.dtype, copy=False) @ self._b, self.n, self.n, self.tensor)

    def _misfit(self) -> float:
        return float(np.linalg.norm(self.tensor.take(self._on_mask) - self._data))


def _rank_at_gap(sigma: np.ndarray, least: int) -> int:
    """Return the rank, from `least` on, after which the spectrum drops sharply. If there is none, return the rank."""
    if len(sigma) <= least or not sigma[0]:
        return len(sigma)
    eigenvalues = np.maximum(sigma[least - 1 :], _NEGLIGIBLE * sigma[0]) ** 2
    ratios = eigenvalues[:-1] / eigenvalues[1:]
    is_sharp = len(ratios) * ratios.max() > _GAP * (ratios.sum() - ratios.max())
    return least + int(ratios.argmax()) if is_sharp else len(sigma)
