"""Choose the default peak of the indices, and notice signs that they will mislead. NaN is an unknown entry."""

import itertools

import numpy as np

from tjlc.base.wording import option

_SENSOR_BITS = (10, 12, 14)
_SAMPLE = 200_000
_OVERSHOOT = 0.05
"""Data that leaves 0..1 by at most this share of its own range is still on 0..1, as after resizing or rounding."""


def default_range(values: np.ndarray, dtype: np.dtype, declared: float | None = None) -> float:
    """Return the peak that a reference's file declares, or else the one that its type or its values suggest."""
    if declared is not None:
        return declared
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if dtype == np.uint8:
        return 255.0
    if dtype == np.uint16:
        fitting = [2.0**bits - 1 for bits in _SENSOR_BITS if 255 < high < 2**bits]
        return min(fitting, default=65535.0)
    if max(-low, high - 1) <= _OVERSHOOT * (high - low):
        return 1.0
    if 0 <= low <= high <= 255 and not np.any(np.mod(values, 1) > 0):
        return 255.0
    return high - low or 1.0


def doubts_of_reference(truth: np.ndarray, data_range: float, key: str = "data_range") -> list[str]:
    """Return what a user should be warned of about a reference. `key` is the option that sets the peak."""
    doubts = []
    low, high = float(np.nanmin(truth)), float(np.nanmax(truth))
    if high - low > 2 * data_range or 0 < 16 * max(-low, high) < data_range:
        doubts.append(
            f"The indices take {data_range:g} as the peak, but the reference runs from {low:.4g} to {high:.4g}. "
            f"If that is not meant, give {option(key, f'{high - low:.4g}')}."
        )
    if _bands_come_first(truth.shape):
        doubts.append(
            f"The indices take the first two axes as the picture, and the shape is {truth.shape}. "
            "If the frames, bands or colours come first, move them to the last axes."
        )
    if count := np.count_nonzero(np.isnan(truth)):
        doubts.append(f"The reference lacks {count:,} of its {truth.size:,} entries. Only the others are scored.")
    return doubts


def _bands_come_first(shape: tuple[int, ...]) -> bool:
    """Return whether some other pair of axes is much more like a picture than the first two are."""
    if len(shape) == 3:
        return 2 * shape[0] <= min(shape[1:])
    if len(shape) == 4 and shape[3] in (3, 4) and shape[2] >= max(min(shape[:2]), 5):  # as video readers give a clip
        return True
    return len(shape) > 3 and 2 * min(shape[:2]) <= sorted(shape[1:])[-2] and shape[2] > 4


def doubts_of_estimate(truth: np.ndarray, guess: np.ndarray) -> list[str]:
    """Return warnings if the estimate seems to be on another scale, or to have its axes in another order."""
    known = np.flatnonzero(~np.isnan(truth))
    if known.size > _SAMPLE:
        known = np.random.default_rng(0).choice(known, _SAMPLE)
    where = np.unravel_index(known, truth.shape)
    a, b = truth[where].astype(np.float64), guess[where].astype(np.float64)
    error = np.mean((a - b) ** 2)
    if not (a.std() > 0 and b.std() > 0 and error > 0.1 * a.var()):
        return []
    slope, offset = np.polyfit(a, b, 1)
    rescaling_helps = abs(np.corrcoef(a, b)[0, 1]) > 0.9 and 10 * np.mean((b - slope * a - offset) ** 2) < error
    if rescaling_helps or not 1 / 50 < np.ptp(b) / np.ptp(a) < 50:
        return [
            f"The estimate seems to be on another scale: it runs from {b.min():.4g} to {b.max():.4g}, and the "
            f"reference from {a.min():.4g} to {a.max():.4g}. Put both in the same units."
        ]
    for first, second in itertools.combinations(range(truth.ndim), 2):
        if truth.shape[first] == truth.shape[second]:
            swapped = guess.swapaxes(first, second)[where]
            if 4 * np.mean((a - swapped) ** 2) < error:
                return [
                    f"The estimate fits far better with axes {first} and {second} swapped. Check the order of axes."
                ]
    return []
