"""Relative dimensionless global error in synthesis (ERGAS), as the completion literature computes it."""

import math
from dataclasses import replace

import numpy as np

from tjlc.metrics.core.comparison import Comparison, Measured
from tjlc.metrics.core.index import Index


def measure(comparison: Comparison) -> Measured:
    """Take the root mean square over the bands of `100 sqrt(mse / mean)`, on the scale of 0 to 255.

    Remote sensing divides by the square of the mean. The paper's tables do not, so this index depends on the scale.
    """
    errors = comparison.errors
    bands = 100 * np.sqrt(errors.mse / np.where(errors.mean > 0, errors.mean, np.nan))
    # A blank band is merely degenerate. Any other mean at or below 0 shows that the data is not an intensity.
    if np.any((errors.mean <= 0) & (errors.largest > 0)):
        squared = comparison.mean_of_bands("ERGAS", bands * np.nan, "a band of the reference has a mean at or below 0")
    else:
        squared = comparison.mean_of_bands("ERGAS", bands**2, "the reference is all zero")
    return replace(squared, value=math.sqrt(squared.value), bands=bands)


INDEX = Index("ergas", "ERGAS", lower_is_better=True, digits=1, measure=measure)
