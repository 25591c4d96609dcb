"""Auto: a blend of several methods, weighed on held-back gaps that are shaped like the real ones. Not in the paper."""

import dataclasses
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from typing import ClassVar

import numpy as np

from tjlc.methods.blend.jury import Jury
from tjlc.methods.blend.members import STAGES
from tjlc.methods.blend.outliers import find_outliers
from tjlc.methods.core.base import Difficulty, Method
from tjlc.methods.core.gaps import empty_slices, layers
from tjlc.methods.core.holdback import folds
from tjlc.methods.core.loop import watched
from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.core.units import Units, find_units
from tjlc.methods.kernel import Kernel

_TRIAL_ENTRIES, _MOST_FOLDS = 100_000, 3  # a small tensor gets several folds, of about this many entries in all
_LEAST_OBSERVED = 8


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """It has nothing to tune. `max_iter` only cuts its members short, and `tol` is not used."""

    name: ClassVar[str] = "auto"
    label: ClassVar[str] = "Auto"
    copes_with: ClassVar[tuple[Difficulty, ...]] = ("slices", "stripes", "holes", "units")
    gives_std: ClassVar[bool] = True

    def recover(self, problem: Problem, kernel: Kernel) -> Estimate:
        units = find_units(problem.observed, problem.mask)
        if units.axes:
            problem.notes.append(f"Each slice along axis {' and '.join(map(str, units.axes))} has its own units.")
        standard = dataclasses.replace(problem, observed=units.standard(problem.observed) * problem.mask)
        with watched(None):
            x, std = self._in_one_unit(standard, kernel, "of a slice's spread " if units.axes else "")
        x = np.maximum(units.centre + units.spread * x, _floor(problem, units))
        return Estimate(x, std=units.spread * std)

    def _in_one_unit(self, problem: Problem, kernel: Kernel, unit: str) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and its standard error, for data whose entries can be compared with each other."""
        mask, values = problem.mask, problem.observed[problem.mask]
        if mask.all() or values.size < _LEAST_OBSERVED or np.ptp(values) == 0:
            problem.notes.append("There is too little to judge any method on: the gaps hold the mean.")
            return problem.start("mean"), np.full(mask.shape, values.std())

        low_rank = np.count_nonzero(reduce(np.logical_or, empty_slices(mask))) < 0.9 * np.count_nonzero(~mask)
        count = np.clip(round(_TRIAL_ENTRIES / mask.size * (1 if low_rank else 2)), 1, _MOST_FOLDS)
        gap_layers = layers(mask)
        hidden = list(islice(folds(mask, gap_layers, problem.seed), count))
        kinds = np.full(mask.shape, len(gap_layers) - 1, np.int8)
        for kind, layer in reversed(list(enumerate(gap_layers))):
            np.copyto(kinds, kind, where=layer.gaps)

        outliers = find_outliers(problem, kernel)
        if outliers.any():
            problem.notes.append(f"{outliers.sum():,} observed entries look like outliers: kept, but not relied on.")
        clean = problem.without(outliers)
        low, span = clean.observed[clean.mask].min(), np.ptp(clean.observed[clean.mask]) or 1.0
        scaled = ((clean.observed - low) / span * clean.mask).astype(kernel.dtype)
        clean = dataclasses.replace(clean, observed=scaled, notes=[])

        jury = Jury(clean, kinds, [fold * clean.mask for fold in hidden], kernel, self.max_iter)
        for stage in STAGES:
            jury.hear([member for member in stage if low_rank or not member.low_rank])
        x, std = jury.verdict()

        shares, errors = sorted(jury.shares().items(), key=lambda item: -item[1]), span * jury.errors()
        problem.notes.append(f"Weights: {', '.join(f'{member.name} {share:.2f}' for member, share in shares)}.")
        rmse = np.sqrt(np.mean(errors**2))
        problem.notes.append(f"Estimated error: RMSE {rmse:.3g} {unit}on {errors.size:,} held-back entries.")
        return low + span * x.astype(np.float64), span * std


def _floor(problem: Problem, units: Units) -> np.ndarray:
    """0 for each variable that is never negative, and −∞ for the others."""
    within = tuple(axis for axis in range(problem.mask.ndim) if axis not in units.axes)
    return np.where((problem.observed < 0).any(axis=within, keepdims=True), -np.inf, 0)
