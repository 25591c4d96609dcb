"""Penalties on singular values, each given by its proximal map.

A penalty is any function from the singular values of a stack of slices, shape (slices, R) and descending, to their
new values. A shrinkage calls it once. If its class also defines `cutoff`, the kernel may take short cuts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tjlc.base.errors import TjlcError

Penalty = Callable[[np.ndarray], np.ndarray]

_NEWTON_STEPS, _NEWTON_TOLERANCE = 100, 1e-13
_CUTOFF_GRID = np.linspace(0, 1, 513)


class Cutoff(NamedTuple):
    """A penalty's promise that it keeps no state, and that it takes every singular value up to `level` to 0.

    The penalty may then be shown zeros in place of those values.
    """

    level: float | np.ndarray
    """It broadcasts to (slices, R)."""
    is_soft: bool = False
    """Whether every larger value loses exactly `level`, as in soft thresholding."""


def cutoff_of(penalty: object) -> Cutoff | None:
    """Return what a penalty promises. A subclass inherits no promise, because it may have changed the map."""
    promise = vars(type(penalty)).get("cutoff")
    cutoff = promise(penalty) if callable(promise) else None
    return cutoff if isinstance(cutoff, Cutoff) else None


def apply(penalty: Penalty, sigma: np.ndarray) -> np.ndarray:
    """Return the new singular values. The penalty gets a copy of the old ones, which it may change."""
    values = np.asarray(penalty(sigma.astype(np.float64)))
    if values.shape != sigma.shape or values.dtype.kind not in "biuf":
        raise TjlcError(
            f"a penalty was given singular values of shape {sigma.shape}, and returned {values.dtype} of shape "
            f"{values.shape}. It must return one real number for each."
        )
    if np.isnan(values).any():
        raise TjlcError(f"a penalty returned NaN for the singular value {sigma[np.isnan(values)][0]:.4g}.")
    return values.astype(np.float64, copy=False)


@dataclass(frozen=True)
class Nuclear:
    """The proximal map of the weighted nuclear norm, σ ↦ max(σ − threshold, 0).

    Args:
        threshold: A number, or an array that broadcasts to (slices, R).

    Examples:
        >>> Nuclear(2.0)(np.array([[3.0, 1.0]]))
        array([[1., 0.]])
    """

    threshold: float | np.ndarray

    def __call__(self, sigma: np.ndarray) -> np.ndarray:
        return np.maximum(sigma - self.threshold, 0.0)

    def cutoff(self) -> Cutoff:
        """Tell the kernel which singular values become 0."""
        return Cutoff(self.threshold, is_soft=True)


@dataclass(frozen=True)
class LogComposite:
    """The LC norm Σ ω_j·log(1 + g(σ_j)) with ADMM penalty `rho`; the weights ω come from the slice being shrunk."""

    rho: float
    nu: float
    theta: float
    c: float
    weights: str
    order: str

    def __call__(self, sigma: np.ndarray) -> np.ndarray:
        values, pull = np.zeros(sigma.shape), self.omega(sigma) / self.rho
        alive = sigma > self._cutoff_for(pull.min())
        values[alive] = self.minimisers(sigma[alive], pull[alive])
        return values

    def omega(self, sigma: np.ndarray) -> np.ndarray:
        """Return the weights ω_j = 1/(c + exp(−w_j)) for singular values of shape (slices, R).

        w_j is σ_j, or σ_{R−j+1} in the reversed order. Relative weights multiply it by R/σ_1.
        """
        w = sigma[:, ::-1] if self.order == "reversed" else sigma
        if self.weights == "relative":
            w = w * (sigma.shape[1] / np.where(sigma[:, :1] > 0, sigma[:, :1], 1))
        return 1 / (self.c + np.exp(-w))

    def cost(self, sigma: np.ndarray) -> np.ndarray:
        """Return log(1 + g(σ))."""
        capped = np.minimum(sigma, self.nu * self.theta)
        return np.log1p(capped * (self.nu - capped / (2 * self.theta)))

    def minimisers(self, y: np.ndarray, pull: np.ndarray) -> np.ndarray:
        """Return the global minimiser over l ≥ 0 of h(l) = (l − y)²/2 + pull·log(1 + g(l)), for flat arrays.

        h′ is convex and h′(y) ≥ 0, so h has at most one local minimum beside 0, and Newton's method descends to it from
        y without overshooting. It is the root of the paper's cubic, free of the cancellation in the closed form.
        """
        nu, theta = self.nu, self.theta
        x, moving = y.astype(np.float64), np.flatnonzero(y < nu * theta)
        for _ in range(_NEWTON_STEPS):
            if not moving.size:
                break
            here, weight, target = x[moving], pull[moving], y[moving]
            inverse = 1 / (1 + here * (nu - here / (2 * theta)))
            ratio = (nu - here / theta) * inverse
            slope = 1 - weight * (inverse / theta + ratio * ratio)
            step = np.divide(here - target + weight * ratio, slope, out=here.copy(), where=slope > 0)
            x[moving] = np.maximum(here - step, 0)
            moving = moving[(step < here) & (step > _NEWTON_TOLERANCE * target)]
        return np.where(pull * self.cost(x) < x * (y - x / 2), x, 0.0)

    def cutoff(self) -> Cutoff:
        return Cutoff(self._cutoff_for(1 / (self.c + 1) / self.rho))

    def _cutoff_for(self, pull: float) -> float:
        """A value y becomes 0 if y ≤ l/2 + pull·cost(l)/l for every l. Since cost(l)/l falls, a grid bounds that."""
        if not pull > 0:
            return 0.0
        grid = _CUTOFF_GRID * np.sqrt(8 * pull * self.cost(np.array(np.inf)))
        return float(np.min(grid[:-1] / 2 + pull * self.cost(grid[1:]) / grid[1:]))
