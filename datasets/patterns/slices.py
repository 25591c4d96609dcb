"""Hide whole slices."""

import numpy as np

from tjlc.datasets.patterns.entries import entries


def slices(shape: tuple[int, ...], missing_rate: float, rng: np.random.Generator) -> np.ndarray:
    """Hide slices along the last axis: bands, frames, or the columns of a matrix."""
    return entries((*[1] * (len(shape) - 1), shape[-1]), missing_rate, rng)
