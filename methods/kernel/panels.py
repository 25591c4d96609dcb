"""Copy tubes of a tensor into the columns of a panel, and back, by as long moves as their layout allows."""

import math
from typing import Any, NamedTuple

import numpy as np

from tjlc.methods.kernel.jit import compiled, inlined, uncounted
from tjlc.methods.kernel.simd import WIDTH, load, load_quads, peek, poke, prefetch, store, store_quads, transpose_quads

AHEAD = 12  # This many vectors are prefetched ahead of their use.
_REACH = 2 * WIDTH  # This many samples are prefetched along tubes that are not adjacent in memory.


class Tubes(NamedTuple):
    """Where the tubes of a pair unfolding lie in the flat tensor. Both offsets repeat their last, to read ahead."""

    starts: np.ndarray
    along: np.ndarray
    """Each sample's offset from its tube's start, ascending."""
    quads: np.ndarray
    """The first sample of each run of four in memory. Together the runs cover all samples, or there are none."""
    real: int
    """The number of tubes."""


def _offsets(shape: tuple[int, ...], axes: list[int]) -> np.ndarray:
    """Return the offset in the flat tensor of each combination of indices along `axes`, the last varying fastest."""
    offsets = np.zeros(1, np.intp)
    for axis in axes:
        offsets = np.add.outer(offsets, np.arange(shape[axis]) * math.prod(shape[axis + 1 :])).ravel()
    return offsets


def tubes_of(shape: tuple[int, ...], rows: int, columns: int) -> tuple[Tubes, np.ndarray]:
    """Return where the tubes lie, and the index of the sample at each offset of `along`."""
    along = _offsets(shape, [axis for axis in reversed(range(len(shape))) if axis not in (rows, columns)])
    starts, order = _offsets(shape, [rows, columns]), np.argsort(along)
    run = math.prod(shape[max(rows, columns) + 1 :])
    within = np.minimum(np.arange(0, run if run >= 4 else 0, 4), run - 4)
    quads = np.add.outer(np.arange(0, along.size, run), within).ravel()
    extra = (0, 2 * _REACH)
    return Tubes(np.pad(starts, extra, "edge"), np.pad(along[order], extra, "edge"), quads, starts.size), order


@inlined
def _quad_starts(starts: np.ndarray, c: int, offset: int) -> tuple[int, int, int, int]:
    return (
        peek(starts, c) + offset,
        peek(starts, c + 4) + offset,
        peek(starts, c + 8) + offset,
        peek(starts, c + 12) + offset,
    )


@inlined
def _move_quads(tensor: np.ndarray, tubes: Tubes, first: int, panel: Any, column: int, inward: bool) -> None:
    """Move sixteen tubes that are contiguous along themselves, four samples at a time."""
    starts, along, quads, _ = tubes
    values, rows, width = panel
    c = first + column
    later, sideways = (0, WIDTH) if width > WIDTH else (_REACH, 0)  # short tubes look to the next sixteen
    for number in range(quads.size):
        t = peek(quads, number)
        for lane in range(4):  # The tubes are prefetched in rotation.
            prefetch(tensor, peek(along, t + later) + peek(starts, c + sideways + (4 * number + lane) % WIDTH))
        at = peek(along, t)
        q0, q1 = _quad_starts(starts, c, at), _quad_starts(starts, c + 1, at)
        q2, q3 = _quad_starts(starts, c + 2, at), _quad_starts(starts, c + 3, at)
        r0, r1 = peek(rows, t) * width + column, peek(rows, t + 1) * width + column
        r2, r3 = peek(rows, t + 2) * width + column, peek(rows, t + 3) * width + column
        if inward:
            a, b, d, e = transpose_quads(
                (load_quads(tensor, q0), load_quads(tensor, q1), load_quads(tensor, q2), load_quads(tensor, q3))
            )
            store(values, r0, a)
            store(values, r1, b)
            store(values, r2, d)
            store(values, r3, e)
        else:
            a, b, d, e = transpose_quads((load(values, r0), load(values, r1), load(values, r2), load(values, r3)))
            store_quads(tensor, q0, a)
            store_quads(tensor, q1, b)
            store_quads(tensor, q2, d)
            store_quads(tensor, q3, e)


@uncounted
def _move(tensor: np.ndarray, tubes: Tubes, first: int, panel: Any, inward: bool, lists: np.ndarray) -> None:
    starts, along, quads, real = tubes
    values, rows, width = panel
    # The columns from which a vector of tubes lies side by side, and those that are left to move alone.
    vectors = singles = c = 0
    stop = width if inward else min(width, real - first)
    while c < stop:
        if quads.size and first + c + WIDTH <= real:
            _move_quads(tensor, tubes, first, panel, c, inward)
            c += WIDTH
            continue
        end = c + 1
        while end < stop and starts[first + end] == starts[first + end - 1] + 1:
            end += 1
        for column in range(c, end, WIDTH if end - c >= WIDTH else 1):
            if end - c >= WIDTH:
                lists[0, vectors], vectors = min(column, end - WIDTH), vectors + 1
            else:
                lists[1, singles], singles = column, singles + 1
        c = end
    ahead = -(-AHEAD * WIDTH // width)
    for t in range(rows.size if vectors + singles else 0):
        at, later, row = peek(along, t), peek(along, t + ahead), peek(rows, t) * width
        for number in range(vectors):
            column = peek(lists, number)
            start = peek(starts, first + column)
            prefetch(tensor, later + start)
            prefetch(tensor, later + start + WIDTH - 1)
            if inward:
                store(values, row + column, load(tensor, at + start))
            else:
                store(tensor, at + start, load(values, row + column))
        for number in range(singles):
            column = peek(lists, width + number)
            if inward:
                poke(values, row + column, peek(tensor, at + peek(starts, first + column)))
            else:
                poke(tensor, at + peek(starts, first + column), peek(values, row + column))


@compiled
def move(tensor: np.ndarray, tubes: Tubes, first: int, panel: Any, inward: bool) -> None:
    """Move tubes from number `first` on into `panel`, or out of it: (its values, the row of each offset, its width).

    Columns beyond the last tube are filled with copies of it, and are not moved out.
    """
    _move(tensor, tubes, first, panel, inward, np.empty((2, panel[2]), np.intp))
