"""The cosine transform of a pair unfolding in float32, through the FFT of `fourier.py`.

With a tube's even samples first and its odd ones last in reverse, its DCT is the real part of its turned DFT. See
J. Makhoul, "A fast cosine transform in one and two dimensions", IEEE Trans. ASSP 28(1), 1980.
"""

import numpy as np

from tjlc.methods.kernel.butterflies import twiddled
from tjlc.methods.kernel.fourier import INWARD, OUTWARD, panels_of
from tjlc.methods.kernel.jit import compiled
from tjlc.methods.kernel.panels import AHEAD, Tubes, move
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.rader import Recipe, recipe, transform
from tjlc.methods.kernel.simd import WIDTH, aligned, aligned_rows, load, peek, prefetch, store, times_i, zeros


class Cosines:
    """Does what `Spectrum` does for the orthonormal DCT of type II, multiplied by √n. Its slices are real."""

    def __init__(self, shape: tuple[int, ...], rows: int, columns: int, pool: Pool) -> None:
        tubes, order, firsts, width = panels_of(shape, rows, columns)
        n, plan = order.size, recipe(order.size)
        self.slices = aligned_rows(n, WIDTH * (-(-tubes.real // WIDTH) | 1), np.float32)
        place = np.where(order % 2, n - 1 - order // 2, order // 2)
        turns = np.exp(-0.5j * np.pi * np.arange(n) / n) * np.where(np.arange(n), np.sqrt(2), 1)
        self._inward = plan.place[place], _floats(np.column_stack([turns, turns.conj()]) / 2)
        self._outward = plan.found[place], _floats(1 / (n * turns))
        self._arguments = (self.slices, tubes, firsts, width, plan)
        self._work, self._pool = (firsts.size, width * n), pool

    def forward(self, tensor: np.ndarray) -> None:
        self._pool.split("transforms", _forward, *self._work, tensor.reshape(-1), *self._inward, *self._arguments)

    def inverse(self, tensor: np.ndarray, live: np.ndarray) -> None:
        self._pool.split(
            "transforms", _inverse, *self._work, tensor.reshape(-1), live, *self._outward, *self._arguments
        )


def _floats(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(np.complex64).ravel().view(np.float32)


@compiled
def _forward(
    start: int,
    stop: int,
    tensor: np.ndarray,
    rows: np.ndarray,
    turns: np.ndarray,
    slices: np.ndarray,
    tubes: Tubes,
    firsts: np.ndarray,
    most: int,
    plan: Recipe,
) -> None:
    (n, pitch), padded = slices.shape, tubes.real + -tubes.real % WIDTH
    panel, ahead = aligned(n * most), -(-AHEAD * WIDTH // most)
    for first in firsts[start:stop]:
        width = min(most, padded - first)
        move(tensor, tubes, first, (panel, rows, width), INWARD)
        transform(panel, width, plan)
        for k in range(n):
            row, mirror = peek(plan.found, k) * width, peek(plan.found, n - k if k else 0) * width
            for c in range(0, width, WIDTH):
                prefetch(slices, (k + ahead) * pitch + first + c)
                a, b = load(panel, row + c), load(panel, mirror + c)
                store(slices, k * pitch + first + c, twiddled(a, turns, 4 * k) + twiddled(b, turns, 4 * k + 2))


@compiled
def _inverse(
    start: int,
    stop: int,
    tensor: np.ndarray,
    live: np.ndarray,
    rows: np.ndarray,
    turns: np.ndarray,
    slices: np.ndarray,
    tubes: Tubes,
    firsts: np.ndarray,
    most: int,
    plan: Recipe,
) -> None:
    (n, pitch), padded = slices.shape, tubes.real + -tubes.real % WIDTH
    panel, ahead = aligned(n * most), -(-AHEAD * WIDTH // most)
    for first in firsts[start:stop]:
        width = min(most, padded - first)
        for k in range(n // 2 + 1):
            j = n - k if k else 0
            for c in range(0, width, WIDTH):
                prefetch(slices, (k + ahead) * pitch + first + c)
                prefetch(slices, (j - ahead) * pitch + first + c)
                a = load(slices, k * pitch + first + c) if live[k] else zeros()
                b = load(slices, j * pitch + first + c) if k and live[j] else zeros()
                # With the frequencies reversed, the forward transform is the inverse.
                store(panel, peek(plan.place, k) * width + c, twiddled(b - times_i(a), turns, 2 * j))
                store(panel, peek(plan.place, j) * width + c, twiddled(a - times_i(b), turns, 2 * k))
        transform(panel, width, plan)
        move(tensor, tubes, first, (panel, rows, width), OUTWARD)
