"""Measure how smooth the observed data is along each axis."""

import numpy as np

_ENOUGH_PAIRS = 20


def axis_weights(observed: np.ndarray, mask: np.ndarray) -> list[float]:
    """Return for each axis the inverse of the mean squared difference between neighbours, scaled to at most 1."""
    variance = float(observed[mask].var()) or 1.0
    steps = [_squared_step(observed, mask, axis, 2 * variance) + 1e-6 * variance for axis in range(mask.ndim)]
    return [min(steps) / step for step in steps]


def _squared_step(observed: np.ndarray, mask: np.ndarray, axis: int, fallback: float) -> float:
    """Estimate the mean squared difference between neighbours, from the shortest lag with enough observed pairs.

    The squared differences of real data grow about as the lag to the power 1.3. If no lag has enough pairs, the
    result is `fallback`.
    """
    x, known = np.moveaxis(observed, axis, 0), np.moveaxis(mask, axis, 0)
    for lag in range(1, min(len(x), 17)):
        pairs = known[lag:] & known[:-lag]
        if np.count_nonzero(pairs) >= min(_ENOUGH_PAIRS, np.count_nonzero(mask) / 4):
            return float(np.mean((x[lag:][pairs] - x[:-lag][pairs]) ** 2)) / lag**1.3
    return fallback
