"""Root mean square error (RMSE) over the hidden entries, in the data's units."""

import math

from tjlc.metrics.core.comparison import Comparison, Measured, mean_or_nan
from tjlc.metrics.core.index import Index


def measure(comparison: Comparison) -> Measured:
    """Take the root of the mean squared error."""
    return Measured(math.sqrt(mean_or_nan(comparison.hidden_errors**2)))


INDEX = Index("rmse", "RMSE", lower_is_better=True, digits=4, fit_digits=True, measure=measure)
