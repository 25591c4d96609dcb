"""Find the axes that hold variables in different units, and put those variables on one scale."""

import math
from dataclasses import dataclass

import numpy as np

_MIXED = 6.0  # the mean factor between the scales of neighbouring slices, from which they are in different units
_MOST_ENTRIES = 2_000_000  # a larger tensor is sampled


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


def find_units(observed: np.ndarray, mask: np.ndarray) -> Units:
    """Units along each axis whose neighbouring slices differ abruptly in spread or level. Outliers have no say."""
    units = Units((), np.zeros([1] * mask.ndim), np.ones([1] * mask.ndim))
    while True:
        standard = np.where(mask, units.standard(observed), np.nan)
        others = [axis for axis, side in enumerate(mask.shape) if side > 1 and axis not in units.axes]
        mixed = [slices for axis in others if (slices := _Slices.of(standard, axis)).are_mixed()]
        if not mixed:
            return units
        # Mixed columns make the rows look mixed too, but only the true axis has narrow slices.
        best = min(mixed, key=_Slices.mean_log_spread)
        centre, spread = best.scales(mask.ndim)
        units = units.within(centre, spread, best.axis)


@dataclass(frozen=True)
class _Slices:
    """For each slice along an axis: its count, its median, and the range of its middle 80% (or else of all of it)."""

    axis: int
    count: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, data: np.ndarray, axis: int) -> "_Slices":
        rows = np.moveaxis(data, axis, 0).reshape(data.shape[axis], -1)
        if rows.size > _MOST_ENTRIES:
            kept = math.ceil(_MOST_ENTRIES / len(rows))
            rows = rows[:, np.sort(np.random.default_rng(0).choice(rows.shape[1], kept, replace=False))]
        rows, count = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)  # NaN sorts last
        least, low, centre, high, most = (
            rows[np.arange(len(rows)), np.round(share * (count - 1)).astype(int)] for share in (0, 0.1, 0.5, 0.9, 1)
        )
        return cls(axis, count, centre, np.where(high > low, high - low, most - least))

    def _measured(self) -> np.ndarray:
        return (self.count >= 3) & (self.spread > 0)

    def are_mixed(self) -> bool:
        measured = self._measured()
        if np.count_nonzero(measured) < 2:
            return False
        count, centre, spread = self.count[measured], self.centre[measured], self.spread[measured]
        wider, narrower = np.maximum(spread[1:], spread[:-1]), np.minimum(spread[1:], spread[:-1])
        factors = np.maximum(wider / narrower, np.abs(np.diff(centre)) / wider)
        luck = 1 + (12 / np.minimum(count[1:], count[:-1])) ** 2  # a few entries can be close together by chance
        return bool(np.mean(factors / luck) > _MIXED)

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
