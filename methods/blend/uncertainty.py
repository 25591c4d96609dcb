"""The standard error of each fill, from a model of the errors that is fitted on the held-back entries.

The model is a product of powers: of the members' disagreement at an entry, and of the entry's distances from the data.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.optimize import minimize

from tjlc.methods.blend.evidence import HeldBack, Variables, independent_count
from tjlc.methods.blend.stacking import Stacking
from tjlc.methods.core.problem import Problem

_COVERED = 0.9  # The share of the held-back errors that ±1.645 std covers. The trial is a little harder than the task.
_LEAST_STD_OVER_RMSE = 0.75  # This holds for the root mean square of std, however heavy the errors' tails are.
_OUTLIER_LIMITS = (-3, 4)  # Outliers count only up to three times the range of the other entries away, which is 0..1.
_LARGEST_UNDERESTIMATE = 4  # The held-back errors are taken to be too small by at most this factor.
# The fit starts from these powers: of the disagreement, of the depth in a hole, and of the distance along one axis.
_USUAL_POWERS = (0.8, 0.25, 0.1)
_SIGNIFICANT_POWER = 0.25  # The errors clearly depend on a distance whose power is at least this.
_WEIGHT_OF_USUAL = 30  # The usual powers count as much as this many held-back entries.
_ENTRIES_FOR_HALF_WEIGHT = 30  # A kind of gap or a variable then relies on its own held-back errors by half.
_STD_FAR_FROM_DATA = 1.2  # Far from the data, std levels off at this many standard deviations of the variable.
_FEW_ERRORS = 8  # If the held-back errors are worth only this many independent ones, the variance is doubled.
# A fill fades into the mean as the part of its std that no trial vouches for goes through this range, which is in
# standard deviations of the variable.
_FADING_RANGE = (0.8, 1.6)
_MOST_FITTED = 20_000


class Uncertainty(NamedTuple):
    """What the hold-back says about the gaps."""

    std: np.ndarray
    trust: np.ndarray
    """How much of each fill's distance from the mean to keep. It is under 1 only far beyond what was tried."""
    hardness: float
    """The RMSE in the gaps over that at the held-back entries."""


def uncertainty(
    stacking: Stacking, held: HeldBack, whole: Problem, variables: Variables, tried: np.ndarray
) -> Uncertainty:
    """Fit the model to the errors of the held-back fills `tried`, and apply it to the gaps.

    `whole` is the stacking's problem with its outliers, and `variables` describes the data without them.
    """
    whole = replace(whole, observed=np.clip(whole.observed, *_OUTLIER_LIMITS))
    errors, trusted, numbers = tried - held.at(whole.observed), held.trusted, held.at(variables.numbers)
    fitted, std, beyond, untried = _model(stacking, held, np.abs(errors))
    for held_groups, groups in ((numbers, variables.numbers), (held.kinds, stacking.final.kinds)):
        count = 1 + max(groups.max(), held_groups.max())
        factors = _factors(errors[trusted], fitted[trusted], held_groups[trusted], count)
        fitted, std = fitted * factors[held_groups], std * factors[groups]

    widening = _widening(errors, fitted, held, whole, variables.axes) * np.sqrt(
        1 + _FEW_ERRORS / independent_count(errors)
    )
    deviation = variables.deviation.astype(np.float32)
    fitted, std = fitted * held.at(widening / deviation), std * (widening / deviation).astype(np.float32)
    # Both are now in standard deviations.
    as_tried, std = std, std * beyond
    if untried.any():  # There, no member is known to be better than another.
        places = untried > 0
        spread = untried[places] * stacking.plain_disagreement(places) / np.broadcast_to(deviation, std.shape)[places]
        std[places] = np.maximum(std[places], spread)
    trust = np.interp(np.sqrt(std**2 - as_tried**2), _FADING_RANGE, (1, 0)).astype(np.float32)
    std = np.minimum(std, max(float(fitted.max()), _STD_FAR_FROM_DATA))
    std = np.maximum(std, variables.count == 0)
    return Uncertainty(std * deviation, trust, _rms(std[stacking.final.problem.wanted]) / _rms(fitted))


def _model(stacking: Stacking, held: HeldBack, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the model's value, up to a factor, at the held-back entries and everywhere.

    The third array is a further factor, of at least 1, for the entries that are farther from the data than any
    held-back entry. It is the ratio of the distances, or less for a distance on which the errors hardly depend.
    The fourth is that of `_untried`.
    """
    disagreement = held.pick(map(stacking.disagreement, stacking.trials))
    of_each_trial = (_distances(trial.problem.mask) for trial in stacking.trials)
    distances = [held.pick(each) for each in zip(*of_each_trial, strict=True)]
    features = np.log([disagreement + np.median(disagreement) + 1e-9, *distances], dtype=np.float64)
    powers = _fit(features[:, held.trusted], sizes[held.trusted]).astype(np.float32)

    model = stacking.disagreement(stacking.final)
    model = (model + np.median(model[stacking.final.problem.wanted]) + np.float32(1e-9)) ** powers[0]
    beyond = np.ones_like(model)
    of_the_gaps = _distances(stacking.final.problem.mask)
    depths = next(of_the_gaps)
    for distance, tried, power in zip(chain([depths], of_the_gaps), distances, powers[1:], strict=True):
        model *= distance**power
        np.maximum(beyond, (distance / tried.max()) ** min(power / _SIGNIFICANT_POWER, 1), out=beyond)
    return np.exp(powers @ features), model, beyond, _untried(stacking.final.problem.mask, depths, distances[0].max())


def _widening(
    errors: np.ndarray, fitted: np.ndarray, held: HeldBack, whole: Problem, axes: tuple[int, ...]
) -> np.ndarray:
    """Return for each variable the factor, of at least 1, that keeps its `fitted` std near its RMSE with all extremes.

    The hold-back may by chance lack the rare extremes. It then has less variance than the data, and errors to match.
    """
    variables = Variables.of(whole, axes)
    numbers = held.at(variables.numbers)

    def rms(values: np.ndarray) -> np.ndarray:
        sums, counts = (np.bincount(numbers, each, variables.count.size) for each in (values**2, None))
        return np.sqrt(sums / np.maximum(counts, 1)).reshape(variables.count.shape) + 1e-12

    luck = np.clip(
        variables.deviation / rms(held.at(whole.observed) - held.at(variables.mean)), 1, _LARGEST_UNDERESTIMATE
    )
    errors = np.where(held.trusted, errors, errors / 2)  # The user may want the values without the outliers.
    enough = np.bincount(numbers, minlength=variables.count.size).reshape(luck.shape) >= 5
    return np.where(enough, np.maximum(_LEAST_STD_OVER_RMSE * luck * rms(errors) / rms(fitted), 1), 1)


def _untried(mask: np.ndarray, depths: np.ndarray, deepest_tried: float) -> np.ndarray:
    """Return how unlike all the held-back entries each entry is, from 0 to 1.

    It is 1 beyond the ends of the data, and it rises towards 1 in a hole that is deeper than any that was tried.
    """
    untried = np.maximum(1 - deepest_tried / depths, 0)
    for axis in range(mask.ndim):
        seen = np.flatnonzero(np.moveaxis(mask, axis, 0).reshape(mask.shape[axis], -1).any(axis=1))
        along = np.moveaxis(untried, axis, 0)
        along[: seen[0]] = along[seen[-1] + 1 :] = 1
    return untried


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=np.float64))))


def _distances(mask: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each entry's steps to the nearest observed entry, and then its distance from the data along each axis.

    Along an axis it is the harmonic mean of the distances to either side, so a gap at the end counts as twice as far.
    """
    yield np.maximum(ndimage.distance_transform_cdt(~mask, "taxicab"), 1).astype(np.float32)
    for axis, side in enumerate(mask.shape):
        if side == 1:
            continue
        places = np.arange(side, dtype=np.float32).reshape(-1, *[1] * (mask.ndim - axis - 1))
        nearness = np.zeros(mask.shape, np.float32)
        for seen, total in ((mask, nearness), (np.flip(mask, axis), np.flip(nearness, axis))):
            total += 1 / np.maximum(places - np.maximum.accumulate(np.where(seen, places, -np.inf), axis), 1)
        yield 2 / np.maximum(nearness, 1 / side)


def _fit(features: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the powers, each from 0 to 1, under which Laplace errors of these `sizes` are the most likely."""
    step = 1 + sizes.size // _MOST_FITTED
    features, sizes = features[:, ::step], sizes[::step] + 1e-12
    centred = features - features.mean(axis=1, keepdims=True)
    usual = np.append(_USUAL_POWERS[:2], np.full(len(features) - 2, _USUAL_POWERS[2]))
    doubt = _WEIGHT_OF_USUAL / sizes.size

    def loss(powers: np.ndarray) -> tuple[float, np.ndarray]:
        ratios = sizes * np.exp(-powers @ centred)
        value = np.log(ratios.mean()) + doubt * np.sum((powers - usual) ** 2)
        return value, 2 * doubt * (powers - usual) - centred @ ratios / ratios.sum()

    return minimize(loss, usual, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * len(usual)).x


def _factors(errors: np.ndarray, fitted: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """Return for each group the factor on the model that covers its errors."""

    def factor(entries: np.ndarray | slice) -> float:
        covering = np.quantile(np.abs(errors[entries]) / fitted[entries], _COVERED) / 1.645
        return float(max(covering, _LEAST_STD_OVER_RMSE * _rms(errors[entries]) / _rms(fitted[entries]), 1e-9))

    factors, sizes = np.full(count, factor(slice(None)), np.float32), np.bincount(groups, minlength=count)
    for group in np.flatnonzero(sizes >= 5):
        own = groups == group
        worth = independent_count(errors[own])
        factors[group] += worth / (worth + _ENTRIES_FOR_HALF_WEIGHT) * (factor(own) - factors[group])
    return factors
