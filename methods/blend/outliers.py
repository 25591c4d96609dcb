"""Find observed entries that are wrong, so that they mislead no member."""

import numpy as np
from scipy import ndimage

from tjlc.methods.core.loop import watched
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.resolving import resolve
from tjlc.methods.core.solver import solve
from tjlc.methods.diagnostics.holdback import lone_entries
from tjlc.methods.diagnostics.smoothness import axis_weights
from tjlc.methods.kernel import Kernel

_NEIGHBOURS = 16  # about as many observed entries judge each one
_SUSPECT_RATIO = 4.0  # a suspect misses its neighbours' mean by this many times as much as they miss theirs
_LEAST_GAIN = 0.06  # of the mean absolute error; to drop true highlights can save 0.04
_PATTERN = 0.6  # Data follows a pattern if a spline misses it by less than this share of what its median does.
_ROUNDS = 4  # a gross outlier hides lesser ones until it is set aside


def find_outliers(problem: Problem, kernel: Kernel) -> np.ndarray:
    """Entries far from their neighbours, if held-back entries are clearly easier to predict without them.

    Highlights and peaks are far from their neighbours too, but they help a prediction. A wet day does not, but there
    the other days are no easier to predict than by their mean, so there is no pattern from which it could stand out.
    """
    suspects = _suspects(problem.observed, problem.mask)
    count = min(int(problem.mask.sum()) // 5 + 1, 20_000)
    hidden = lone_entries(problem.mask, count, np.random.default_rng(problem.seed))
    if suspects.any() and (problem.mask & ~hidden & ~suspects).any():
        spline = resolve("spline", problem.axes, order=1, max_iter=30)
        with watched(None):
            estimates = [solve(spline, problem.without(gone), kernel).x for gone in (hidden, hidden | suspects)]
        misses = [np.abs(estimate - problem.observed)[hidden] for estimate in estimates]
        saved = misses[0] - misses[1]
        helps = saved.mean() > max(_LEAST_GAIN * misses[0].mean(), 2 * saved.std() / np.sqrt(saved.size))
        if helps and _follows_a_pattern(problem.observed[hidden], misses[1], ~suspects[hidden]):
            return suspects
    return np.zeros_like(suspects)


def _follows_a_pattern(values: np.ndarray, misses: np.ndarray, trusted: np.ndarray) -> bool:
    """Return whether the spline misses the trusted values by much less than their median does."""
    values, misses = values[trusted], misses[trusted]
    return bool(values.size and misses.mean() < _PATTERN * np.abs(values - np.median(values)).mean())


def _suspects(observed: np.ndarray, mask: np.ndarray) -> np.ndarray:
    window = _window(observed, mask)
    trusted = mask

    def others_mean(values: np.ndarray) -> np.ndarray:
        """Of the trusted entries in the window round each entry, without itself; NaN if there is none."""
        sums, counts = (
            ndimage.uniform_filter(part, window, mode="constant") * window.prod() - part
            for part in (np.where(trusted, values, 0), trusted.astype(values.dtype))
        )
        return sums / np.where(counts > 0.5, counts, np.nan)

    for _ in range(_ROUNDS):
        misses = np.nan_to_num(np.abs(observed - others_mean(observed)))
        trusted = mask & ~(misses > _SUSPECT_RATIO * (others_mean(misses) + np.median(misses[mask]) / 2))
    return mask & ~trusted


def _window(observed: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Odd sides of a box that holds enough neighbours, longer along the axes where the data changes less."""
    clipped = np.clip(observed, *np.quantile(observed[mask], [0.05, 0.95]))
    cost, sides = 1 / np.sqrt(axis_weights(clipped, mask)), np.ones(mask.ndim, int)
    while sides.prod() * mask.mean() < _NEIGHBOURS and (sides < mask.shape).any():
        sides[np.argmin(np.where(sides < mask.shape, (sides + 1) * cost, np.inf))] += 2
    return sides
