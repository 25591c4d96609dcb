"""The consensus ADMM that TJLC, HaLRTC, TNN, PSTNN, WSTNN, BEMCP, LRTCTV and LRTC-TNN share.

With penalties β_i in fixed proportion to the terms' weights, and multipliers M_i:

1. Z_i = prox_i(X + M_i/β_i) for every term.
2. X⁺ = Σ (β_i·Z_i − M_i) / Σ β_i off the mask; the observed entries stay.
3. M_i += β_i·(X⁺ − Z_i).
4. Every β_i grows by one factor.

Only the inputs X + M_i/β_i are stored, so that steps 2 to 4 are one pass over memory.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from tjlc.base.numeric import rounded
from tjlc.methods.core.loop import Step, ratio
from tjlc.methods.core.parameters import Init
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import USUAL_OBSERVED_SHARE, Axes, Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.fused import consensus_update, consensus_update_in_numpy

Term = Callable[[np.ndarray, Any, np.ndarray], Any]
"""`term(input, penalty, out)` is a proximal map, such as `Kernel.unfolding` gives."""

_GROWTH_PER_ROOT_OF_SHARE = 0.16
_GROWTH_LIMITS = (1.005, 1.1)
_FEW_OBSERVED = 2000


def schedule(beta: float, growth: float, cap: float = 1e10) -> Iterator[tuple[float, float]]:
    """Each iteration's penalty, and the factor by which it then grows."""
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
    """The state of one run."""

    def __init__(
        self, problem: Problem, kernel: Kernel, terms: Sequence[Term], weights: Sequence[float], init: Init = "zero"
    ) -> None:
        self.x = problem.start(init)
        self.inputs = np.stack([self.x] * len(terms))
        self.values: list[Any] = []
        """What each term returned in the last step: its new singular values."""
        self.outputs = np.empty_like(self.inputs)
        """The Z_i of the last step."""
        self._weights = (np.array(weights) / sum(weights)).astype(kernel.dtype)
        self._terms, self._mask, self._pool = terms, problem.mask, kernel.pool
        self._update = consensus_update if kernel.compiled else consensus_update_in_numpy

    def step(self, penalties: Sequence[Any], growth: float) -> Step:
        """One iteration, with one penalty for each term."""
        count = len(self._terms)

        def prox(i: int) -> Any:
            return self._terms[i](self.inputs[i], penalties[i], self.outputs[i])

        self.values = self._pool.map(prox, range(count))
        terms = (self.inputs.reshape(count, -1), self.outputs.reshape(count, -1), self._weights)
        arguments = (self.x.reshape(-1), self._mask.reshape(-1), *terms, self.x.dtype.type(1 / growth))
        parts = self._pool.split("element-wise", self._update, self.x.size, 1, *arguments)
        moved, before, after, *apart = np.sqrt(np.sum(parts, axis=0))
        return Step(self.x, ratio(moved, before), ratio(max(apart), after))
