"""The element-wise steps of the consensus ADMM: in NumPy, and compiled into one pass over memory."""

import numpy as np

from tjlc.methods.kernel.jit import compiled

_BLOCK = 2048


def consensus_update_in_numpy(
    start: int,
    stop: int,
    tensor: np.ndarray,
    mask: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray,
    weights: np.ndarray,
    decay: float,
) -> np.ndarray:
    """Do steps 2 to 4 of the consensus ADMM in place, on the entries from `start` to `stop`.

    Returns the squared norms of X⁺ − X, X, X⁺ and each X⁺ − Z_i.
    """
    x, a, z = tensor[start:stop], inputs[:, start:stop], outputs[:, start:stop]
    with np.errstate(all="ignore"):  # The loop reports iterates that are no longer finite.
        move, old = np.where(mask[start:stop], 0, weights @ (z - a)), x.copy()
        x += move
        a[...] = x + (a - z + move) * decay
        return np.array([np.vdot(part, part) for part in (move, old, x, *(x - z))], np.float64)


@compiled
def consensus_update(
    start: int,
    stop: int,
    tensor: np.ndarray,
    mask: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray,
    weights: np.ndarray,
    decay: float,
) -> np.ndarray:
    """Do the work of `consensus_update_in_numpy` block by block, so that each entry is read from memory once."""
    zero = tensor.dtype.type(0)
    sums, move = np.zeros(3 + weights.size), np.empty(_BLOCK, tensor.dtype)
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        x, known = tensor[first:last], mask[first:last]
        move.fill(0)
        for i in range(weights.size):
            a, z, weight = inputs[i][first:last], outputs[i][first:last], weights[i]
            for t in range(x.size):
                move[t] += weight * (z[t] - a[t])
        moved = before = after = zero
        for t in range(x.size):
            old, step = x[t], move[t]
            step = zero if known[t] else step
            x[t], move[t] = old + step, step
            moved, before, after = moved + step * step, before + old * old, after + (old + step) * (old + step)
        sums[0], sums[1], sums[2] = sums[0] + moved, sums[1] + before, sums[2] + after
        for i in range(weights.size):
            a, z, apart = inputs[i][first:last], outputs[i][first:last], zero
            for t in range(x.size):
                gap = x[t] - z[t]
                a[t] = x[t] + (a[t] - z[t] + move[t]) * decay
                apart += gap * gap
            sums[3 + i] += apart
    return sums
