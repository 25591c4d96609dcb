"""Find the axes that hold variables in different units, and put those variables on one scale."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tjlc.methods.core.shapes import Axes

_MIXED_UNITS_RATIO = 6.0  # Neighbouring slices whose scales differ by this mean factor are in different units.
_FEW_SLICES = 30  # Among this many slices, a single odd one can be a variable in other units.
_TALL = 3  # A matrix that has this many times as many rows as columns is taken for a table.
_IDLE_SHARE = 0.1  # If this share of the slices holds one and the same value, they are idle periods such as dry days.
MOST_ENTRIES = 2_000_000
"""The units of a larger tensor are found from a sample of this many entries."""


@dataclass(frozen=True)
class Units:
    """The data is `centre + spread * standard`. Both arrays broadcast against it."""

    axes: tuple[int, ...]
    centre: np.ndarray
    spread: np.ndarray
    """0 for a variable that is constant."""

    def standard(self, data: np.ndarray) -> np.ndarray:
        return (data - self.centre) / np.where(self.spread > 0, self.spread, 1)

    def original(self, standard: np.ndarray) -> np.ndarray:
        return self.centre + self.spread * standard

    def within(self, centre: np.ndarray | float, spread: np.ndarray | float, *axes: int) -> "Units":
        """These units, after the standard data is centred and scaled once more, perhaps along further axes."""
        return Units((*self.axes, *axes), self.centre + self.spread * centre, self.spread * spread)

    def of_part(self, window: tuple[slice | np.ndarray, ...]) -> "Units":
        """Return the units of a part of the tensor. `window` has one index for each axis."""
        centre, spread = self.centre, self.spread
        for axis in self.axes:
            index = (slice(None),) * axis + (window[axis],)
            centre, spread = centre[index], spread[index]
        return Units(self.axes, centre, spread)


def find_units(observed: np.ndarray, mask: np.ndarray, never: Collection[int] = ()) -> Units:
    """Find the units along each axis whose neighbouring slices differ abruptly in spread or level.

    Outliers have no say. The axes in `never`, such as time, are known to hold no variables.
    """
    units = Units((), np.zeros([1] * mask.ndim), np.ones([1] * mask.ndim))
    while True:
        standard = np.where(mask, units.standard(observed), np.nan)
        others = [axis for axis, side in enumerate(mask.shape) if side > 1 and axis not in (*units.axes, *never)]
        mixed = [slices for axis in others if (slices := _Slices.of(standard, axis)).are_mixed()]
        if not mixed:
            return units
        # Mixed columns make the rows look mixed too, but only the true axis has narrow slices.
        best = min(mixed, key=_Slices.mean_log_spread)
        centre, spread = best.scales(mask.ndim)
        units = units.within(centre, spread, best.axis)


def variable_axes(axes: Axes, unit_axes: tuple[int, ...]) -> tuple[int, ...]:
    """Return the axes that hold separate variables: those with units of their own, or else the columns of a table.

    A matrix is a table if one axis holds channels, or is far shorter than the other.
    """
    if unit_axes or len(axes) != 2:
        return unit_axes
    if "channel" in axes.roles:
        return (axes.roles.index("channel"),)
    return tuple(k for k in (0, 1) if axes.roles[k] != "time" and _TALL * axes[k] <= axes[1 - k])


@dataclass(frozen=True)
class _Slices:
    """For each slice along an axis: its count of observed entries, its median, and its spread.

    The spread is the range of the middle 80% of the entries, widened to reach the median. Repeats of the median are
    left out, so that the spread of a rain gauge is that of its wet days.
    """

    axis: int
    count: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, data: np.ndarray, axis: int) -> "_Slices":
        rows = np.moveaxis(data, axis, 0).reshape(data.shape[axis], -1)
        if rows.size > MOST_ENTRIES:
            kept = math.ceil(MOST_ENTRIES / len(rows))
            rows = rows[:, np.sort(np.random.default_rng(0).choice(rows.shape[1], kept, replace=False))]
        rows, count = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)  # NaN sorts last

        def at(places: np.ndarray) -> np.ndarray:
            return rows[np.arange(len(rows)), places]

        centre = at(np.round(0.5 * (count - 1)).astype(int))
        below, repeats = (rows < centre[:, None]).sum(axis=1), (rows == centre[:, None]).sum(axis=1) - 1
        places = (np.round(share * (count - repeats - 1)).astype(int) for share in (0.1, 0.9))
        low, high = (at(np.where(place > below, place + repeats, place)) for place in places)
        return cls(axis, count, centre, np.maximum(high, centre) - np.minimum(low, centre))

    def _measured(self) -> np.ndarray:
        return (self.count >= 3) & (self.spread > 0)

    def are_mixed(self) -> bool:
        measured = self._measured()
        if np.count_nonzero(measured) < 2:
            return False
        count, centre, spread = self.count[measured], self.centre[measured], self.spread[measured]
        wider, narrower = np.maximum(spread[1:], spread[:-1]), np.minimum(spread[1:], spread[:-1])
        factors = np.abs(np.diff(centre)) / wider
        if not self._often_idle():
            factors = np.maximum(factors, wider / narrower)
        factors /= 1 + (12 / np.minimum(count[1:], count[:-1])) ** 2  # A few entries can be close together by chance.
        # One odd column among a few is a variable of its own. One odd row among many short ones is only a stormy day.
        typical = np.mean if np.median(count) >= len(self.count) or len(self.count) <= _FEW_SLICES else np.median
        return bool(typical(factors) > _MIXED_UNITS_RATIO)

    def _often_idle(self) -> bool:
        """Return whether many slices hold one and the same value. Then the spread of the rest is part of the signal."""
        levels = self.centre[(self.count >= 3) & (self.spread == 0)]
        most = np.unique(levels, return_counts=True)[1].max(initial=0)
        return bool(most >= max(_IDLE_SHARE * len(self.count), 3))

    def mean_log_spread(self) -> float:
        measured = self._measured()
        return float(np.average(np.log(self.spread[measured]), weights=self.count[measured]))

    def scales(self, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Each slice's centre and spread. One with too few entries to tell borrows from the others."""
        measured = self._measured()
        centre = np.where(self.count > 0, self.centre, np.median(self.centre[measured]))
        spread = np.where(measured | (self.count >= 3), self.spread, np.median(self.spread[measured]))
        spread = np.where((self.count == 2) & (self.spread > 0), self.spread, spread)
        spread = np.where((self.count == 1) & (centre != 0), np.minimum(spread, np.abs(centre)), spread)
        shape = [-1 if axis == self.axis else 1 for axis in range(order)]
        return centre.reshape(shape), spread.reshape(shape)
