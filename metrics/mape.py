"""Mean absolute percentage error (MAPE) over the hidden entries whose truth is not zero."""

import numpy as np

from tjlc.metrics.core.comparison import Comparison, Measured, mean_or_nan
from tjlc.metrics.core.index import Index


def measure(comparison: Comparison) -> Measured:
    """Take the mean of each error's share of its true value, in per cent."""
    sizes = np.abs(comparison.truth[comparison.hidden])
    return Measured(100 * mean_or_nan(comparison.hidden_errors[sizes > 0] / sizes[sizes > 0]))


INDEX = Index("mape", "MAPE", lower_is_better=True, digits=2, unit="%", measure=measure)
