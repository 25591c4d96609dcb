"""The half spectrum of a pair unfolding in float32, straight from the tensor and back, with no transposed copy.

A panel of tubes is gathered into cache, transformed, and written out as columns of the Fourier slices. Sixteen real
tubes travel as eight complex ones and are untangled afterwards.
"""

import math

import numpy as np

from tjlc.methods.kernel.butterflies import fft, plan, radices
from tjlc.methods.kernel.jit import compiled, inlined
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.simd import WIDTH, conjugate, deinterleave, interleave, load, peek, poke, store, times_i

_PANEL_ENTRIES = 1 << 15
_LARGEST_RADIX = 1000  # a pass costs as much as its radix; beyond this SciPy's Bluestein FFT is quicker


def suits(length: int) -> bool:
    """Whether tubes of this length are worth transforming here."""
    return max(radices(length), default=1) <= _LARGEST_RADIX


def _offsets(shape: tuple[int, ...], axes: list[int]) -> np.ndarray:
    """Where each combination of indices along `axes`, the last varying fastest, lies in the flat tensor."""
    offsets = np.zeros(1, np.intp)
    for axis in axes:
        offsets = np.add.outer(offsets, np.arange(shape[axis]) * math.prod(shape[axis + 1 :])).ravel()
    return offsets


class Spectrum:
    """Holds the Fourier slices of the unfolding with mode `rows` down and mode `columns` across."""

    def __init__(self, shape: tuple[int, ...], rows: int, columns: int, pool: Pool) -> None:
        along = _offsets(shape, [axis for axis in reversed(range(len(shape))) if axis not in (rows, columns)])
        tubes = _offsets(shape, [rows, columns])
        padded = np.pad(tubes, (0, -tubes.size % WIDTH), mode="edge")
        adjacent = (np.diff(padded.reshape(-1, WIDTH)) == 1).all(axis=1).astype(np.uint8)
        order = np.argsort(along)
        width = WIDTH * min(max(_PANEL_ENTRIES // (along.size * WIDTH), 1), 16)
        # An odd number of cache lines between slices keeps them out of each other's cache sets.
        self.slices = np.zeros((along.size // 2 + 1, padded.size + WIDTH // 2), np.complex64)
        """One slice a row, in C order, then padding."""
        self._layout = (order, along[order], padded, adjacent, tubes.size, width)
        self._steps = plan(along.size)
        self._work = (math.ceil(padded.size / width), width * along.size)
        self._pool = pool

    def forward(self, tensor: np.ndarray) -> None:
        """Fill `slices` from a C-contiguous tensor."""
        self._pool.split("transforms", _forward, *self._work, tensor.reshape(-1), *self._arguments())

    def inverse(self, tensor: np.ndarray) -> None:
        """Fill a C-contiguous tensor from `slices`."""
        self._pool.split("transforms", _inverse, *self._work, tensor.reshape(-1), *self._arguments())

    def _arguments(self) -> tuple[np.ndarray, tuple, tuple]:
        return self.slices.view(np.float32), self._layout, self._steps


@inlined
def _panels(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Two buffers that start on a cache line."""
    both = np.empty(2 * size + 4 * WIDTH, np.float32)
    start = (-np.intp(both.ctypes.data) // 4) % WIDTH
    return both[start : start + size], both[start + size + 3 * WIDTH : start + 2 * size + 3 * WIDTH]


@compiled
def _forward(start: int, stop: int, tensor: np.ndarray, slices: np.ndarray, layout: tuple, steps: tuple) -> None:
    order, along, tubes, adjacent, _, most = layout
    n = order.size
    panel, spare = _panels(n * most)
    for first in range(start * most, stop * most, most):
        width = min(most, tubes.size - first)
        for t in range(n):
            source, target = peek(along, t), peek(order, t) * width - first
            for c in range(first, first + width, WIDTH):
                if peek(adjacent, c // WIDTH):
                    store(panel, target + c, load(tensor, source + peek(tubes, c)))
                else:
                    for lane in range(WIDTH):
                        poke(panel, target + c + lane, peek(tensor, source + peek(tubes, c + lane)))
        result = fft(panel, spare, n, width, steps)
        for k in range(n // 2 + 1):
            mirror, target = (n - k) % n, k * slices.shape[1] + 2 * first
            for c in range(0, width, WIDTH):
                a, b = load(result, k * width + c), conjugate(load(result, mirror * width + c))
                store(slices, target + 2 * c, interleave((a + b) * 0.5))
                store(slices, target + 2 * c + WIDTH, interleave(times_i(b - a) * 0.5))


@compiled
def _inverse(start: int, stop: int, tensor: np.ndarray, slices: np.ndarray, layout: tuple, steps: tuple) -> None:
    order, along, tubes, adjacent, count, most = layout
    n = order.size
    scale = np.float32(1 / n)
    panel, spare = _panels(n * most)
    for first in range(start * most, stop * most, most):
        width = min(most, tubes.size - first)
        for k in range(n // 2 + 1):
            mirror, source = (n - k) % n, k * slices.shape[1] + 2 * first
            for c in range(0, width, WIDTH):
                a = deinterleave(load(slices, source + 2 * c)) * scale
                b = deinterleave(load(slices, source + 2 * c + WIDTH)) * scale
                if k == mirror:  # a real slice
                    a, b = (a + conjugate(a)) * 0.5, (b + conjugate(b)) * 0.5
                # With the frequencies reversed, the forward transform is the inverse.
                store(panel, mirror * width + c, a + times_i(b))
                store(panel, k * width + c, conjugate(a) + times_i(conjugate(b)))
        result = fft(panel, spare, n, width, steps)
        for t in range(n):
            target, source = peek(along, t), peek(order, t) * width - first
            for c in range(first, first + width, WIDTH):
                if peek(adjacent, c // WIDTH):
                    store(tensor, target + peek(tubes, c), load(result, source + c))
                elif c + WIDTH <= count:
                    for lane in range(WIDTH):
                        poke(tensor, target + peek(tubes, c + lane), peek(result, source + c + lane))
                else:
                    for lane in range(count - c):
                        poke(tensor, target + peek(tubes, c + lane), peek(result, source + c + lane))
