"""Relative dimensionless global error in synthesis (ERGAS), as the completion literature computes it."""

import numpy as np


def ergas(mse: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Return `100 sqrt(mse / mean)` for each band on 0..255; NaN where the reference's mean is not positive.

    Remote sensing divides by the square of the mean. The paper's tables do not, so this index depends on the scale.
    Bands pool by their root mean square.
    """
    return 100 * np.sqrt(mse / np.where(mean > 0, mean, np.nan))
