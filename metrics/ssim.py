"""Structural similarity (Wang, Bovik, Sheikh and Simoncelli, IEEE Trans. Image Process. 13(4), 2004)."""

import numpy as np
from skimage.metrics import structural_similarity

WINDOW = 11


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
