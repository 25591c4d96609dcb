"""Minimise a quadratic form over the gaps of a tensor, such as the roughness that the Laplacian measures."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tjlc.methods.kernel.jit import compiled

Operator = Callable[[np.ndarray], np.ndarray]


def descend(
    operator: Operator,
    x: np.ndarray,
    gaps: np.ndarray,
    preconditioner: Operator | None = None,
    force: np.ndarray | float = 0.0,
) -> Iterator[float]:
    """Minimise ½⟨x, Ax⟩ − ⟨x, force⟩ over the `gaps` of C-contiguous `x`, in place, by conjugate gradients.

    Yields the length of each step, without end. (SciPy's `cg` cannot be stepped, and would copy the gaps in and out.)
    """
    residual = (force - operator(x)) * gaps
    direction, previous = np.zeros_like(x), 1.0
    while True:
        downhill = residual if preconditioner is None else preconditioner(residual) * gaps
        slope = float(np.vdot(residual, downhill))
        direction *= slope / previous
        direction += downhill
        image = operator(direction)
        curvature = float(np.vdot(direction, image))
        if min(slope, curvature) < 1e-25:  # solved, to the last digit
            break
        arrays = (array.reshape(-1) for array in (x, residual, direction, image, gaps))
        yield math.sqrt(_advance(x.dtype.type(slope / curvature), *arrays))
        previous = slope
    while True:
        yield 0.0


@compiled
def _advance(
    step: float, x: np.ndarray, residual: np.ndarray, direction: np.ndarray, image: np.ndarray, gaps: np.ndarray
) -> float:
    """Take the step, and return its squared length."""
    length = 0.0
    for i in range(x.size):
        move = step * direction[i]
        x[i] += move
        residual[i] -= step * image[i] * gaps[i]
        length += move * move
    return length


def laplacian(x: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    """Minus the weighted sum of the second differences along each axis, with reflecting ends."""
    out = np.zeros_like(x)
    for axis, weight in enumerate(weights):
        rows, stride = math.prod(x.shape[:axis]), math.prod(x.shape[axis + 1 :])
        _add_differences(x.reshape(rows, -1), stride, x.dtype.type(weight), out.reshape(rows, -1))
    return out


@compiled
def _add_differences(x: np.ndarray, stride: int, weight: float, out: np.ndarray) -> None:
    count = x.shape[1] - stride
    for row in range(len(x)):
        here, ahead, out_here, out_ahead = x[row], x[row, stride:], out[row], out[row, stride:]
        for i in range(count):
            out_here[i] += weight * (here[i] - ahead[i])
        for i in range(count):
            out_ahead[i] += weight * (ahead[i] - here[i])
