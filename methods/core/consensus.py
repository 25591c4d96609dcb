"""The consensus ADMM that most low-rank methods share, and that a user's method may use too.

With penalties β_i in fixed proportion to the terms' weights, and multipliers M_i:

1. Z_i = prox_i(X + M_i/β_i) for every term.
2. X⁺ = Σ (β_i·Z_i − M_i) / Σ β_i off the mask; the observed entries stay.
3. M_i += β_i·(X⁺ − Z_i).
4. Every β_i grows by one factor.

Only the inputs X + M_i/β_i are stored, so that steps 2 to 4 are one pass over memory.

A term moves X only by its weight times Z_i − X. Where that is a tiny share of X's move, a light term rests for a
few iterations. It then keeps pulling with its multiplier, but takes Z_i = X instead of a proximal map.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.base.numeric import rounded
from tjlc.methods.core.loop import Step, ratio
from tjlc.methods.core.parameters import Init
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import USUAL_OBSERVED_SHARE, Axes, Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.fused import consensus_update, consensus_update_in_numpy
from tjlc.methods.kernel.penalties import cutoff_of
from tjlc.methods.kernel.transforms import Transform

Term = Callable[[np.ndarray, Any, np.ndarray], Any]
"""`term(input, penalty, out)` is a proximal map, such as `Kernel.unfolding` gives."""

_GROWTH_PER_ROOT_OF_SHARE = 0.16
_GROWTH_LIMITS = (1.005, 1.1)
_FEW_OBSERVED = 2000
_RESTING_ERROR = 0.02  # In all its rest, a term may miss this share of one iteration's move.
_LONGEST_REST = 5
_HEAVIEST_RESTING = 0.01  # A term with more of the weight would bias the result, even if it agrees with X.
# With fewer entries, or a lower share observed, TJLC amplifies even so small an error to a tenth of a decibel.
_FEWEST_ENTRIES_FOR_RESTS, _LEAST_OBSERVED_FOR_RESTS = 1_000_000, 0.025


def schedule(beta: float, growth: float, cap: float = 1e10) -> Iterator[tuple[float, float]]:
    """Yield each iteration's ADMM penalty, and the factor by which it then grows.

    Args:
        beta: The first penalty.
        growth: The factor by which it grows.
        cap: The value at which it stops growing.

    Examples:
        >>> penalties = schedule(1.0, 2.0)
        >>> next(penalties), next(penalties)
        ((1.0, 2.0), (2.0, 2.0))
    """
    while True:
        following = max(min(beta * growth, cap), beta)
        yield beta, following / beta
        beta = following


def convex_schedule(shape: Shape, start: float = 1.0, pace: float = 1.0) -> dict[str, float]:
    """Return a first penalty `beta` and a growth `rho` with which ADMM comes near the minimiser of a convex model.

    The first threshold 1/β is `start` times the norm of a tensor of ones, so that it follows the size of the singular
    values. The gaps fill at a speed that goes with the root of the observed share, and more slowly still if only a
    few entries are observed. A penalty that grows any faster freezes them on the way, and the solve then seems to have
    converged. A model whose ADMM is slower than the others' gives a `pace` below 1.
    """
    size, share = math.prod(shape), shape.observed_share if isinstance(shape, Axes) else USUAL_OBSERVED_SHARE
    pace *= min(size * share / _FEW_OBSERVED, 1) ** 0.25
    growth = np.clip(1 + pace * _GROWTH_PER_ROOT_OF_SHARE * math.sqrt(share), *_GROWTH_LIMITS)
    return {"beta": rounded(1 / (start * math.sqrt(size)), 2), "rho": round(float(growth), 3)}


class Consensus:
    """One solve of a model that is a weighted sum of terms, with X equal to the data on the mask, by ADMM.

    After a step, `x` is the iterate, and `outputs` has each term's own estimate of it. `values` has what each term
    last returned, which for a shrinkage is its new singular values.

    Args:
        problem: The observed entries and the mask.
        kernel: The precision and the threads.
        terms: The proximal map `term(input, penalty, out)` of each term, such as `kernel.unfolding` returns.
        weights: The weight of each term. Only their ratios count.
        init: Whether the gaps start at "zero" or at the "mean" of the observed entries.

    Examples:
        >>> class Tubal(tjlc.Method):
        ...     name = "tubal"
        ...     def steps(self, problem, kernel):
        ...         admm = Consensus.of_unfoldings(problem, kernel, [(0, 1)], [1])
        ...         for beta, growth in schedule(0.1, 1.05):
        ...             yield admm.step(lambda sigma: np.maximum(sigma - 1 / beta, 0), growth)
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> bool(np.abs(tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), Tubal).tensor - x).mean() < 0.05)
        True
    """

    def __init__(
        self, problem: Problem, kernel: Kernel, terms: Sequence[Term], weights: Sequence[float], init: Init = "zero"
    ) -> None:
        if len(weights) != len(terms) or not sum(weights) > 0:
            raise TjlcError(f"Consensus needs one weight for each of its {len(terms)} terms, and one above 0.")
        self.x: np.ndarray = problem.start(init).astype(kernel.dtype, copy=False)
        self.inputs = np.stack([self.x] * len(terms))
        self.outputs = np.empty_like(self.inputs)
        self.values: list[Any] = [None] * len(terms)
        self._weights = (np.array(weights) / sum(weights)).astype(kernel.dtype)
        self._terms, self._mask, self._pool = terms, problem.mask, kernel.pool
        self._update = consensus_update if kernel.compiled else consensus_update_in_numpy
        is_large = self.x.size >= _FEWEST_ENTRIES_FOR_RESTS and problem.axes.observed_share > _LEAST_OBSERVED_FOR_RESTS
        self._may_rest = (self._weights <= _HEAVIEST_RESTING) & (is_large and kernel.approximates(problem.shape))
        self._rests, self._apart = np.zeros(len(terms), int), np.zeros(len(terms))

    @classmethod
    def of_unfoldings(
        cls,
        problem: Problem,
        kernel: Kernel,
        pairs: Sequence[tuple[int, int]],
        weights: Sequence[float],
        transform: Transform = "dft",
    ) -> Self:
        """Return the solve whose terms are the unfoldings (p, q) in `pairs`. A weight of 0 drops its term."""
        kept = [(pair, weight) for pair, weight in zip(pairs, weights, strict=True) if weight]
        terms = [kernel.unfolding(problem.shape, p, q, transform) for (p, q), _ in kept]
        return cls(problem, kernel, terms, [weight for _, weight in kept])

    def step(self, penalties: Any, growth: float) -> Step:
        """Make one iteration, after which the ADMM penalty grows by the factor `growth`.

        `penalties` is the proximal map on the singular values for this iteration, or a list with one for each term.
        """
        count = len(self._terms)
        penalties = [penalties] * count if callable(penalties) else penalties
        if len(penalties) != count:
            raise TjlcError(f"a step needs one penalty, or one for each of its {count} terms, not {len(penalties)}.")
        resting = self._may_rest & (self._rests > 0)
        for i in np.flatnonzero(resting):  # A penalty without a cutoff may keep state, and so is always called.
            resting[i] = cutoff_of(penalties[i]) is not None

        def prox(i: int) -> None:
            if resting[i]:
                self.outputs[i] = self.x
            else:
                self.values[i] = self._terms[i](self.inputs[i], penalties[i], self.outputs[i])

        self.values = list(self.values)
        self._pool.map(prox, range(count))
        terms = (self.inputs.reshape(count, -1), self.outputs.reshape(count, -1), self._weights)
        arguments = (self.x.reshape(-1), self._mask.reshape(-1), *terms, self.x.dtype.type(1 / growth))
        parts = self._pool.split("element-wise", self._update, self.x.size, 1, *arguments)
        moved, before, after, *apart = np.sqrt(np.sum(parts, axis=0))
        self._apart = np.where(resting, self._apart, apart)
        errors = np.multiply.outer(self._weights * self._apart, np.arange(1, _LONGEST_REST + 1))
        self._rests = np.where(resting, self._rests - 1, (errors < _RESTING_ERROR * moved).sum(axis=1))
        return Step(self.x, ratio(moved, before), ratio(self._apart.max(), after))
