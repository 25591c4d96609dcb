"""Hide whole fibres along one axis, as the papers on traffic data do."""

import numpy as np

from tjlc.datasets.patterns.entries import entries


def fibres(shape: tuple[int, ...], missing_rate: float, rng: np.random.Generator, axis: int = -1) -> np.ndarray:
    """Hide all the entries along `axis` together, such as all the readings of one station on one day."""
    cells = list(shape)
    cells[axis] = 1
    return entries(tuple(cells), missing_rate, rng)
