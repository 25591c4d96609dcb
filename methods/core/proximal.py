"""The global proximal map of any penalty f(σ) that does not decrease, found from the values of f alone.

The minimiser of (ρ/2)·(l − y)² + f(l) is the point at which the convex hull of l²/2 + f(l)/ρ has the slope y. So f is
tabulated once, densely wherever it bends. For each ρ, an isotonic regression of the table's slopes gives that hull.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from tjlc.base.errors import TjlcError
from tjlc.methods.kernel.penalties import Cutoff, Nuclear, Penalty

_FIRST_KNOTS = np.concatenate([[0], np.geomspace(1e-14, 1, 1 << 14)])  # as shares of the largest singular value
_MOST_KNOTS = 1 << 18
_MOST_SPLITS = 70
_SPLIT = (3 - 5**0.5) / 2  # A cut in the middle would take two equal jumps for a straight line.
_STRAIGHT = 1e-8  # An interval needs no cut if f departs from a straight line by less than this share of its value.
_ROUNDING = 1e-15  # This share of the largest value of f is taken for rounding.
_LARGEST_FALL = 1e-6  # A penalty may fall by this share of its value, as one in float32 does through rounding.
_NEGLIGIBLE = 1e-9  # A new singular value below this share of the cutoff is 0.


class ScalarPenalty:
    """A penalty that is given by its value f(σ) at each singular value. It need not be convex, smooth or continuous.

    Args:
        function: f, which takes an array of singular values and returns an array of the same shape. It must not
            decrease, and is called only here.
        largest: A bound on the singular values. Any larger one loses as much as this one does.

    Examples:
        >>> penalty = ScalarPenalty(lambda sigma: np.minimum(sigma, 3), largest=100)
        >>> penalty.proximal_map(rho=1)(np.array([[5.0, 2.0, 0.5]])).round(6)
        array([[5., 1., 0.]])
    """

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], largest: float) -> None:
        self._knots, self._costs = _table(function, largest)
        self._widths = np.diff(self._knots)
        self._middles, self._slopes = self._knots[:-1] + self._widths / 2, np.diff(self._costs) / self._widths

    def __call__(self, sigma: np.ndarray) -> np.ndarray:
        """Return f(σ), as read from the table."""
        return np.interp(sigma, self._knots, self._costs)

    def proximal_map(self, rho: float) -> Penalty:
        """Return the function that takes each singular value y to the minimiser over l ≥ 0 of (ρ/2)·(l − y)² + f(l)."""
        if np.ptp(self._slopes) <= _STRAIGHT * self._slopes[0]:
            return Nuclear(float(np.ptp(self._costs) / self._knots[-1] / rho))
        hull = isotonic_regression(self._middles + self._slopes / rho, weights=self._widths)
        first, after = hull.blocks[:-1], hull.blocks[1:]
        # Where the hull leaves the function, the map jumps from one end to the other. Elsewhere a slope belongs to the
        # middle of its interval.
        old, new = hull.x[first], np.repeat(self._middles[first], 2).reshape(-1, 2)
        jumps = np.flatnonzero(after - first > 1)
        new[jumps] = self._best_beside(np.column_stack([first, after])[jumps], old[jumps, None], rho)
        new[0, 0] = 0
        return _TabulatedMap(np.repeat(old, 2), new.ravel())

    def _best_beside(self, knots: np.ndarray, y: np.ndarray, rho: float) -> np.ndarray:
        """Return the minimiser for each y within the two intervals that meet at its knot."""
        sides = np.clip([knots - 1, knots], 0, self._slopes.size - 1)
        left, right = points = np.clip(y - self._slopes[sides] / rho, self._knots[sides], self._knots[sides + 1])
        costs = rho / 2 * (points - y) ** 2 + self(points)
        return np.where(costs[0] < costs[1], left, right)


@dataclass(frozen=True)
class _TabulatedMap:
    old: np.ndarray
    """Singular values, ascending. One stands twice where the map jumps."""
    new: np.ndarray

    def __call__(self, sigma: np.ndarray) -> np.ndarray:
        values, alive = np.zeros(sigma.shape), sigma > self._level()
        y = sigma[alive]
        values[alive] = np.minimum(np.interp(y, self.old, self.new) + np.maximum(y - self.old[-1], 0), y)
        return values

    def cutoff(self) -> Cutoff:
        return Cutoff(self._level())

    def _level(self) -> float:
        return float(self.old[max(np.searchsorted(self.new, _NEGLIGIBLE * self.old[0], "right") - 1, 0)])


def _table(function: Callable[[np.ndarray], np.ndarray], largest: float) -> tuple[np.ndarray, np.ndarray]:
    """Return ascending knots, between which the function is nearly straight, and its values there."""
    knots = _FIRST_KNOTS * largest
    costs = _costs(function, knots)
    _check_each_alone(function, knots, costs)
    rounding, open_ = _ROUNDING * np.abs(costs).max(), np.arange(1, knots.size - 1)
    for _ in range(_MOST_SPLITS):
        cuts = knots[open_] + _SPLIT * (knots[open_ + 1] - knots[open_])
        is_inside = (knots[open_] < cuts) & (cuts < knots[open_ + 1])
        open_, cuts = open_[is_inside], cuts[is_inside]
        if not 0 < open_.size <= _MOST_KNOTS - knots.size:
            break
        found, straight = _costs(function, cuts), costs[open_] + _SPLIT * (costs[open_ + 1] - costs[open_])
        bends = np.abs(found - straight) > _STRAIGHT * np.abs(found - costs[0]) + rounding
        open_ = open_[bends]
        knots, costs = np.insert(knots, open_ + 1, cuts[bends]), np.insert(costs, open_ + 1, found[bends])
        open_ = np.add.outer(open_ + np.arange(open_.size), [0, 1]).ravel()

    highest = np.maximum.accumulate(costs)
    if (falls := highest - costs > _LARGEST_FALL * np.abs(highest) + 100 * rounding).any():
        top, low = int(np.argmax(costs[: falls.argmax()])), int(falls.argmax())
        raise TjlcError(
            f"the penalty decreases, from {costs[top]:.7g} at σ = {knots[top]:.7g} to {costs[low]:.7g} at "
            f"σ = {knots[low]:.7g}. Give the penalty f(σ) itself, and not its derivative or its weight. If it has a "
            "peak, keep it constant from there on."
        )
    return knots, highest


def _costs(function: Callable[[np.ndarray], np.ndarray], sigma: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        costs = np.asarray(function(sigma.copy()))
    if costs.shape != sigma.shape or costs.dtype.kind not in "biuf":
        raise TjlcError(
            f"the penalty was given singular values of shape {sigma.shape}, and returned {costs.dtype} of shape "
            f"{costs.shape}. It must return one real number for each of them, and not their sum."
        )
    if (faults := ~np.isfinite(costs)).any():
        raise TjlcError(
            f"the penalty is {'NaN' if np.isnan(costs[faults][0]) else 'infinite'} at σ = {sigma[faults][0]:.4g}. It "
            "must be finite for every σ from 0 on, as log(1 + σ) is and log(σ) is not."
        )
    return costs.astype(np.float64)


def _check_each_alone(function: Callable[[np.ndarray], np.ndarray], knots: np.ndarray, costs: np.ndarray) -> None:
    """Refuse a function whose value at one σ depends on the others, or on its position among them."""
    part = slice(knots.size * 3 // 4, None, -1)
    if not np.allclose(_costs(function, knots[part]), costs[part], 1e-5, 100 * _ROUNDING * np.abs(costs).max()):
        raise TjlcError(
            "the penalty of a singular value depends on its position or on the others, but f(σ) must treat each alone. "
            "Write such a penalty as a proximal map in a class, as docs/guides/penalty.md shows."
        )
