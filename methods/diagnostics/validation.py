"""Estimate a completion's error, and compare parameters, on observed entries that are held back."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.numeric import psnr_of
from tjlc.methods.core.method import Method
from tjlc.methods.core.resolving import configured
from tjlc.methods.core.shapes import Axes
from tjlc.methods.core.solver import Options, Result, Trial, fill
from tjlc.methods.diagnostics.holdback import hold_back

Solver = Callable[[np.ndarray, np.ndarray, Method, Options], Result]
"""A function that takes the place of `fill`."""


def trials(
    values: np.ndarray,
    known: np.ndarray,
    method: Method,
    changes: list[dict[str, Any]],
    options: Options,
    solver: Solver = fill,
    periods: np.ndarray | None = None,
) -> tuple[Trial, ...]:
    """Try `method` as it is, then with each of `changes`, all on the same hidden entries.

    `periods` broadcasts to the tensor. It is a whole turn where the values are angles, and 0 elsewhere.
    """
    hidden = hold_back(known, options.seed, options.kept)
    truth, rest = values[hidden[known]], values[~hidden[known]]
    results = []
    for change in [{}, *changes]:
        changed = configured(method, Axes(known.shape, options.roles), change)
        # Warnings would describe the trial's mask, not the user's.
        with warnings.catch_warnings(action="ignore", category=TjlcWarning):
            try:
                estimate = solver(rest, known & ~hidden, changed, options).tensor[hidden]
            except TjlcError:
                if change:  # a candidate that diverges has merely lost
                    continue
                raise
        errors = estimate - truth
        if periods is not None:
            turns = np.broadcast_to(periods, known.shape)[hidden]
            errors -= turns * np.rint(errors / np.where(turns > 0, turns, np.inf))
        rmse = float(np.sqrt(np.mean(errors**2)))
        psnr = float(psnr_of(rmse**2, np.ptp(values)))
        results.append(Trial(changed, change, truth.size, rmse, psnr))
    return tuple(results)
