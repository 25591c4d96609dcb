"""Hide stripes, as a faulty detector does."""

import numpy as np

from tjlc.datasets.patterns.entries import entries


def stripes(shape: tuple[int, ...], missing_rate: float, rng: np.random.Generator) -> np.ndarray:
    """Hide whole columns, which are chosen anew in each band."""
    return entries((1, *shape[1:]), missing_rate, rng)
