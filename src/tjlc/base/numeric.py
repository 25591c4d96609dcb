"""Small numerical rules that several layers share."""

from typing import Any

import numpy as np


def psnr_of(mse: Any, peak: float = 1.0) -> Any:
    """Return the peak signal-to-noise ratio in dB for each mean squared error. It is infinite for an error of 0."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.divide(peak**2, mse))


def rounded(value: float, digits: int) -> float:
    """Round to this many significant digits."""
    return float(f"{value:.{digits}g}")


def without_rounding_error(number: float) -> float:
    """Remove the rounding error that a range of values leaves, so that 0.30000000000000004 becomes 0.3."""
    return rounded(number, 12)
