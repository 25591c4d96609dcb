"""Peak signal-to-noise ratio (PSNR): the mean over the bands of `10 log10(255² / mse)`."""

import math

import numpy as np

from tjlc.base.numeric import psnr_of
from tjlc.metrics.core.comparison import PEAK, ROUNDING, Comparison, Measured
from tjlc.metrics.core.index import Index


def measure(comparison: Comparison) -> Measured:
    """Take the mean of the bands' decibels.

    A blank or exact band could have any PSNR up to infinity, and would decide the mean. So it may lower the mean of the
    other bands, but not raise it. A band that is exact although it had entries to fill is no accident, and it counts
    with the error of rounding.
    """
    errors, bands = comparison.errors, psnr_of(comparison.errors.mse, PEAK)
    counted = ~comparison.given
    if not errors.mse[counted].any():
        return Measured(math.inf, bands)
    values, easy = bands.copy(), errors.blank | comparison.exact
    if comparison.hidden is not None:
        earned = comparison.exact & ~errors.blank
        values[earned], easy = psnr_of((ROUNDING * errors.largest[earned]) ** 2, PEAK), errors.blank
    values, easy = values[counted], easy[counted]
    if easy.all():
        mean, left_out = values[np.isfinite(values)].mean(), np.isinf(values)
    else:
        usual = values[~easy].mean()
        left_out = easy & (values > usual)
        mean = np.where(left_out, usual, values).mean()
    count = int(left_out.sum() + comparison.given.sum())
    note = f"PSNR leaves out {count} of {bands.size} bands, where the estimate is exact or the reference is blank."
    return Measured(float(mean), bands, count, (note,) if count else ())


def psnr(truth: np.ndarray, estimate: np.ndarray, data_range: float = 1.0, hidden: np.ndarray | None = None) -> float:
    """Return the PSNR alone, which costs a small part of a whole score."""
    return measure(Comparison(truth, estimate, data_range, hidden)).value


INDEX = Index("psnr", "PSNR", lower_is_better=False, digits=2, unit="dB", measure=measure)
