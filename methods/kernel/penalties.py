"""Penalties on singular values, each given by its proximal map.

A penalty is any function from the singular values of a stack of slices, shape (slices, R) and descending, to their
new values. Compiled code knows the two penalties here. With any other, each slice gets a full SVD.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from tjlc.methods.kernel.jit import uncounted

Penalty = Callable[[np.ndarray], np.ndarray]

Rule = tuple[np.ndarray, np.ndarray]
"""A penalty as compiled code takes it: thresholds by slice and position, or else the LC norm's constants."""
_DEAD, _RHO, _NU, _THETA, _C, _RELATIVE, _REVERSED = range(7)  # the order of those constants
_NEWTON_STEPS, _NEWTON_TOLERANCE = 100, 1e-13


@dataclass(frozen=True)
class Nuclear:
    """The weighted nuclear norm: σ ↦ max(σ − threshold, 0). `threshold` broadcasts to (slices, R)."""

    threshold: float | np.ndarray

    def __call__(self, sigma: np.ndarray) -> np.ndarray:
        return np.maximum(sigma - self.threshold, 0.0)

    def rule(self, slices: int, side: int) -> Rule:
        return np.array(np.broadcast_to(self.threshold, (slices, side)), np.float64, order="C"), np.empty(0)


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
        # This is `lc_minimiser` in NumPy, for all the values at once.
        y = np.asarray(sigma, np.float64)
        pull, nu, theta = self.omega(y) / self.rho, self.nu, self.theta
        x, moving = y.copy(), (y > 0) & (y < nu * theta)
        for _ in range(_NEWTON_STEPS):
            if not moving.any():
                break
            here, weight, target = x[moving], pull[moving], y[moving]
            inverse = 1 / (1 + here * (nu - here / (2 * theta)))
            ratio = (nu - here / theta) * inverse
            slope = 1 - weight * (inverse / theta + ratio * ratio)
            step = np.divide(here - target + weight * ratio, slope, out=here.copy(), where=slope > 0)
            x[moving] = np.maximum(here - step, 0)
            moving[moving] = (step < here) & (step > _NEWTON_TOLERANCE * target)
        capped = np.minimum(x, nu * theta)
        return np.where(pull * np.log1p(capped * (nu - capped / (2 * theta))) < x * (y - x / 2), x, 0.0)

    def omega(self, sigma: np.ndarray) -> np.ndarray:
        """Return the weights ω_j = 1/(c + exp(−w_j)) for singular values of shape (slices, R).

        w_j is σ_j, or σ_{R−j+1} in the reversed order. Relative weights multiply it by R/σ_1.
        """
        w = sigma[:, ::-1] if self.order == "reversed" else sigma
        if self.weights == "relative":
            w = w * (sigma.shape[1] / np.where(sigma[:, :1] > 0, sigma[:, :1], 1))
        return 1 / (self.c + np.exp(-w))

    def rule(self, slices: int, side: int) -> Rule:
        dead = _largest_dead(1 / (self.c + 1), float(self.rho), float(self.nu), float(self.theta))
        flags = (self.weights == "relative", self.order == "reversed")
        return np.empty((0, 0)), np.array([dead, self.rho, self.nu, self.theta, self.c, *flags], np.float64)


def is_compiled(penalty: Penalty) -> TypeGuard[Nuclear | LogComposite]:
    """Return whether compiled code knows the penalty. It does not know what a subclass may have changed."""
    return type(penalty) in (Nuclear, LogComposite)


@uncounted
def lc_weight(sigma: np.ndarray, j: int, c: float, relative: bool, reversed_: bool) -> float:
    """Return one weight of `LogComposite.omega`, for one slice."""
    w = sigma[sigma.size - 1 - j if reversed_ else j]
    scale = sigma.size / sigma[0] if relative and sigma[0] > 0 else 1.0
    return float(1 / (c + np.exp(-(w * scale))))


@uncounted
def lc_minimiser(y: float, omega: float, rho: float, nu: float, theta: float) -> float:
    """The global minimiser over l ≥ 0 of h(l) = (ρ/2)·(l − y)² + ω·log(1 + g(l)).

    h′ is convex and h′(y) ≥ 0, so h has at most one local minimum beside 0, and Newton's method descends to it from y
    without overshooting. It is the root of the paper's cubic that matters, free of the cancellation in the closed form.
    """
    x, pull = y, omega / rho
    if y < nu * theta:
        for _ in range(_NEWTON_STEPS):
            inverse = 1 / (1 + x * (nu - x / (2 * theta)))
            ratio = (nu - x / theta) * inverse
            slope = 1 - pull * (inverse / theta + ratio * ratio)
            if slope <= 0:
                return 0.0
            step = (x - y + pull * ratio) / slope
            x -= step
            if x <= 0:
                return 0.0
            if step <= _NEWTON_TOLERANCE * y:
                break
    capped = min(x, nu * theta)
    return x if pull * np.log1p(capped * (nu - capped / (2 * theta))) < x * (y - x / 2) else 0.0


@uncounted
def _largest_dead(omega: float, rho: float, nu: float, theta: float) -> float:
    """A value up to which every weight from `omega` on gives 0."""
    low, high = 0.0, nu * theta + np.sqrt(2 * omega / rho * np.log1p(nu * nu * theta / 2))
    for _ in range(60):
        middle = (low + high) / 2
        if lc_minimiser(middle, omega, rho, nu, theta) > 0:
            high = middle
        else:
            low = middle
    return low


@uncounted
def is_log_composite(rule: Rule) -> bool:
    """Return whether the rule is that of the LC norm, and not of a nuclear norm."""
    return rule[1].size > 0


@uncounted
def dead_below(rule: Rule, index: int) -> float:
    """A value up to which every singular value of slice `index` becomes 0."""
    thresholds, constants = rule
    if constants.size:
        return float(constants[_DEAD])
    least = np.inf
    for j in range(thresholds.shape[1]):
        least = min(least, thresholds[index, j])
    return least


@uncounted
def shrink(rule: Rule, index: int, sigma: np.ndarray, count: int, floor: float, out: np.ndarray) -> int:
    """Shrink the first `count` singular values of a slice, raised to `floor`; zero the rest. Returns the rank."""
    thresholds, constants = rule
    side, rank = sigma.size, 0
    for j in range(side):
        y, value = max(sigma[j], floor), 0.0
        if j < count and constants.size == 0:
            value = max(y - thresholds[index, j], 0.0)
        elif j < count and y > constants[_DEAD]:
            omega = lc_weight(sigma, j, constants[_C], constants[_RELATIVE] > 0, constants[_REVERSED] > 0)
            value = lc_minimiser(y, omega, constants[_RHO], constants[_NU], constants[_THETA])
        out[j] = value
        if value > 0:
            rank = j + 1
    return rank
