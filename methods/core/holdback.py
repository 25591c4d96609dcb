"""Choose observed entries to hold back, so that an estimate can be judged without the truth."""

import math

import numpy as np
from scipy import ndimage

from tjlc.errors import TjlcError

# Hiding more makes the trial harder than the real problem; hiding fewer makes its error noisy.
LEAST_SHARE, MOST_SHARE, ENOUGH_ENTRIES = 0.03, 0.1, 3000


def hold_back(mask: np.ndarray, seed: int = 0) -> np.ndarray:
    """Choose observed entries to hide, in gaps shaped like the real ones.

    A lone entry is far easier to fill than a whole pixel, a stripe or a hole, so hiding lone entries whatever the mask
    would promise too much.
    """
    rng = np.random.default_rng(seed)
    units = mask
    for axis in range(mask.ndim):  # a mask that is the same along an axis hides whole fibres
        if not mask.all() and (units == units.take([0], axis)).all():
            units = units.take([0], axis)
    observed = np.count_nonzero(units)
    if observed < 2:
        raise TjlcError("Too little is observed to hide any of it. Do without validation and tuning.")
    wanted = math.ceil(observed * np.clip(ENOUGH_ENTRIES / observed, LEAST_SHARE, MOST_SHARE))
    hidden = _moved_holes(units, wanted, rng)
    if hidden is None:
        hidden = lone_entries(units, wanted, rng)
    return np.broadcast_to(hidden, mask.shape)


def lone_entries(mask: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` observed entries, each drawn on its own."""
    hidden = np.zeros(mask.shape, bool)
    hidden.flat[rng.choice(np.flatnonzero(mask), count, replace=False)] = True
    return hidden


def _moved_holes(mask: np.ndarray, wanted: int, rng: np.random.Generator) -> np.ndarray | None:
    """About `wanted` observed entries under copies of the mask's own holes; None if its gaps are scattered."""
    gaps = ~mask
    share = gaps.mean()
    # Along these axes, a gap's neighbour is much more often a gap than chance would have it.
    axes = [
        axis
        for axis, side in enumerate(mask.shape)
        if side > 1 and np.mean(gaps & np.roll(gaps, 1, axis)) > share * (1 + share) / 2
    ]
    if not axes:
        return None
    neighbours = np.zeros((3,) * mask.ndim, bool)
    for axis in axes:
        neighbours[tuple(slice(None) if other == axis else 1 for other in range(mask.ndim))] = True
    shifts = [rng.integers(max(1, mask.shape[axis] // 4), 3 * mask.shape[axis] // 4 + 1) for axis in axes]
    labels, count = ndimage.label(np.roll(gaps, shifts, axes) & mask, neighbours)
    order = 1 + rng.permutation(count)
    sizes = np.bincount(labels.ravel())[order]
    hidden = np.isin(labels, order[: np.searchsorted(np.cumsum(sizes), wanted) + 1])
    return hidden if 0 < 2 * hidden.sum() <= mask.sum() else None
