"""Estimate a completion's error, and compare parameters, on observed entries that are held back."""

import warnings
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.numeric import psnr_of
from tjlc.methods.core.base import Method, configured
from tjlc.methods.core.holdback import hold_back
from tjlc.methods.core.shapes import Axes
from tjlc.methods.core.solver import Options, Trial, fill


def trials(
    values: np.ndarray, known: np.ndarray, method: Method, changes: list[dict[str, Any]], options: Options
) -> tuple[Trial, ...]:
    """Try `method` as it is, then with each of `changes`, all on the same hidden entries."""
    hidden = hold_back(known, options.seed)
    truth, rest = values[hidden[known]], values[~hidden[known]]
    results = []
    for change in [{}, *changes]:
        changed = configured(method, Axes(known.shape, options.roles), change)
        # Warnings would describe the trial's mask, not the user's.
        with warnings.catch_warnings(action="ignore", category=TjlcWarning):
            try:
                estimate = fill(rest, known & ~hidden, changed, options).tensor[hidden]
            except TjlcError:
                if change:  # a candidate that diverges has merely lost
                    continue
                raise
        rmse = float(np.sqrt(np.mean((estimate - truth) ** 2)))
        psnr = float(psnr_of(rmse**2, np.ptp(values)))
        results.append(Trial(changed, change, truth.size, rmse, psnr))
    return tuple(results)
