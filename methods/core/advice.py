"""Warn, before a solve, of gaps that are beyond the method."""

import warnings

import numpy as np

from tjlc.errors import TjlcWarning
from tjlc.methods.core.base import Method
from tjlc.methods.core.shapes import Axes


def advise(values: np.ndarray, mask: np.ndarray, method: Method, axes: Axes) -> None:
    """Low rank says nothing about a slice that has no observed entry."""
    for axis in range(mask.ndim):
        empty = np.flatnonzero(~mask.any(axis=tuple(other for other in range(mask.ndim) if other != axis)))
        if empty.size:
            named = ", ".join(map(str, empty[:10])) + (f" and {empty.size - 10} more" if empty.size > 10 else "")
            warnings.warn(
                f"no entry is observed in slice {named} along axis {axis} (counting from 0). "
                "Low rank alone cannot recover a whole slice: do not trust the values there.",
                TjlcWarning,
                stacklevel=3,
            )
