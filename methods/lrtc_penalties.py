"""The named penalties of `lrtc`. Each gives its value f(σ) at every singular value, as a user's own does."""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from tjlc.methods.core.parameters import Above, AtMost, Interval, Positive


def nuclear(sigma: np.ndarray) -> np.ndarray:
    return sigma


def log(sigma: np.ndarray, gamma: Positive = 1.0) -> np.ndarray:
    return gamma * np.log1p(sigma / gamma)


def laplace(sigma: np.ndarray, gamma: Positive = 3.0) -> np.ndarray:
    return -gamma * np.expm1(-sigma / gamma)


def geman(sigma: np.ndarray, gamma: Positive = 3.0) -> np.ndarray:
    return gamma * sigma / (gamma + sigma)


def mcp(sigma: np.ndarray, gamma: Positive = 10.0) -> np.ndarray:
    capped = np.minimum(sigma, gamma)
    return capped - capped**2 / (2 * gamma)


def scad(sigma: np.ndarray, gamma: Positive = 3.0, a: Annotated[float, Above(1)] = 3.7) -> np.ndarray:
    return np.minimum(sigma, gamma) + mcp(np.maximum(sigma - gamma, 0), (a - 1) * gamma)


def capped(sigma: np.ndarray, gamma: Positive = 3.0) -> np.ndarray:
    return np.minimum(sigma, gamma)


def schatten(sigma: np.ndarray, p: Annotated[float, Above(0), AtMost(1)] = 0.3) -> np.ndarray:
    return sigma**p


PENALTIES: dict[str, Callable[..., np.ndarray]] = {
    penalty.__name__: penalty for penalty in (nuclear, log, laplace, geman, mcp, scad, capped, schatten)
}

SEARCH_SPACE = {"gamma": Interval(0.03, 100.0, log=True, power=0.5), "p": Interval(0.05, 1.0)}
"""What `tjlc tune` searches of their arguments."""
