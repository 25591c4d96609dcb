"""Hide square blocks."""

import math

import numpy as np

from tjlc.datasets.patterns.entries import entries

SIDE = 8


def blocks(shape: tuple[int, ...], missing_rate: float, rng: np.random.Generator) -> np.ndarray:
    """Hide 8×8 tiles, which are chosen anew in each band."""
    rows, columns, *bands = shape
    tiles = entries((math.ceil(rows / SIDE), math.ceil(columns / SIDE), *bands), missing_rate, rng)
    return tiles.repeat(SIDE, axis=0).repeat(SIDE, axis=1)[:rows, :columns]
