"""Estimate a completion's error, and choose its parameters, without the truth: by hiding some observed entries."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.methods import Method, Result, resolve

# Hiding more makes the trial harder than the real problem; hiding fewer makes its error noisy.
LEAST_SHARE, MOST_SHARE, ENOUGH_ENTRIES = 0.03, 0.1, 3000

Solver = Callable[[np.ndarray, Method], Result]
"""Completes the data from the entries on a mask."""


@dataclass(frozen=True)
class Trial:
    """The error on the hidden entries. PSNR pools them, with the range of the observed values as its peak."""

    method: Method
    change: dict[str, Any]
    hidden: int
    rmse: float
    psnr: float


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
    observed = np.flatnonzero(units)
    if observed.size < 2:
        raise TjlcError("Too little is observed to hide any of it. Leave out --validate and --tune.")
    wanted = math.ceil(observed.size * np.clip(ENOUGH_ENTRIES / observed.size, LEAST_SHARE, MOST_SHARE))
    hidden = _moved_holes(units, wanted, rng)
    if hidden is None:
        hidden = np.zeros(units.shape, bool)
        hidden.flat[rng.choice(observed, wanted, replace=False)] = True
    return np.broadcast_to(hidden, mask.shape)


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


def trials(
    data: np.ndarray, mask: np.ndarray, method: Method, changes: list[dict[str, Any]], solve: Solver, seed: int = 0
) -> list[Trial]:
    """Try `method` as it is, then with each of `changes`, all on the same hidden entries."""
    hidden = hold_back(mask, seed)
    truth, peak = data[hidden].astype(np.float64), np.ptp(data[mask].astype(np.float64))
    results = []
    for change in [{}, *changes]:
        changed = resolve(method, data.shape, **change)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TjlcWarning)  # they would describe the trial's mask, not the user's
            try:
                estimate = solve(mask & ~hidden, changed).tensor[hidden]
            except TjlcError:
                if change:  # a candidate that diverges has merely lost
                    continue
                raise
        rmse = float(np.sqrt(np.mean((estimate - truth) ** 2)))
        results.append(Trial(changed, change, truth.size, rmse, 20 * math.log10(peak / rmse) if rmse else math.inf))
    return results
