"""The half spectrum of a pair unfolding in float32, straight from the tensor and back, with no transposed copy.

A panel of tubes is gathered into cache, transformed, and written out as columns of the Fourier slices. Sixteen real
tubes are transformed as eight complex ones, and separated afterwards by the conjugate symmetry of a real spectrum.
"""

import numpy as np

from tjlc.methods.kernel.butterflies import primes
from tjlc.methods.kernel.jit import compiled
from tjlc.methods.kernel.panels import AHEAD, Tubes, move, tubes_of
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.rader import Recipe, recipe, transform
from tjlc.methods.kernel.simd import (
    WIDTH,
    aligned,
    aligned_rows,
    conjugate,
    deinterleave,
    interleave,
    load,
    peek,
    prefetch,
    store,
    times_i,
    zeros,
)

_PANEL_ENTRIES = 1 << 15
_LARGEST_RADIX = 1000  # a pass costs as much as its radix; beyond this SciPy's Bluestein FFT is quicker
INWARD, OUTWARD = np.True_, np.False_


def suits(length: int) -> bool:
    """Return whether tubes of this length are worth transforming here."""
    return max(primes(length), default=1) <= _LARGEST_RADIX


def panels_of(shape: tuple[int, ...], rows: int, columns: int) -> tuple[Tubes, np.ndarray, np.ndarray, int]:
    """Return what `tubes_of` does, with each panel's first tube in the order of memory, and the width of a panel."""
    tubes, order = tubes_of(shape, rows, columns)
    width = WIDTH * min(max(_PANEL_ENTRIES // (order.size * WIDTH), 1), 16)
    return tubes, order, width * np.argsort(tubes.starts[: tubes.real + -tubes.real % WIDTH : width]), width


class Spectrum:
    """Holds the Fourier slices of the unfolding with mode `rows` down and mode `columns` across."""

    def __init__(self, shape: tuple[int, ...], rows: int, columns: int, pool: Pool) -> None:
        tubes, order, firsts, width = panels_of(shape, rows, columns)
        n, padded = order.size, tubes.real + -tubes.real % WIDTH
        # An odd number of cache lines between slices keeps them out of each other's cache sets.
        flat = aligned_rows(n // 2 + 1, 2 * padded + WIDTH, np.float32)
        self.slices = flat.view(np.complex64)
        """Each row holds one slice in C order, and then padding."""
        plan = recipe(n)
        self._rows_in, self._rows_out = plan.place[order], plan.found[order]
        self._arguments = (flat, tubes, firsts, width, plan)
        self._work = (firsts.size, width * n)
        self._pool = pool

    def forward(self, tensor: np.ndarray) -> None:
        """Fill `slices` from a C-contiguous tensor."""
        self._pool.split("transforms", _forward, *self._work, tensor.reshape(-1), self._rows_in, *self._arguments)

    def inverse(self, tensor: np.ndarray, live: np.ndarray) -> None:
        """Fill a C-contiguous tensor from the `slices` that are `live`. The others count as zero."""
        flat = tensor.reshape(-1)
        self._pool.split("transforms", _inverse, *self._work, flat, live, self._rows_out, *self._arguments)


@compiled
def _forward(
    start: int,
    stop: int,
    tensor: np.ndarray,
    rows: np.ndarray,
    slices: np.ndarray,
    tubes: Tubes,
    firsts: np.ndarray,
    most: int,
    plan: Recipe,
) -> None:
    n, pitch, found = rows.size, slices.shape[1], plan.found
    panel, ahead = aligned(n * most), -(-AHEAD * WIDTH // most)
    for first in firsts[start:stop]:
        width = min(most, (pitch - WIDTH) // 2 - first)
        move(tensor, tubes, first, (panel, rows, width), INWARD)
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
    start: int,
    stop: int,
    tensor: np.ndarray,
    live: np.ndarray,
    rows: np.ndarray,
    slices: np.ndarray,
    tubes: Tubes,
    firsts: np.ndarray,
    most: int,
    plan: Recipe,
) -> None:
    n, pitch, place = rows.size, slices.shape[1], plan.place
    scale = np.float32(1 / n)
    panel, ahead = aligned(n * most), -(-AHEAD * WIDTH // most)
    for first in firsts[start:stop]:
        width = min(most, (pitch - WIDTH) // 2 - first)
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
        move(tensor, tubes, first, (panel, rows, width), OUTWARD)
