"""Hide whole pixels."""

import numpy as np

from tjlc.datasets.patterns.entries import entries


def pixels(shape: tuple[int, ...], missing_rate: float, rng: np.random.Generator) -> np.ndarray:
    """Hide each chosen pixel in all of its bands."""
    return entries((*shape[:2], *[1] * (len(shape) - 2)), missing_rate, rng)
