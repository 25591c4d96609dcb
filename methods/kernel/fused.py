"""The element-wise parts of the ADMM iterations, each fused into one pass over memory."""

import numpy as np

from tjlc.methods.kernel.jit import compiled

_BLOCK = 2048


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
    """Steps 2 to 4 of the consensus ADMM, in place. Returns the squared norms of X⁺ − X, X, X⁺ and each X⁺ − Z_i."""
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


@compiled
def nonnegative_update(
    start: int,
    stop: int,
    tensor: np.ndarray,
    move: np.ndarray,
    dual: np.ndarray,
    observed: np.ndarray,
    mask: np.ndarray,
    decay: float,
) -> tuple[float, float, float, float]:
    """FTNN's X⁺ = max(X + `move` off the mask, 0), in place. `move` becomes X⁺ + decay·(X⁺ − X).

    `dual` is S·M/β, kept up to date. Returns the squared norms of X⁺ − X, X and X⁺ − S·V, and
    the largest entry of |X⁺ − X|.
    """
    x, step, data, known = tensor[start:stop], move[start:stop], observed[start:stop], mask[start:stop]
    zero = moved = before = apart = tensor.dtype.type(0)
    gaps, lag = np.empty_like(x), dual[start:stop]
    for t in range(x.size):
        old, given, free = x[t], data[t], x[t] + step[t]
        new = given if known[t] else free
        new = zero if new < 0 else new
        apart += (new - free - lag[t]) * (new - free - lag[t])
        lag[t] = decay * (new - free)
        x[t], step[t], gaps[t] = new, new + decay * (new - old), new - old
        moved, before = moved + (new - old) * (new - old), before + old * old
    return moved, before, apart, _largest(gaps)


@compiled
def _largest(values: np.ndarray) -> float:
    """The largest absolute value, found lane by lane: a plain running maximum does not vectorise."""
    lanes = np.zeros(256, values.dtype)
    for first in range(0, values.size, lanes.size):
        block = values[first : first + lanes.size]
        for t in range(block.size):
            lanes[t] = max(lanes[t], abs(block[t]))
    return float(lanes.max())


@compiled
def largest_gap(start: int, stop: int, first: np.ndarray, second: np.ndarray) -> float:
    """The largest entry of |first − second|."""
    return float(_largest(first[start:stop] - second[start:stop]))


@compiled
def add_scaled(start: int, stop: int, factor: float, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """`out = first + factor·second`."""
    a, b, total = first[start:stop], second[start:stop], out[start:stop]
    for t in range(total.size):
        total[t] = a[t] + factor * b[t]
