"""FTNN's undecimated framelet transform along the first axis, as stencils fused with its element-wise steps.

Only the blocks that synthesis reads are kept: each level's high-pass blocks, then the last level's low-pass block.
"""

import numpy as np

from tjlc.methods.kernel.jit import compiled, inlined, uncounted
from tjlc.methods.kernel.simd import lanes_of, prefetch

_TILE = 256


def block_filters(filters: int, levels: int) -> list[tuple[int, int]]:
    """The (level, filter) of each block."""
    return [(level, index) for level in range(levels) for index in range(1, filters)] + [(levels - 1, 0)]


def five_taps(filters: np.ndarray) -> np.ndarray:
    """Filters of three or five taps, as `analyse` and `synthesise` take them."""
    return np.pad(filters, [(0, 0), ((5 - filters.shape[1]) // 2,) * 2])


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
def analyse(
    start: int, stop: int, x: np.ndarray, taps: np.ndarray, blocks: np.ndarray, shrunk: np.ndarray, decay: float
) -> None:
    """`blocks = W·x + decay·(blocks − shrunk)` on the columns from `start` to `stop`."""
    _analyse(start, stop, x, taps, blocks, shrunk, decay, np.empty((3, len(x), _TILE), x.dtype))


@uncounted
def _analyse(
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
def synthesise(
    start: int, stop: int, blocks: np.ndarray, shrunk: np.ndarray, taps: np.ndarray, out: np.ndarray
) -> None:
    """`out = S·(shrunk − blocks)` on the columns from `start` to `stop`."""
    _synthesise(start, stop, blocks, shrunk, taps, out, np.empty((2, len(out), _TILE), out.dtype))


@uncounted
def _synthesise(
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
