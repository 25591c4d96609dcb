"""A Gaussian process whose covariance is learnt from the incomplete tensor, by stochastic EM.

The covariance is diagonal in a product of bases: principal components along an axis with data enough to find them,
and cosines along any other. Noise is simply the floor of its spectrum. For a table, it is a multivariate normal.
"""

import math
from itertools import islice

import numpy as np
from scipy import ndimage

from tjlc.methods.blend.spectral import Basis, Transform, along
from tjlc.methods.core.problem import Problem
from tjlc.methods.diagnostics.gap_shapes import empty_slices
from tjlc.methods.kernel.quadratic import descend

_STEPS = 10  # of conjugate gradients in a round
_FIRST_NOISE_LEVEL = 0.05  # the noise that stands for the guide's error at first, relative to the data's deviation
# Observed entries for each entry of an axis's covariance, from which its components are learnt. The shortest axis
# needs fewer: it is the likeliest to hold variables in no order, for which cosines are no use.
_DATA_TO_LEARN, _DATA_TO_LEARN_SHORTEST = 60, 2
_KNOT_SPACING = 0.8  # in the logarithm of a coefficient's index


def gaussian_process(guide: np.ndarray, problem: Problem, rounds: int) -> np.ndarray:
    """The conditional mean, averaged over the last third of the rounds.

    Each round fits the covariance to the estimate plus a draw of its error. Without that draw, the covariance would
    only learn to repeat the estimate.
    """
    mask, rng = problem.mask, np.random.default_rng(problem.seed)
    values = problem.observed[mask]
    mean, deviation = values.mean(), values.std() or 1.0

    def noise() -> np.ndarray:
        return rng.standard_normal(mask.shape, np.float32).astype(values.dtype, copy=False)

    x = np.ascontiguousarray((guide - mean) / deviation)
    error, learnt = _FIRST_NOISE_LEVEL * noise() * ~mask, _learnable_axes(mask)
    bases: list[Basis] = ["cosine"] * mask.ndim
    total, averaged = np.zeros_like(x), math.ceil(rounds / 3)
    for left in reversed(range(rounds)):
        sample = x + error
        for axis in learnt:
            bases[axis] = _components(sample, bases, axis)
        transform = Transform(bases, x.shape, x.dtype)
        precision = 1 / _spectrum(transform.forward(sample), learnt)
        _condition(x, mask, transform, precision)
        if left:
            error = np.zeros_like(x)
            _condition(error, mask, transform, precision, transform.inverse(noise() * np.sqrt(precision)))
        if left < averaged:
            total += x
    return mean + deviation / averaged * total


def _learnable_axes(mask: np.ndarray) -> list[int]:
    shortest, axes = min(side for side in mask.shape if side > 1), []
    for axis, (side, empty) in enumerate(zip(mask.shape, empty_slices(mask), strict=True)):
        needed = _DATA_TO_LEARN_SHORTEST if side == shortest else _DATA_TO_LEARN
        if np.count_nonzero(mask) >= needed * side**2 and not empty.any():
            axes.append(axis)
    return axes


def _components(sample: np.ndarray, bases: list[Basis], axis: int) -> np.ndarray:
    """The principal components along `axis`, with the strong fibres toned down so that a few do not decide all."""
    others: list[Basis] = [*bases[:axis], "identity", *bases[axis + 1 :]]
    coefficients = Transform(others, sample.shape, sample.dtype).forward(sample)
    fibres = np.moveaxis(coefficients, axis, 0).reshape(sample.shape[axis], -1).astype(np.float64)
    gram = (fibres / (np.linalg.norm(fibres, axis=0) + 1e-6)) @ fibres.T
    return np.linalg.eigh(gram)[1][:, ::-1]


def _spectrum(coefficients: np.ndarray, learnt: list[int]) -> np.ndarray:
    """Each coefficient's variance: a product of one profile for each axis, times a smooth correction."""
    power, axes = coefficients**2 + 1e-9, range(coefficients.ndim)
    spectrum = np.ones_like(power)
    for axis in [*axes, *axes]:
        profile = (power / spectrum).mean(axis=tuple(other for other in axes if other != axis), keepdims=True)
        if axis not in learnt:  # pool about a hundred coefficients
            window = 1 + 2 * (50 * profile.size // power.size)
            profile = np.exp(ndimage.uniform_filter1d(np.log(profile), window, axis))
        spectrum *= profile
    hats = [_hats(side).astype(power.dtype) for side in power.shape]
    for _ in range(2):
        correction = power / spectrum
        for axis in axes:
            correction = along(hats[axis] / hats[axis].sum(axis=1, keepdims=True), correction, axis)
        for axis in axes:
            correction = along(hats[axis].T, correction, axis)
        spectrum *= correction
    return spectrum


def _hats(side: int) -> np.ndarray:
    """Triangular windows that sum to 1, one a row, evenly spaced in the logarithm of the index."""
    place = np.log(np.arange(side) + 1.5)
    knots = np.linspace(place[0], place[-1], 1 + math.ceil((place[-1] - place[0]) / _KNOT_SPACING))
    return np.array([np.interp(place, knots, peak) for peak in np.eye(len(knots))])


def _condition(
    x: np.ndarray, mask: np.ndarray, transform: Transform, precision: np.ndarray, force: np.ndarray | float = 0.0
) -> None:
    """Move the gaps of `x` towards their conditional mean or, under a random `force`, towards a draw."""
    # The data pins the strongest coefficients, so the preconditioner must not treat them as free.
    pinned = 0.03 * float(np.quantile(precision.ravel()[:: 1 + precision.size // 20_000], 1 - mask.mean()))
    gains = 1 / (precision + pinned)
    steps = descend(lambda v: transform.filter(v, precision), x, ~mask, lambda v: transform.filter(v, gains), force)
    for _ in islice(steps, _STEPS):
        pass
