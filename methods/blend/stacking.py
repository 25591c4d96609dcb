"""Stacking: weigh the members by their errors on held-back gaps, and blend their estimates from all the data."""

from dataclasses import dataclass, field

import numpy as np

from tjlc.methods.blend.evidence import HeldBack
from tjlc.methods.blend.members import LARGE, Inputs, Member
from tjlc.methods.blend.weights import weigh
from tjlc.methods.core.loop import watched
from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel import Kernel

# The weight from which a slow member solves again with the held-back entries, in a small and in a large tensor.
_WORTH_A_SOLVE, _WORTH_A_LARGE_SOLVE = 0.25, 0.5
_PARTS = 5  # The blend is judged on each of this many parts of the hold-back, with weights from the other parts.

Weights = dict[Member, np.ndarray]
"""For each member, its weight in each kind of gap."""


@dataclass
class Fold:
    """The problem without one set of held-back entries, or with all its data.

    It has the kind of each gap and the members' estimates so far.
    """

    problem: Problem
    kinds: np.ndarray
    estimates: dict[Member, np.ndarray] = field(default_factory=dict)

    def blend(self, weights: Weights) -> np.ndarray:
        if not weights:
            return self.problem.start("mean")
        total = sum(weight[self.kinds] * self.estimates[member] for member, weight in weights.items())
        return np.where(self.problem.mask, self.problem.observed, total).astype(self.problem.observed.dtype)


class Stacking:
    """Tries members on `problem` without the entries of each fold. `kinds` numbers each gap's kind from 0."""

    def __init__(self, problem: Problem, kinds: np.ndarray, held: HeldBack, kernel: Kernel, max_iter: int) -> None:
        self.final = Fold(problem, kinds)
        self.trials = [
            Fold(problem.without(hidden > 0), np.where(hidden > 0, hidden - 1, kinds)) for hidden in held.numbered
        ]
        self._held, self._truth = held, held.at(problem.observed)
        self._kind_count = 1 + int(max(kinds.max(), held.kinds.max()))
        self._kernel, self._max_iter = kernel, max_iter
        self._stages: list[tuple[list[Member], Weights]] = []
        """Each stage's members, and the blend that guides them."""
        self._errors: dict[Member, np.ndarray] = {}
        """Each member's errors at the held-back entries."""
        self._weights: Weights = {}

    def fit(self, members: list[Member]) -> np.ndarray:
        """Try one more stage, weigh all the members so far, and return the trial's blend."""
        self._stages.append((members, self._weights))
        jobs = [(trial, trial.blend(self._weights)) for trial in self.trials]
        self._run([(member, trial, guide) for member in members for trial, guide in jobs])
        for member in members:
            estimates = self._held.pick(trial.estimates[member] for trial in self.trials)
            self._errors[member] = estimates.astype(np.float64) - self._truth
        weights = self._weigh(self._held.trusted).T.astype(np.float32)
        self._weights = {member: weight for member, weight in zip(self._errors, weights, strict=True) if weight.any()}
        return self._pooled([trial.blend(self._weights) for trial in self.trials])

    def split_kinds(self, classes: np.ndarray, count: int) -> None:
        """Divide each kind of gap into `count` kinds, by each entry's number in `classes`."""
        for fold in (self.final, *self.trials):
            fold.kinds = fold.kinds * count + classes
        self._held.kinds, self._kind_count = self._held.pick(t.kinds for t in self.trials), self._kind_count * count
        for weights in (self._weights, *(guide for _, guide in self._stages)):
            weights.update({member: weight.repeat(count) for member, weight in weights.items()})

    def shares(self) -> dict[Member, float]:
        """Return the weights, averaged over the gaps."""
        counts = np.bincount(self.final.kinds[self.final.problem.wanted])
        return {member: float(np.average(w[: len(counts)], weights=counts)) for member, w in self._weights.items()}

    def held_back_blend(self) -> np.ndarray:
        """Return the blend at the held-back entries. No entry has had a say in the weights that fill it."""
        errors, trusted = np.array(list(self._errors.values())), self._held.trusted
        parts, blend = np.arange(trusted.size) * _PARTS // trusted.size, self._truth.astype(np.float64)
        for part in np.unique(parts):
            own, others = parts == part, trusted & (parts != part)
            weights = self._weigh(others if others.any() else trusted)
            blend[own] += np.einsum("em,me->e", weights[self._held.kinds[own]], errors[:, own])
        return blend

    def predict(self) -> np.ndarray:
        """Return the blend from all the data."""
        final, again = self.final, self._to_run_again()
        for member in self._errors:
            final.estimates[member] = self._pooled([trial.estimates[member] for trial in self.trials])
        for members, guide in self._stages:
            self._run([(m, final, final.blend(self._weights if m.refines else guide)) for m in members if m in again])
        return final.blend(self._weights)

    def disagreement(self, fold: Fold) -> np.ndarray:
        """Return the root mean square of the members' distances from the blend. Accurate members count for more."""
        trust = {m: 1 / (np.mean(errors[self._held.trusted] ** 2) + 1e-20) for m, errors in self._errors.items()}
        blend, total = fold.blend(self._weights), sum(trust.values())
        return np.sqrt(sum(float(t / total) * (fold.estimates[m] - blend) ** 2 for m, t in trust.items()))

    def plain_disagreement(self, places: np.ndarray) -> np.ndarray:
        """Return the upper quartile of the members' distances from the final blend, where `places` is true."""
        blend = self.final.blend(self._weights)[places]
        return np.quantile(
            [np.abs(estimate[places] - blend) for estimate in self.final.estimates.values()], 0.75, axis=0
        )

    def _weigh(self, entries: np.ndarray) -> np.ndarray:
        errors = np.array([errors[entries] for errors in self._errors.values()])
        return weigh(errors, self._held.kinds[entries], self._kind_count)

    def _to_run_again(self) -> set[Member]:
        """Return the members with a weight and those that guide them, less the slow ones whose weight is small."""
        least = _WORTH_A_LARGE_SOLVE if self.final.kinds.size > LARGE else _WORTH_A_SOLVE
        shares, needed, again = self.shares(), set(self._weights), set()
        for members, guide in reversed(self._stages):
            for member in needed.intersection(members):
                if not member.slow or shares.get(member, 0) >= least:
                    again.add(member)
                    needed.update(() if member.refines else guide)
        return again

    def _pooled(self, estimates: list[np.ndarray]) -> np.ndarray:
        """Return the mean of the folds' estimates, with the held-back entries put back."""
        return np.where(self.final.problem.mask, self.final.problem.observed, np.mean(estimates, axis=0))

    def _run(self, tasks: list[tuple[Member, Fold, np.ndarray]]) -> None:
        """Run each member on its fold with its guide, side by side."""

        def fill(task: tuple[Member, Fold, np.ndarray]) -> None:
            member, fold, guide = task
            with watched(None):
                fold.estimates[member] = member.fill(Inputs(fold.problem, guide, self._kernel, self._max_iter))

        self._kernel.pool.map(fill, tasks)
