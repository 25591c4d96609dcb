"""Structural similarity (Wang, Bovik, Sheikh and Simoncelli, IEEE Trans. Image Process. 13(4), 2004)."""

import numpy as np
from skimage.metrics import structural_similarity

from tjlc.metrics.core.comparison import Comparison, Measured
from tjlc.metrics.core.index import Index

WINDOW = 11


def measure(comparison: Comparison) -> Measured:
    """Take the mean of the bands' SSIM."""
    bands = np.array([ssim(*pictures) for pictures in comparison.pictures()])
    return comparison.mean_of_bands("SSIM", bands, f"a side is shorter than its {WINDOW}-pixel window")


def ssim(reference: np.ndarray, estimate: np.ndarray, known: np.ndarray) -> float:
    """Return the SSIM of two float64 bands on 0..255, over the 11×11 Gaussian windows that are centred on `known`.

    It is NaN if no such window fits.
    """
    inside = (slice(WINDOW // 2, -(WINDOW // 2)),) * 2
    if not known[inside].any():
        return np.nan
    _, local = structural_similarity(
        reference, estimate, data_range=255, gaussian_weights=True, sigma=1.5, use_sample_covariance=False, full=True
    )
    return float(local[inside][known[inside]].mean())


INDEX = Index("ssim", "SSIM", lower_is_better=False, measure=measure)
