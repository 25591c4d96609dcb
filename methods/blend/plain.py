"""The guarantee: where the blend does not beat a plain fill on the held-back entries, that plain fill is returned.

The errors are squared and in the data's own units, and the entries that look like outliers count. If the variables have
different units, each variable's errors are divided by its standard deviation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from tjlc.methods.blend.evidence import HeldBack, Variables, is_clear
from tjlc.methods.blend.lines import straight_lines
from tjlc.methods.core.problem import Problem

_FOR_ONE_VARIABLE = 2.5  # One of many variables can win by luck, so it must win by this many standard errors.
_LEAST_HELD = 10  # A variable with fewer held-back entries follows the others.
_LARGE_GAIN = 0.25  # A smaller share of the mean's squared error must be saved clearly, because it may be luck.


@dataclass(frozen=True)
class Fallback:
    """A plain fill, the variables that get it, and what it put at the held-back entries."""

    name: str
    fill: Callable[[Problem], np.ndarray]
    variables: np.ndarray
    """True for each variable that gets it. The array broadcasts against the tensor."""
    held: np.ndarray


def fallbacks(problem: Problem, variables: Variables, held: HeldBack, blend: np.ndarray) -> list[Fallback]:
    """Return the plain fills that take the place of the blend, whose values at the held-back entries are `blend`.

    One fill is chosen on all the entries, and then each variable may depart from it. `problem` includes the outliers.
    """
    fills, truth, scale = _plain_fills(problem, variables.axes), held.at(problem.observed), held.at(variables.deviation)
    trials = [problem.without(hidden) for hidden in held.folds]
    tried = np.array([held.pick(map(fill, trials)) for fill in fills.values()] + [blend])
    losses = ((tried - truth) / scale) ** 2

    overall = _choose_overall(losses, held.trusted)
    choices, numbers = np.full(variables.count.shape, overall), held.at(variables.numbers)
    for number in np.flatnonzero(np.bincount(numbers) >= _LEAST_HELD) if variables.count.size > 1 else ():
        own = numbers == number
        choices.flat[number] = _choose_for_variable(losses[:, own], held.trusted[own], overall)
    return [
        Fallback(name, fill, choices == k, tried[k]) for k, (name, fill) in enumerate(fills.items()) if k in choices
    ]


def _choose_overall(losses: np.ndarray, trusted: np.ndarray) -> int:
    """Return the row of the fill to use. The first row of `losses` is the mean's, and the last is the blend's."""
    plain, blend = _best_plain(losses), len(losses) - 1
    saved = losses[blend] - losses[plain]
    # The huge errors at gross outliers are noise, so they decide only if their verdict is clear.
    choice = plain if is_clear(saved) or min(saved.mean(), saved[trusted].mean()) >= 0 else blend
    over_the_mean = (losses[0] - losses[choice])[trusted]
    return choice if is_clear(over_the_mean) or over_the_mean.mean() > _LARGE_GAIN * losses[0, trusted].mean() else 0


def _choose_for_variable(losses: np.ndarray, trusted: np.ndarray, overall: int) -> int:
    """Keep the overall choice, unless another is clearly better on this variable. The mean needs less proof."""
    choice = overall
    for rival in (_best_plain(losses), len(losses) - 1):
        if is_clear(losses[choice] - losses[rival], _FOR_ONE_VARIABLE) and (rival == 0 or _is_large(losses, rival)):
            choice = rival
    lost = losses[choice] - losses[0]
    # The blend has the evidence of all the variables behind it, so it gets some benefit of the doubt.
    return 0 if is_clear(lost, 1.5 * (choice == len(losses) - 1)) and lost[trusted].sum() >= 0 else choice


def _best_plain(losses: np.ndarray) -> int:
    """Return the row of the best plain fill. In doubt it is the mean, which is the safest."""
    best = int(losses[:-1].mean(axis=1).argmin())
    return best if is_clear(losses[0] - losses[best]) and _is_large(losses, best) else 0


def _is_large(losses: np.ndarray, row: int) -> bool:
    """Return whether a fill saves much of the variance. A few dry days, which straight lines fill exactly, cannot."""
    return bool((losses[0] - losses[row]).mean() > _LARGE_GAIN / 2)


def _plain_fills(problem: Problem, variable_axes: tuple[int, ...]) -> dict[str, Callable[[Problem], np.ndarray]]:
    """Return the plain fills by name, the mean first. Each result broadcasts against the tensor."""
    within = tuple(axis for axis, side in enumerate(problem.shape) if axis not in variable_axes and side > 1)
    mean = partial(mean_along, axes=within)
    fills: dict[str, Callable[[Problem], np.ndarray]] = {"the mean": mean}
    for axis in within:
        if len(within) > 1:
            fills[f"the means along axis {axis}"] = partial(mean_along, axes=(axis,), otherwise=mean)
        fills[f"straight lines along axis {axis}"] = partial(_lines, axis=axis, otherwise=mean)
    return fills


def mean_along(
    problem: Problem, axes: tuple[int, ...], otherwise: Callable[[Problem], np.ndarray] | None = None
) -> np.ndarray:
    """Return the means of the observed entries along `axes`. An empty fibre takes `otherwise`, or the overall mean."""
    sums, counts = problem.observed.sum(axes, np.float64, keepdims=True), problem.mask.sum(axes, keepdims=True)
    rest = sums.sum() / counts.sum() if otherwise is None else otherwise(problem)
    return np.where(counts, sums / np.maximum(counts, 1), rest)


def _lines(problem: Problem, axis: int, otherwise: Callable[[Problem], np.ndarray]) -> np.ndarray:
    return straight_lines(problem, axis, np.broadcast_to(otherwise(problem), problem.shape))
