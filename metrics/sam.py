"""Spectral angle mapper (SAM): the mean angle in degrees between the true and the estimated spectrum of a pixel."""

import math

import numpy as np

from tjlc.metrics.core.comparison import Comparison, Measured
from tjlc.metrics.core.index import Index


def measure(comparison: Comparison) -> Measured:
    """Take the mean over the pixels whose true spectrum is not zero. Unknown entries are left out of both spectra.

    An estimate of zero has no direction. It counts as a right angle, which is the worst that an intensity can give.
    """
    if math.prod(comparison.truth.shape[2:]) < 2:
        return Measured(math.nan)
    angles = np.concatenate(list(map(_angles, comparison.truth, comparison.estimate)))
    return Measured(math.degrees(angles.mean()) if angles.size else math.nan)


def _angles(truth: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Return the angles in one row of pixels, in radians."""
    spectra = np.where(np.isnan(truth), 0.0, [truth, estimate]).reshape(2, len(truth), -1)
    lengths = np.linalg.norm(spectra, axis=2, keepdims=True)
    a, b = (spectra / np.where(lengths > 0, lengths, 1))[:, lengths[0, :, 0] > 0]
    # The arc cosine of the inner product would lose half the digits of a small angle.
    return 2 * np.arctan2(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1))


INDEX = Index("sam", "SAM", lower_is_better=True, digits=2, unit="degrees", measure=measure)
