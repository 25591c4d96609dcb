"""The half spectrum of a pair unfolding in float32, straight from the tensor and back, with no transposed copy.

A panel of tubes is gathered into cache, transformed, and written out as columns of the Fourier slices. Sixteen real
tubes travel as eight complex ones and are untangled afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from tjlc.methods.kernel.butterflies import primes
from tjlc.methods.kernel.jit import compiled, inlined
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.rader import Recipe, recipe, transform
from tjlc.methods.kernel.simd import (
    WIDTH,
    aligned,
    conjugate,
    deinterleave,
    interleave,
    load,
    peek,
    poke,
    prefetch,
    store,
    times_i,
    zeros,
)

_PANEL_ENTRIES = 1 << 15
_LARGEST_RADIX = 1000  # a pass costs as much as its radix; beyond this SciPy's Bluestein FFT is quicker
_AHEAD = 12  # vectors between asking for memory and using it
_REACH = 2 * WIDTH  # the same, in samples, along tubes that do not lie side by side


def suits(length: int) -> bool:
    """Whether tubes of this length are worth transforming here."""
    return max(primes(length), default=1) <= _LARGEST_RADIX


def _offsets(shape: tuple[int, ...], axes: list[int]) -> np.ndarray:
    """Where each combination of indices along `axes`, the last varying fastest, lies in the flat tensor."""
    offsets = np.zeros(1, np.intp)
    for axis in axes:
        offsets = np.add.outer(offsets, np.arange(shape[axis]) * math.prod(shape[axis + 1 :])).ravel()
    return offsets


class _Layout(NamedTuple):
    along: np.ndarray
    """Where each sample lies from its tube's start, ascending, with the last repeated for the reading ahead."""
    place: np.ndarray
    """The panel's row for each of them."""
    found: np.ndarray
    """Likewise, after the inverse transform."""
    tubes: np.ndarray
    """Where each tube starts, with the last repeated to fill a vector."""
    adjacent: np.ndarray
    """For each vector of tubes, whether they lie side by side."""
    firsts: np.ndarray
    """Each panel's first tube, in the order of memory."""
    real_tubes: int
    width: int
    ahead: int


class Spectrum:
    """Holds the Fourier slices of the unfolding with mode `rows` down and mode `columns` across."""

    def __init__(self, shape: tuple[int, ...], rows: int, columns: int, pool: Pool) -> None:
        along = _offsets(shape, [axis for axis in reversed(range(len(shape))) if axis not in (rows, columns)])
        tubes = _offsets(shape, [rows, columns])
        padded = np.pad(tubes, (0, -tubes.size % WIDTH), mode="edge")
        adjacent = (np.diff(padded.reshape(-1, WIDTH)) == 1).all(axis=1).astype(np.uint8)
        order = np.argsort(along)
        width = WIDTH * min(max(_PANEL_ENTRIES // (along.size * WIDTH), 1), 16)
        firsts = width * np.argsort(padded[::width])
        # An odd number of cache lines between slices keeps them out of each other's cache sets.
        count, pitch = along.size // 2 + 1, 2 * padded.size + WIDTH
        room = np.zeros(count * pitch + WIDTH, np.float32)  # NumPy's, for it asks the system for large pages
        self.slices = room[-room.ctypes.data // 4 % WIDTH :][: count * pitch].reshape(count, pitch).view(np.complex64)
        """One slice a row, in C order, then padding."""
        self._recipe = recipe(along.size)
        rows_of = (self._recipe.place[order], self._recipe.found[order])
        ahead = -(-_AHEAD * WIDTH // width)
        sorted_along = np.pad(along[order], (0, _REACH), mode="edge")
        self._layout = _Layout(sorted_along, *rows_of, padded, adjacent, firsts, tubes.size, width, ahead)
        self._work = (firsts.size, width * along.size)
        self._pool = pool

    def forward(self, tensor: np.ndarray) -> None:
        """Fill `slices` from a C-contiguous tensor."""
        self._pool.split("transforms", _forward, *self._work, tensor.reshape(-1), *self._arguments())

    def inverse(self, tensor: np.ndarray, live: np.ndarray) -> None:
        """Fill a C-contiguous tensor from the `slices` that are `live`. The others count as zero."""
        self._pool.split("transforms", _inverse, *self._work, tensor.reshape(-1), live, *self._arguments())

    def _arguments(self) -> tuple[np.ndarray, _Layout, Recipe]:
        return self.slices.view(np.float32), self._layout, self._recipe


@inlined
def _fetch(tensor: np.ndarray, at: int) -> None:
    """Ask for a vector that may straddle two cache lines."""
    prefetch(tensor, at)
    prefetch(tensor, at + WIDTH - 1)


@compiled
def _forward(start: int, stop: int, tensor: np.ndarray, slices: np.ndarray, layout: _Layout, plan: Recipe) -> None:
    along, place, _, tubes, adjacent, firsts, _, most, ahead = layout
    n, pitch, found = place.size, slices.shape[1], plan.found
    panel = aligned(n * most)
    for first in firsts[start:stop]:
        width = min(most, tubes.size - first)
        for t in range(n):
            source, target = peek(along, t), peek(place, t) * width - first
            for c in range(first, first + width, WIDTH):
                if peek(adjacent, c // WIDTH):
                    _fetch(tensor, peek(along, t + ahead) + peek(tubes, c))
                    store(panel, target + c, load(tensor, source + peek(tubes, c)))
                else:  # the tubes take turns to ask
                    prefetch(tensor, peek(along, t + _REACH) + peek(tubes, c + t % WIDTH))
                    for lane in range(WIDTH):
                        poke(panel, target + c + lane, peek(tensor, source + peek(tubes, c + lane)))
        transform(panel, width, plan)
        for k in range(n // 2 + 1):
            row, mirror = peek(found, k) * width, peek(found, n - k if k else 0) * width
            target = k * pitch + 2 * first
            for c in range(0, width, WIDTH):
                prefetch(slices, target + ahead * pitch + 2 * c)
                prefetch(slices, target + ahead * pitch + 2 * c + WIDTH)
                a, b = load(panel, row + c), conjugate(load(panel, mirror + c))
                store(slices, target + 2 * c, interleave((a + b) * 0.5))
                store(slices, target + 2 * c + WIDTH, interleave(times_i(b - a) * 0.5))


@compiled
def _inverse(
    start: int, stop: int, tensor: np.ndarray, live: np.ndarray, slices: np.ndarray, layout: _Layout, plan: Recipe
) -> None:
    along, _, found, tubes, adjacent, firsts, count, most, ahead = layout
    n, pitch, place = found.size, slices.shape[1], plan.place
    scale = np.float32(1 / n)
    panel = aligned(n * most)
    for first in firsts[start:stop]:
        width = min(most, tubes.size - first)
        for k in range(n // 2 + 1):
            row, mirror = peek(place, k) * width, peek(place, n - k if k else 0) * width
            source = k * pitch + 2 * first
            if not live[k]:
                for c in range(0, width, WIDTH):
                    store(panel, mirror + c, zeros())
                    store(panel, row + c, zeros())
                continue
            for c in range(0, width, WIDTH):
                prefetch(slices, source + ahead * pitch + 2 * c)
                prefetch(slices, source + ahead * pitch + 2 * c + WIDTH)
                a = deinterleave(load(slices, source + 2 * c)) * scale
                b = deinterleave(load(slices, source + 2 * c + WIDTH)) * scale
                if row == mirror:  # a real slice
                    a, b = (a + conjugate(a)) * 0.5, (b + conjugate(b)) * 0.5
                # With the frequencies reversed, the forward transform is the inverse.
                store(panel, mirror + c, a + times_i(b))
                store(panel, row + c, conjugate(a) + times_i(conjugate(b)))
        transform(panel, width, plan)
        for t in range(n):
            target, source = peek(along, t), peek(found, t) * width - first
            for c in range(first, first + width, WIDTH):
                if peek(adjacent, c // WIDTH):
                    _fetch(tensor, peek(along, t + ahead) + peek(tubes, c))
                    store(tensor, target + peek(tubes, c), load(panel, source + c))
                elif c + WIDTH <= count:
                    prefetch(tensor, peek(along, t + _REACH) + peek(tubes, c + t % WIDTH))
                    for lane in range(WIDTH):
                        poke(tensor, target + peek(tubes, c + lane), peek(panel, source + c + lane))
                else:
                    for lane in range(count - c):
                        poke(tensor, target + peek(tubes, c + lane), peek(panel, source + c + lane))
