"""An estimate beside its reference, with the band-by-band work that several indices share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

PEAK = 255.0
"""The standard indices see each band multiplied by `PEAK / data_range`."""

ROUNDING = float(np.finfo(np.float32).eps)
"""A band whose error is below this share of its largest value is exact, apart from having been stored as float32."""

Memo = dict[int, list[np.ndarray]]
"""A cache of work on each band of one reference, for the next estimate with the same data range. It starts empty."""


class BandErrors(NamedTuple):
    """Each array but `scored` has one value for each band that has a known entry, on the scale of 0 to 255."""

    scored: np.ndarray
    """For every band, whether it has a known entry."""
    mse: np.ndarray
    mean: np.ndarray
    """The reference's mean."""
    largest: np.ndarray
    """The reference's largest absolute value."""
    blank: np.ndarray
    """Whether the reference is constant."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """What an index measures. A band is a slice over the first two axes, and the third axis runs fastest."""

    truth: np.ndarray
    """The reference, which is NaN where nobody knows it."""
    estimate: np.ndarray
    data_range: float
    hidden: np.ndarray | None = None
    """The known entries that the method had to fill, if there was a mask."""
    memo: Memo = field(default_factory=dict)
    is_noisy: bool = False
    """Whether the observed entries had noise or outliers, so that a method had work to do on them too."""

    @cached_property
    def errors(self) -> BandErrors:
        """The error of each band, and what its reference is like."""
        scored, rows = [], []
        for truth, estimate in self._bands():
            known = ~np.isnan(truth)
            scored.append(known.any())
            if scored[-1]:
                a, b = truth[known], estimate[known]
                rows.append((np.mean((a - b) ** 2), a.mean(), np.abs(a).max(), np.ptp(a)))
        mse, mean, largest, spread = np.array(rows).T
        return BandErrors(np.array(scored), mse, mean, largest, spread == 0)

    @cached_property
    def exact(self) -> np.ndarray:
        """For each band that has a known entry, whether its error is no more than that of rounding."""
        return self.errors.mse <= (ROUNDING * self.errors.largest) ** 2

    @cached_property
    def given(self) -> np.ndarray:
        """For each band that has a known entry, whether the mask left nothing to fill in it. No index counts those.

        If that holds for every band, or if there was no mask, all the bands count.
        """
        if self.hidden is None:
            return np.zeros_like(self.exact)
        is_whole = ~self.hidden.any(axis=(0, 1)).ravel(order="F")[self.errors.scored]
        given = is_whole & self.exact if self.is_noisy else is_whole
        return ~given if given.all() else given

    def mean_of_bands(self, label: str, bands: np.ndarray, why: str) -> "Measured":
        """Pool the finite values of the bands that were not given. `why` says what is the matter with any other."""
        usable = np.isfinite(bands) & ~self.given
        if not usable.any():
            return Measured(math.nan, bands, notes=(f"{label} has no meaning here: {why}.",))
        counts = {"there was nothing to fill": self.given.sum(), why: np.sum(~usable & ~self.given)}
        notes = (f"{label} leaves out {n} of {bands.size} bands, where {cause}." for cause, n in counts.items() if n)
        return Measured(float(bands[usable].mean()), bands, int(np.sum(~usable)), tuple(notes))

    @cached_property
    def hidden_errors(self) -> np.ndarray:
        """The absolute error of each hidden entry, in the data's units."""
        assert self.hidden is not None
        return np.abs(self.estimate[self.hidden] - self.truth[self.hidden])

    def pictures(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield the reference, the estimate and the known pixels of each band that has a known entry.

        A window needs every pixel, so where the reference is unknown both pictures repeat their nearest known pixel.
        """
        for truth, estimate in self._bands():
            known = ~np.isnan(truth)
            if known.all():
                yield truth, estimate, known
            elif known.any():
                nearest = tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))
                yield truth[nearest], estimate[nearest], known

    def _bands(self) -> Iterator[list[np.ndarray]]:
        for backwards in np.ndindex(self.truth.shape[:1:-1]):
            bands = (tensor[..., *backwards[::-1]] for tensor in (self.truth, self.estimate))
            yield [np.array(band, np.float64, order="C") * (PEAK / self.data_range) for band in bands]


@dataclass(frozen=True)
class Measured:
    """The value of one index, which is NaN if it has no meaning for the data."""

    value: float
    bands: np.ndarray | None = None
    """One value for each band that has a known entry, if the index is pooled from those."""
    left_out: int = 0
    """How many bands had no say in the value."""
    notes: tuple[str, ...] = ()


def mean_or_nan(values: np.ndarray) -> float:
    """Return the mean, or NaN if there is no value."""
    return float(values.mean()) if values.size else math.nan
