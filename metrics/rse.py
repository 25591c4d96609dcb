"""Relative error (RSE): `‖estimate − truth‖ / ‖truth‖` over all known entries, in the Frobenius norm."""

import math

import numpy as np

from tjlc.metrics.core.comparison import Comparison, Measured
from tjlc.metrics.core.index import Index


def measure(comparison: Comparison) -> Measured:
    """Divide the two norms. The index has no meaning if the truth is all zero."""
    known = ~np.isnan(comparison.truth)
    truth = comparison.truth[known]
    size = np.linalg.norm(truth)
    return Measured(float(np.linalg.norm(comparison.estimate[known] - truth) / size) if size else math.nan)


INDEX = Index("rse", "RSE", lower_is_better=True, digits=4, fit_digits=True, measure=measure)
