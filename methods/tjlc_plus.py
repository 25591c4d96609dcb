"""TJLC+: TJLC, then local kriging steered by its estimate, blended as held-back entries advise. Not in the paper."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.core.solver import solve
from tjlc.methods.diagnostics.holdback import lone_entries
from tjlc.methods.kernel import Kernel
from tjlc.methods.local_kriging import refine
from tjlc.methods.local_kriging.share import LEAST_HELD, best_share
from tjlc.methods.tjlc import TJLC

_HELD_SHARE, _HELD_MOST = 0.05, 10_000
_CLEAR_GAIN = 1.0  # dB; more than TJLC loses by not seeing the held-back entries


@dataclass(frozen=True, kw_only=True)
class TJLCPlus(TJLC):
    """Run TJLC, refine its estimate by local kriging, and blend the two as held-back entries advise.

    The parameters are TJLC's. The history is that of the TJLC solve on which the result builds.

    Args:
        alpha: One weight for each pair of modes p ≤ q, in the order 11, 12, …, 1N, 22, …, NN. 0 drops a term.
        tau: The inverse of the first ADMM penalty. A larger value starts from a lower rank.
        eta: The factor by which the ADMM penalty grows in each iteration.
        nu: The slope ν at 0 of g(σ) = νσ − σ²/(2ϑ), in the LC norm Σ ω_j·log(1 + g(σ_j)). A larger value penalises
            small singular values more, and so favours a lower rank.
        theta: The ϑ of g, which is constant from σ = νϑ on. Singular values above that are not shrunk.
        c: The constant in the weights ω_j = 1/(c + exp(−w_j)), which so lie between 1/(c + 1) and 1/c.
        weights: Whether w is a singular value itself ("absolute"), or that times R/σ_1 ("relative"), where R is the
            number of singular values.
        order: "reversed" takes ω_j from the j-th smallest singular value, and "literal" from the j-th largest.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "tjlc_plus")
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "tjlc_plus"
    label: ClassVar[str] = "TJLC+"
    revision: ClassVar[int] = 2

    def recover(self, problem: Problem, kernel: Kernel) -> Estimate:
        estimate = self._two_stages(problem, kernel)
        return dataclasses.replace(estimate, x=self.finish(estimate.x, problem, kernel))

    def _two_stages(self, problem: Problem, kernel: Kernel) -> Estimate:
        tjlc = TJLC(**{field.name: getattr(self, field.name) for field in dataclasses.fields(TJLC)})
        count = min(int(_HELD_SHARE * np.count_nonzero(problem.mask)), _HELD_MOST)
        if count < LEAST_HELD:
            problem.notes.append("Too few entries are observed to validate the second stage: this is TJLC's result.")
            return solve(tjlc, problem, kernel)

        held = lone_entries(problem.mask, count, np.random.default_rng(problem.seed))
        training = problem.without(held)
        first = solve(tjlc, training, kernel)
        trial = refine(first.x, training, kernel.pool)
        share, gain = best_share(first.x[held] - problem.observed[held], trial[held] - problem.observed[held])
        if gain < _CLEAR_GAIN:
            first = solve(tjlc, problem, kernel)
        if share == 0:
            problem.notes.append("The second stage did not help on held-back entries: this is TJLC's result.")
            return first
        problem.notes.append(
            f"The second stage has a share of {share:.2f}; it gained {gain:.1f} dB on held-back entries."
        )
        second = refine(first.x, problem, kernel.pool)
        return dataclasses.replace(first, x=first.x + share * (second - first.x))
