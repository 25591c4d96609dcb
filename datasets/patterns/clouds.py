"""Hide smooth patches, as clouds do."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter

_WIDTHS = (1 / 10, 1 / 40)  # The widths of the clouds and of the detail at their edges, as shares of the mean side.


def clouds(shape: tuple[int, ...], missing_rate: float, rng: np.random.Generator) -> np.ndarray:
    """Observe the lowest entries of a smooth random field, which differs in each slice along the last axis.

    A cloud covers all of the axes between the picture's two and the last, such as a frame's colours.
    """
    cells = tuple(side if axis in (0, 1, len(shape) - 1) else 1 for axis, side in enumerate(shape))
    side, field = math.sqrt(shape[0] * shape[1]), np.zeros(cells)
    for width in _WIDTHS:  # Smoothing divides the deviation by the width, so the wider field stays the stronger.
        field += width**1.7 * gaussian_filter(rng.standard_normal(cells), width * side, mode="wrap", axes=(0, 1))
    observed = np.zeros(field.size, bool)
    observed[np.argsort(field, axis=None, kind="stable")[: round(field.size * (1 - missing_rate))]] = True
    return observed.reshape(cells)
