"""Peak signal-to-noise ratio."""

import numpy as np

PEAK = 255.0


def psnr(mse: np.ndarray) -> np.ndarray:
    """Return `10 log10(255² / mse)` for each band's mean squared error; infinite where the band is exact."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(PEAK**2 / mse)
