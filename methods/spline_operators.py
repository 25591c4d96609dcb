"""The Laplacian with which the spline measures roughness."""

import math
from collections.abc import Sequence

import numpy as np

from tjlc.methods.kernel.jit import compiled


def laplacian(x: np.ndarray, weights: Sequence[float], use_compiled: bool = True) -> np.ndarray:
    """Return minus the weighted sum of the second differences along each axis, with reflecting ends."""
    add_differences = _add_differences if use_compiled else _add_differences_in_numpy
    out = np.zeros_like(x)
    for axis, weight in enumerate(weights):
        rows, stride = math.prod(x.shape[:axis]), math.prod(x.shape[axis + 1 :])
        add_differences(x.reshape(rows, -1), stride, x.dtype.type(weight), out.reshape(rows, -1))
    return out


def _add_differences_in_numpy(x: np.ndarray, stride: int, weight: float, out: np.ndarray) -> None:
    differences = weight * (x[:, :-stride] - x[:, stride:])
    out[:, :-stride] += differences
    out[:, stride:] -= differences


@compiled
def _add_differences(x: np.ndarray, stride: int, weight: float, out: np.ndarray) -> None:
    count = x.shape[1] - stride
    for row in range(len(x)):
        here, ahead, out_here, out_ahead = x[row], x[row, stride:], out[row], out[row, stride:]
        for i in range(count):
            out_here[i] += weight * (here[i] - ahead[i])
        for i in range(count):
            out_ahead[i] += weight * (ahead[i] - here[i])
