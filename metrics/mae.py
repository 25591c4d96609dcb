"""Mean absolute error (MAE) over the hidden entries, in the data's units."""

from tjlc.metrics.core.comparison import Comparison, Measured, mean_or_nan
from tjlc.metrics.core.index import Index


def measure(comparison: Comparison) -> Measured:
    """Take the mean of the absolute errors."""
    return Measured(mean_or_nan(comparison.hidden_errors))


INDEX = Index("mae", "MAE", lower_is_better=True, digits=4, fit_digits=True, measure=measure)
