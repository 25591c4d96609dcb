"""Decide on held-back entries how far to move from a first estimate towards its refinement."""

import numpy as np

LEAST_HELD = 30
"""Fewer held-back entries than this cannot decide it."""


def best_share(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Return the best share of the second estimate and its gain in dB, or zeros if that gain may be luck.

    The arguments are the two estimates' errors. The loss is |error|^1.5, because a few hundred squared errors are ruled
    by two or three highlights.
    """
    shares = np.linspace(0, 1, 21)
    losses = np.abs(first + shares[:, None] * (second - first)) ** 1.5
    best = losses.mean(axis=1).argmin()
    saved = losses[0] - losses[best]
    if saved.mean() <= 2 * saved.std() / np.sqrt(saved.size):
        return 0.0, 0.0
    return float(shares[best]), float(20 / 1.5 * np.log10(losses[0].mean() / max(losses[best].mean(), 1e-30)))
