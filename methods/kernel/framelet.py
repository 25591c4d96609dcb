"""FTNN's undecimated framelet transform along the first axis, as stencils fused with its element-wise steps.

Only the blocks that synthesis reads are kept: each level's high-pass blocks, then the last level's low-pass block.
"""

import numpy as np

from tjlc.methods.kernel.jit import compiled, inlined

_TILE = 512


def block_filters(filters: int, levels: int) -> list[tuple[int, int]]:
    """The (level, filter) of each block."""
    return [(level, index) for level in range(levels) for index in range(1, filters)] + [(levels - 1, 0)]


@inlined
def _gather(source: np.ndarray, t: int, taps: np.ndarray, stride: int, out: np.ndarray) -> None:
    """Add row `t` of the circular convolution of `source` with dilated `taps`; a negative stride is its adjoint."""
    for j in range(taps.size):
        row, tap = source[(t - (j - taps.size // 2) * stride) % source.shape[0]], taps[j]
        if tap:
            for s in range(out.size):
                out[s] += tap * row[s]


@compiled
def analyse(
    start: int, stop: int, x: np.ndarray, taps: np.ndarray, blocks: np.ndarray, shrunk: np.ndarray, decay: float
) -> None:
    """`blocks = W·x + decay·(blocks − shrunk)` on the columns from `start` to `stop`."""
    n, highs = x.shape[0], taps.shape[0] - 1
    low, lower, total = np.empty((n, _TILE), x.dtype), np.empty((n, _TILE), x.dtype), np.empty(_TILE, x.dtype)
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
                lower.fill(0)
                for t in range(n):
                    _gather(low, t, taps[0], 1 << (level - 1), lower[t][: last - first])
                low, lower = lower, low
            for t in range(n):
                a, v = blocks[block, t][first:last], shrunk[block, t][first:last]
                total.fill(0)
                _gather(low, t, taps[index], 1 << level, total[: a.size])
                for s in range(a.size):
                    a[s] = total[s] + decay * (a[s] - v[s])


@compiled
def synthesise(
    start: int, stop: int, blocks: np.ndarray, shrunk: np.ndarray, taps: np.ndarray, out: np.ndarray
) -> None:
    """`out = S·(shrunk − blocks)` on the columns from `start` to `stop`."""
    n, highs = out.shape[0], taps.shape[0] - 1
    gap, total = np.empty((n, _TILE), out.dtype), np.empty((n, _TILE), out.dtype)
    for first in range(start, stop, _TILE):
        last = min(first + _TILE, stop)
        for block in range(blocks.shape[0] - 1, -1, -1):
            final = block == blocks.shape[0] - 1
            level, index = ((block - 1) // highs, 0) if final else (block // highs, block % highs + 1)
            for t in range(n):
                a, v, row = blocks[block, t][first:last], shrunk[block, t][first:last], gap[t]
                for s in range(a.size):
                    row[s] = v[s] - a[s]
            if final:
                total.fill(0)
            for t in range(n):
                _gather(gap, t, taps[index], -(1 << level), total[t][: last - first])
            if level and index == 1:  # this level is whole: it is the low-pass input of the one before
                gap.fill(0)
                for t in range(n):
                    _gather(total, t, taps[0], -(1 << (level - 1)), gap[t][: last - first])
                gap, total = total, gap
        for t in range(n):
            row, copy = total[t], out[t][first:last]
            for s in range(copy.size):
                copy[s] = row[s]
