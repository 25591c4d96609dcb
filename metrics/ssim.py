"""Structural similarity (Wang, Bovik, Sheikh and Simoncelli, IEEE Trans. Image Process. 13(4), 2004)."""

import numpy as np
from skimage.metrics import structural_similarity

WINDOW = 11


def ssim(reference: np.ndarray, estimate: np.ndarray) -> float:
    """Return the SSIM of two float64 bands on 0..255 under an 11×11 Gaussian window; NaN if the window does not fit."""
    if min(reference.shape) < WINDOW:
        return np.nan
    return float(
        structural_similarity(
            reference, estimate, data_range=255, gaussian_weights=True, sigma=1.5, use_sample_covariance=False
        )
    )
