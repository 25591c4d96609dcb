"""Values that may stand for "missing" rather than for a measurement."""

import numpy as np

_SUSPICIOUS_SHARE = 0.01


def common_marker(values: np.ndarray) -> tuple[float, float] | None:
    """Zero or an end of the range, if suspiciously many of `values` have it: that value and its share."""
    shares = {float(value): float(np.mean(values == value)) for value in (0.0, values.min(), values.max())}
    value = max(shares, key=shares.__getitem__)
    if shares[value] < max(_SUSPICIOUS_SHARE, 2 / values.size):
        return None
    return value, shares[value]
