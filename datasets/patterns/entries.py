"""Hide single entries, as the paper does."""

import math

import numpy as np


def entries(shape: tuple[int, ...], missing_rate: float, rng: np.random.Generator) -> np.ndarray:
    """Observe the first of a random permutation of the entries, so that the masks of one seed are nested."""
    count = math.prod(shape)
    observed = np.zeros(count, bool)
    observed[rng.permutation(count)[: round(count * (1 - missing_rate))]] = True
    return observed.reshape(shape)
