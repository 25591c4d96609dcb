"""FTNN's undecimated framelet transform along the first axis, and its element-wise steps.

Only the blocks that synthesis reads are kept: each level's high-pass blocks, then the last level's low-pass block.
Each operator works on the columns or entries from `start` to `stop`. It is written twice: first in NumPy, which says
what it does and serves tiny tensors, and then as compiled loops that pass over memory once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tjlc.methods.kernel.jit import compiled, inlined, uncounted
from tjlc.methods.kernel.simd import lanes_of, prefetch

_TILE = 256


def block_filters(filters: int, levels: int) -> list[tuple[int, int]]:
    """Return the level and the filter of each block."""
    return [(level, index) for level in range(levels) for index in range(1, filters)] + [(levels - 1, 0)]


def five_taps(filters: np.ndarray) -> np.ndarray:
    """Pad filters of three taps to the five that the operators take."""
    return np.pad(filters, [(0, 0), ((5 - filters.shape[1]) // 2,) * 2])


def _convolved(source: np.ndarray, taps: np.ndarray, stride: int) -> np.ndarray:
    """Convolve circularly with five taps that are `stride` rows apart. A negative stride gives the adjoint."""
    return np.sum([tap * np.roll(source, (k - 2) * stride, axis=0) for k, tap in enumerate(taps) if tap], axis=0)


def _analyse_in_numpy(
    start: int, stop: int, x: np.ndarray, taps: np.ndarray, blocks: np.ndarray, shrunk: np.ndarray, decay: float
) -> None:
    """Set `blocks` to W·x + decay·(blocks − shrunk)."""
    low, parts = x[:, start:stop], []
    for level in range((len(blocks) - 1) // (len(taps) - 1)):
        low, *highs = (_convolved(low, each, 1 << level) for each in taps)
        parts += highs
    blocks[..., start:stop] = np.stack([*parts, low]) + decay * (blocks - shrunk)[..., start:stop]


def _synthesise_in_numpy(
    start: int, stop: int, blocks: np.ndarray, shrunk: np.ndarray, taps: np.ndarray, out: np.ndarray
) -> None:
    """Set `out` to S·(shrunk − blocks)."""
    *highs, low = (shrunk - blocks)[..., start:stop]
    per_level = len(taps) - 1
    for level in reversed(range(len(highs) // per_level)):
        parts = zip([low, *highs[level * per_level : (level + 1) * per_level]], taps, strict=True)
        low = np.sum([_convolved(part, each, -(1 << level)) for part, each in parts], axis=0)
    out[:, start:stop] = low


def _nonnegative_update_in_numpy(
    start: int,
    stop: int,
    tensor: np.ndarray,
    move: np.ndarray,
    dual: np.ndarray,
    observed: np.ndarray,
    mask: np.ndarray,
    decay: float,
) -> tuple[float, ...]:
    """Set `tensor` to X⁺ = max(X + `move` off the mask, 0), and `move` to X⁺ + decay·(X⁺ − X).

    `dual` is S·M/β, and is kept up to date. Returns the squared norms of X⁺ − X, X and X⁺ − S·V, and the largest entry
    of |X⁺ − X|.
    """
    span = slice(start, stop)
    old, free = tensor[span], tensor[span] + move[span]
    new = np.maximum(np.where(mask[span], observed[span], free), 0)
    sizes = (*(np.vdot(part, part) for part in (new - old, old, new - free - dual[span])), np.abs(new - old).max())
    tensor[span], move[span], dual[span] = new, new + decay * (new - old), decay * (new - free)
    return sizes


def _largest_gap_in_numpy(start: int, stop: int, first: np.ndarray, second: np.ndarray) -> float:
    """Return the largest entry of |first − second|."""
    return float(np.abs(first[start:stop] - second[start:stop]).max())


@inlined
def _gather(source: np.ndarray, t: int, taps: np.ndarray, stride: int, out: np.ndarray, keep: bool) -> None:
    """Row `t` of the circular convolution of `source` with five dilated `taps`, added to `out` if `keep`.

    A negative stride gives the adjoint.
    """
    n = source.shape[0]
    r0, r1, r2 = source[(t + 2 * stride) % n], source[(t + stride) % n], source[t]
    r3, r4 = source[(t - stride) % n], source[(t - 2 * stride) % n]
    t0, t1, t2, t3, t4 = taps[0], taps[1], taps[2], taps[3], taps[4]
    for s in range(out.size):
        total = t0 * r0[s] + t1 * r1[s] + t2 * r2[s] + t3 * r3[s] + t4 * r4[s]
        out[s] = out[s] + total if keep else total


@inlined
def _fetch_next(blocks: np.ndarray, shrunk: np.ndarray, block: int, t: int, first: int, last: int) -> None:
    """Ask for the next row's part of both arrays: it is too far off for the processor to foresee."""
    start = (block * blocks.shape[1] + t + 1) * blocks.shape[2]
    for at in range(start + first, start + last, lanes_of(blocks)):
        prefetch(blocks, at)
        prefetch(shrunk, at)


@compiled
def _analyse(
    start: int, stop: int, x: np.ndarray, taps: np.ndarray, blocks: np.ndarray, shrunk: np.ndarray, decay: float
) -> None:
    _analyse_tiles(start, stop, x, taps, blocks, shrunk, decay, np.empty((3, len(x), _TILE), x.dtype))


@uncounted
def _analyse_tiles(
    start: int,
    stop: int,
    x: np.ndarray,
    taps: np.ndarray,
    blocks: np.ndarray,
    shrunk: np.ndarray,
    decay: float,
    room: np.ndarray,
) -> None:
    n, highs = x.shape[0], taps.shape[0] - 1
    low, lower, total = room[0], room[1], room[2, 0]
    for first in range(start, stop, _TILE):
        last = min(first + _TILE, stop)
        for t in range(n):
            row, copy = x[t][first:last], low[t]
            for s in range(row.size):
                copy[s] = row[s]
        for block in range(blocks.shape[0]):
            final = block == blocks.shape[0] - 1
            level, index = ((block - 1) // highs, 0) if final else (block // highs, block % highs + 1)
            if level and index == 1:
                for t in range(n):
                    _gather(low, t, taps[0], 1 << (level - 1), lower[t][: last - first], False)
                low, lower = lower, low
            for t in range(n):
                a, v = blocks[block, t][first:last], shrunk[block, t][first:last]
                _fetch_next(blocks, shrunk, block, t, first, last)
                _gather(low, t, taps[index], 1 << level, total[: a.size], False)
                for s in range(a.size):
                    a[s] = total[s] + decay * (a[s] - v[s])


@compiled
def _synthesise(
    start: int, stop: int, blocks: np.ndarray, shrunk: np.ndarray, taps: np.ndarray, out: np.ndarray
) -> None:
    _synthesise_tiles(start, stop, blocks, shrunk, taps, out, np.empty((2, len(out), _TILE), out.dtype))


@uncounted
def _synthesise_tiles(
    start: int, stop: int, blocks: np.ndarray, shrunk: np.ndarray, taps: np.ndarray, out: np.ndarray, room: np.ndarray
) -> None:
    n, highs = out.shape[0], taps.shape[0] - 1
    gap, total = room[0], room[1]
    for first in range(start, stop, _TILE):
        last = min(first + _TILE, stop)
        for block in range(blocks.shape[0] - 1, -1, -1):
            final = block == blocks.shape[0] - 1
            level, index = ((block - 1) // highs, 0) if final else (block // highs, block % highs + 1)
            for t in range(n):
                a, v, row = blocks[block, t][first:last], shrunk[block, t][first:last], gap[t]
                _fetch_next(blocks, shrunk, block, t, first, last)
                for s in range(a.size):
                    row[s] = v[s] - a[s]
            for t in range(n):
                _gather(gap, t, taps[index], -(1 << level), total[t][: last - first], not final)
            if level and index == 1:  # this level is whole: it is the low-pass input of the one before
                for t in range(n):
                    _gather(total, t, taps[0], -(1 << (level - 1)), gap[t][: last - first], False)
                gap, total = total, gap
        for t in range(n):
            row, copy = total[t], out[t][first:last]
            for s in range(copy.size):
                copy[s] = row[s]


@compiled
def _nonnegative_update(
    start: int,
    stop: int,
    tensor: np.ndarray,
    move: np.ndarray,
    dual: np.ndarray,
    observed: np.ndarray,
    mask: np.ndarray,
    decay: float,
) -> tuple[float, float, float, float]:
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
    """Find the largest absolute value lane by lane, because a plain running maximum does not vectorise."""
    lanes = np.zeros(256, values.dtype)
    for first in range(0, values.size, lanes.size):
        block = values[first : first + lanes.size]
        for t in range(block.size):
            lanes[t] = max(lanes[t], abs(block[t]))
    return float(lanes.max())


@compiled
def _largest_gap(start: int, stop: int, first: np.ndarray, second: np.ndarray) -> float:
    return float(_largest(first[start:stop] - second[start:stop]))


class Operators(NamedTuple):
    """The four operators of an iteration, in one of their two forms."""

    analyse: Callable[..., Any]
    synthesise: Callable[..., Any]
    nonnegative_update: Callable[..., Any]
    largest_gap: Callable[..., Any]


IN_NUMPY = Operators(_analyse_in_numpy, _synthesise_in_numpy, _nonnegative_update_in_numpy, _largest_gap_in_numpy)
COMPILED = Operators(_analyse, _synthesise, _nonnegative_update, _largest_gap)
