"""Auto: a blend of several methods, weighed on held-back gaps that are shaped like the real ones. Not in the paper."""

import dataclasses
from dataclasses import dataclass
from functools import partial, reduce
from itertools import islice
from typing import ClassVar

import numpy as np

from tjlc.methods.blend.jury import Jury
from tjlc.methods.blend.members import stages_for
from tjlc.methods.blend.outliers import find_outliers
from tjlc.methods.core.base import Difficulty, Method
from tjlc.methods.core.gap_shapes import empty_slices, layer_numbers, layers
from tjlc.methods.core.holdback import folds
from tjlc.methods.core.loop import Progress, Step, current_watch
from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.core.solver import scaling
from tjlc.methods.core.units import Units, find_units
from tjlc.methods.kernel import Kernel

_TRIAL_ENTRIES, _MOST_FOLDS = 100_000, 3  # a small tensor gets several folds, of about this many entries in all
_LEAST_OBSERVED = 8


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Try several methods on held-back gaps, and blend them. There is nothing to tune.

    Args:
        max_iter: A limit that only cuts the iterations of the blended methods short.
        tol: It is not used.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "auto")
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "auto"
    label: ClassVar[str] = "Auto"
    revision: ClassVar[int] = 2
    copes_with: ClassVar[tuple[Difficulty, ...]] = ("slices", "stripes", "holes", "units", "steps")
    gives_std: ClassVar[bool] = True

    def recover(self, problem: Problem, kernel: Kernel) -> Estimate:
        mask = problem.mask
        if mask.all() or mask.sum() < _LEAST_OBSERVED or np.ptp(problem.observed[mask]) == 0:
            problem.notes.append("There is too little to judge any method on: the gaps hold the mean.")
            return Estimate(problem.start("mean"), std=np.full(mask.shape, problem.observed[mask].std()))

        clean, units = _cleaned(problem, kernel)
        # Low rank cannot fill an empty slice. Where nearly all gaps are such, its time goes to more folds.
        low_rank = np.count_nonzero(reduce(np.logical_or, empty_slices(mask))) < 0.9 * np.count_nonzero(~mask)
        fold_count = np.clip(round(_TRIAL_ENTRIES / mask.size * (1 if low_rank else 2)), 1, _MOST_FOLDS)
        gap_layers = layers(mask)
        hidden = [fold * clean.mask for fold in islice(folds(mask, gap_layers, problem.seed), fold_count)]
        if not any(fold.any() for fold in hidden):  # it hid only outliers
            hidden = list(islice(folds(clean.mask, layers(clean.mask), problem.seed), fold_count))
        jury = Jury(clean, layer_numbers(gap_layers, mask.shape), hidden, kernel, self.max_iter)

        watch, before = current_watch(), clean.start("mean")
        stages = stages_for(problem)
        for number, stage in enumerate(stages, 1):
            blend = jury.hear([member for member in stage if low_rank or not member.low_rank])
            change, before = Step.between(before, blend).change, blend
            watch.tell(Progress(number, len(stages) + 1, change, 0.0, watch.seconds(), partial(units.original, blend)))
        x, std = jury.verdict()

        problem.notes.extend(_report(jury, clean, units))
        return Estimate(np.maximum(units.original(x), _floor(problem, clean.mask, units)), std=units.spread * std)


def _cleaned(problem: Problem, kernel: Kernel) -> tuple[Problem, Units]:
    """The problem that the members see: in one unit, without outliers, on a scale of 0..1 and in the kernel's dtype."""
    units = find_units(problem.observed, problem.mask)
    if units.axes:
        problem.notes.append(f"Each slice along axis {' and '.join(map(str, units.axes))} has its own units.")
    standard = dataclasses.replace(problem, observed=units.standard(problem.observed) * problem.mask, notes=[])
    outliers = find_outliers(standard, kernel)
    if outliers.any():
        problem.notes.append(f"{outliers.sum():,} observed entries look like outliers. They stay, but were not used.")
    clean = standard.without(outliers)
    low, span = scaling(clean.observed[clean.mask], normalize=True)
    observed = ((clean.observed - low) / span * clean.mask).astype(kernel.dtype)
    return dataclasses.replace(clean, observed=observed), units.within(low, span)


def _report(jury: Jury, clean: Problem, units: Units) -> list[str]:
    shares = sorted(jury.shares().items(), key=lambda item: -item[1])
    weights = ", ".join(f"{member.name} {share:.2f}" for member, share in shares if share >= 0.005)
    errors = jury.errors()
    rmse = np.sqrt(np.mean(errors.astype(np.float64) ** 2))
    if units.axes:  # no one figure has the units of every variable
        size = f"{rmse / (clean.observed[clean.mask].std() or 1):.3g} standard deviations"
    else:
        size = f"{rmse * units.spread.item():.3g}"
    return [f"Weights: {weights}.", f"Estimated error: RMSE {size}, on {errors.size:,} held-back entries."]


def _floor(problem: Problem, trusted: np.ndarray, units: Units) -> np.ndarray:
    """0 for each variable that is never negative, and −∞ for the others."""
    within = tuple(axis for axis in range(trusted.ndim) if axis not in units.axes)
    return np.where(((problem.observed < 0) & trusted).any(axis=within, keepdims=True), -np.inf, 0)
