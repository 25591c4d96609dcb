"""Auto: a blend of several methods, weighed on held-back gaps that are shaped like the real ones. Not in the paper."""

import dataclasses
from dataclasses import dataclass
from functools import partial, reduce
from itertools import islice
from typing import ClassVar

import numpy as np

from tjlc.methods.blend import motion
from tjlc.methods.blend.evidence import HeldBack, Variables
from tjlc.methods.blend.guard import guarded
from tjlc.methods.blend.members import stages_for
from tjlc.methods.blend.scaled import Scaled, least_std
from tjlc.methods.blend.stacking import Stacking
from tjlc.methods.core.loop import Progress, Step, current_watch
from tjlc.methods.core.method import Difficulty, Method
from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.diagnostics.field import time_axis
from tjlc.methods.diagnostics.gap_shapes import empty_slices, layer_numbers, layers
from tjlc.methods.diagnostics.holdback import folds
from tjlc.methods.kernel import Kernel

_TRIAL_ENTRIES, _MOST_FOLDS = 100_000, 3  # A small tensor gets several folds, of about this many entries in all.
_LEAST_OBSERVED = 8
_MOTION_AFTER = 2  # After this stage, the blend is good enough to tell which parts of a clip move.


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Try several methods on held-back gaps, and blend them. There is nothing to tune.

    If the blend does not beat a plain fill there, such as the mean or straight lines, that plain fill is returned.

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
    revision: ClassVar[int] = 3
    copes_with: ClassVar[tuple[Difficulty, ...]] = ("slices", "stripes", "holes", "units", "steps")
    gives_std: ClassVar[bool] = True

    def recover(self, problem: Problem, kernel: Kernel) -> Estimate:
        values = problem.observed[problem.mask]
        if values.size < _LEAST_OBSERVED or np.ptp(values) == 0 or not problem.wanted.any():
            problem.notes.append("There is too little to judge any method on: the gaps hold the mean.")
            return _mean_fill(problem)
        data = Scaled.of(problem, kernel)
        stacking, held = self._try_members(data, kernel)
        x, std = data.in_units(*guarded(stacking, held, data, problem.notes))
        return Estimate(x, std=std)

    def _try_members(self, data: Scaled, kernel: Kernel) -> tuple[Stacking, HeldBack]:
        """Hold entries back, and try the members on them stage by stage."""
        whole, clean, mask, wanted = data.whole, data.clean, data.whole.mask, data.whole.wanted
        # Low rank cannot fill an empty slice. Where nearly all gaps are such, its time goes to more folds.
        low_rank = np.count_nonzero(reduce(np.logical_or, empty_slices(mask)) & wanted) < 0.9 * np.count_nonzero(wanted)
        fold_count = np.clip(round(_TRIAL_ENTRIES / mask.size * (1 if low_rank else 2)), 1, _MOST_FOLDS)
        gap_layers = layers(mask, whole.kept)
        held = HeldBack(list(islice(folds(mask, gap_layers, whole.seed), fold_count)), clean.mask)
        if not held.trusted.any():
            held = HeldBack(list(islice(folds(clean.mask, gap_layers, whole.seed), fold_count)), clean.mask)
        stacking = Stacking(clean, layer_numbers(gap_layers, mask.shape), held, kernel, self.max_iter)

        watch, before = current_watch(), clean.start("mean")
        stages = stages_for(clean, data.variable_axes)
        for number, stage in enumerate(stages, 1):
            blend = stacking.fit([member for member in stage if low_rank or not member.low_rank])
            if number == _MOTION_AFTER and time_axis(clean.axes) is not None:
                stacking.split_kinds(motion.motion_classes(blend, clean.axes), motion.CLASSES)
            change, before = Step.between(before, blend).change, blend
            watch.tell(
                Progress(number, len(stages) + 1, change, 0.0, watch.seconds(), partial(data.units.original, blend))
            )
        return stacking, held


def _mean_fill(problem: Problem) -> Estimate:
    """Fill each variable with its mean."""
    units = problem.units()
    standard = dataclasses.replace(problem, observed=units.standard(problem.observed) * problem.mask)
    variables = Variables.of(standard, units.axes)
    std = np.maximum(units.spread * variables.deviation, least_std(units))
    return Estimate(np.broadcast_to(units.original(variables.mean), problem.shape), std=std)
