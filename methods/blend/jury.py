"""Judge the members on held-back gaps, and blend their estimates from all the data as the trial advises."""

from dataclasses import dataclass, field

import numpy as np

from tjlc.methods.blend.members import LARGE, Inputs, Member
from tjlc.methods.blend.weights import weigh
from tjlc.methods.core.loop import watched
from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel import Kernel

# The weight from which a slow member solves again with the held-back entries, in a small and in a large tensor.
_WORTH_A_SOLVE, _WORTH_A_LARGE_SOLVE = 0.25, 0.5
_COVERED = 0.88  # of the held-back errors, by ±1.645 std: under 0.9, because the trial is harder than the real problem

Weights = dict[Member, np.ndarray]
"""For each member, its weight in each kind of gap."""


@dataclass
class Sitting:
    """One problem, with the kind of each gap and the members' estimates so far."""

    problem: Problem
    kinds: np.ndarray
    estimates: dict[Member, np.ndarray] = field(default_factory=dict)

    def blend(self, weights: Weights) -> np.ndarray:
        if not weights:
            return self.problem.start("mean")
        total = sum(weight[self.kinds] * self.estimates[member] for member, weight in weights.items())
        return np.where(self.problem.mask, self.problem.observed, total).astype(self.problem.observed.dtype)


class Jury:
    """Tries members on `problem` without the entries of each fold. `kinds` numbers each gap's kind from 0."""

    def __init__(
        self, problem: Problem, kinds: np.ndarray, folds: list[np.ndarray], kernel: Kernel, max_iter: int
    ) -> None:
        self._final = Sitting(problem, kinds)
        self._trials = [Sitting(problem.without(fold > 0), np.where(fold > 0, fold - 1, kinds)) for fold in folds]
        self._hidden = [fold > 0 for fold in folds]
        self._truth = self._held([problem.observed] * len(folds))
        self._held_kinds = self._held([trial.kinds for trial in self._trials])
        self._kernel, self._max_iter = kernel, max_iter
        self._stages: list[tuple[list[Member], Weights]] = []
        """Each stage's members, and the blend that guides them."""
        self._weights: Weights = {}

    def hear(self, members: list[Member]) -> np.ndarray:
        """Try one more stage, weigh all the members so far, and return the trial's blend."""
        self._stages.append((members, self._weights))
        jobs = [(trial, trial.blend(self._weights)) for trial in self._trials]
        self._run([(member, trial, guide) for member in members for trial, guide in jobs])
        heard = self._heard()
        errors = np.array([self._errors(member) for member in heard])
        kind_count = 1 + max(int(sitting.kinds.max()) for sitting in [self._final, *self._trials])
        weights = weigh(errors, self._held_kinds, kind_count).T.astype(np.float32)
        self._weights = {member: weight for member, weight in zip(heard, weights, strict=True) if weight.any()}
        return self._trial_blend()

    def shares(self) -> dict[Member, float]:
        """The weights, averaged over the gaps."""
        counts = np.bincount(self._final.kinds[~self._final.problem.mask])
        return {member: float(np.average(w[: len(counts)], weights=counts)) for member, w in self._weights.items()}

    def errors(self) -> np.ndarray:
        """The blend's errors on the held-back entries."""
        return self._held([trial.blend(self._weights) for trial in self._trials]) - self._truth

    def verdict(self) -> tuple[np.ndarray, np.ndarray]:
        """The blend from all the data, and its standard error."""
        final, again = self._final, self._to_run_again()
        for members, guide in self._stages:
            tasks = []
            for member in members:
                if member in again:
                    tasks.append((member, final, self._trial_blend() if member.steered else final.blend(guide)))
                else:
                    final.estimates[member] = self._pooled([trial.estimates[member] for trial in self._trials])
            self._run(tasks)
        return final.blend(self._weights), self._standard_error()

    def _to_run_again(self) -> set[Member]:
        """Those with a weight and those that guide them, less the slow ones whose weight is small."""
        least = _WORTH_A_LARGE_SOLVE if self._final.kinds.size > LARGE else _WORTH_A_SOLVE
        shares, needed, again = self.shares(), set(self._weights), set()
        for members, guide in reversed(self._stages):
            for member in needed.intersection(members):
                if not member.slow or shares.get(member, 0) >= least:
                    again.add(member)
                    needed.update(() if member.steered else guide)
        return again

    def _heard(self) -> list[Member]:
        return [member for stage, _ in self._stages for member in stage]

    def _trial_blend(self) -> np.ndarray:
        return self._pooled([trial.blend(self._weights) for trial in self._trials])

    def _pooled(self, estimates: list[np.ndarray]) -> np.ndarray:
        """The mean of the folds' estimates, with the held-back entries put back."""
        return np.where(self._final.problem.mask, self._final.problem.observed, np.mean(estimates, axis=0))

    def _standard_error(self) -> np.ndarray:
        """The members' disagreement, scaled for each kind of gap so that it covers the held-back errors."""
        trust = {member: 1 / (np.mean(self._errors(member) ** 2) + 1e-20) for member in self._heard()}

        def spread(sitting: Sitting) -> np.ndarray:
            blend, total = sitting.blend(self._weights), sum(trust.values())
            return np.sqrt(sum(float(t / total) * (sitting.estimates[m] - blend) ** 2 for m, t in trust.items()))

        held, errors = self._held([spread(trial) for trial in self._trials]), np.abs(self.errors())
        final, std = spread(self._final), np.zeros(self._final.kinds.shape)
        for kind in range(self._final.kinds.max() + 1):
            gaps, like = (self._final.kinds == kind) & ~self._final.problem.mask, self._held_kinds == kind
            if np.count_nonzero(like) < 20:
                like = np.ones_like(like)
            if gaps.any():
                factor = np.quantile(errors[like] / (held[like] + np.median(held[like]) + 1e-9), _COVERED) / 1.645
                std[gaps] = factor * (final[gaps] + np.median(final[gaps]) + 1e-9)
        return std

    def _run(self, tasks: list[tuple[Member, Sitting, np.ndarray]]) -> None:
        """Side by side, each member on a sitting with a guide."""

        def fill(task: tuple[Member, Sitting, np.ndarray]) -> None:
            member, sitting, guide = task
            with watched(None):
                sitting.estimates[member] = member.fill(Inputs(sitting.problem, guide, self._kernel, self._max_iter))

        self._kernel.pool.map(fill, tasks)

    def _errors(self, member: Member) -> np.ndarray:
        return self._held([trial.estimates[member] for trial in self._trials]).astype(np.float64) - self._truth

    def _held(self, tensors: list[np.ndarray]) -> np.ndarray:
        """The held-back entries of one tensor for each fold."""
        return np.concatenate([tensor[hidden] for tensor, hidden in zip(tensors, self._hidden, strict=True)])
