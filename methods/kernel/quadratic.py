"""Minimise a quadratic form over the gaps of a tensor, by conjugate gradients."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tjlc.methods.kernel.jit import compiled

Operator = Callable[[np.ndarray], np.ndarray]


def descend(
    operator: Operator,
    x: np.ndarray,
    gaps: np.ndarray,
    preconditioner: Operator | None = None,
    force: np.ndarray | float = 0.0,
    use_compiled: bool = True,
) -> Iterator[float]:
    """Minimise ½⟨x, Ax⟩ − ⟨x, force⟩ over the `gaps` of C-contiguous `x`, in place, by conjugate gradients.

    Yields the length of each step, without end. (SciPy's `cg` cannot be stepped, and would copy the gaps in and out.)
    """
    advance = _advance if use_compiled else _advance_in_numpy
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
        yield math.sqrt(advance(x.dtype.type(slope / curvature), *arrays))
        previous = slope
    while True:
        yield 0.0


def _advance_in_numpy(
    step: float, x: np.ndarray, residual: np.ndarray, direction: np.ndarray, image: np.ndarray, gaps: np.ndarray
) -> float:
    """Take the step, and return its squared length."""
    move = step * direction
    x += move
    residual -= step * image * gaps
    return float(np.vdot(move, move))


@compiled
def _advance(
    step: float, x: np.ndarray, residual: np.ndarray, direction: np.ndarray, image: np.ndarray, gaps: np.ndarray
) -> float:
    """Do the work of `_advance_in_numpy` in one pass over memory."""
    length = 0.0
    for i in range(x.size):
        move = step * direction[i]
        x[i] += move
        residual[i] -= step * image[i] * gaps[i]
        length += move * move
    return length
