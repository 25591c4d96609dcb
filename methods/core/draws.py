"""The random numbers of a method that starts at random."""

import numpy as np

from tjlc.methods.core.shapes import Shape

_STREAM = 7919  # A run's mask comes from the same seed. This keeps the start independent of it.


class Draws:
    """Random arrays in float64, so that both precisions and every device start from the same point.

    Each draw has a name, which does not affect it. By that name a test can put in the start of the authors' code.
    """

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng([seed, _STREAM])

    def normal(self, name: str, shape: Shape) -> np.ndarray:
        """Return standard normal numbers."""
        return self._rng.standard_normal(shape)

    def uniform(self, name: str, shape: Shape, low: float = 0.0, high: float = 1.0) -> np.ndarray:
        """Return numbers that are uniform between `low` and `high`."""
        return self._rng.uniform(low, high, shape)

    def centred(self, name: str, shape: Shape, half_width: float) -> np.ndarray:
        """Return numbers that are uniform between −`half_width` and `half_width`."""
        return self.uniform(name, shape, -half_width, half_width)
