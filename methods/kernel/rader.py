"""The FFT of a panel, for any length. Rader's algorithm makes a large prime length into a cyclic convolution.

See C. Rader, "Discrete Fourier transforms when the number of data samples is prime", Proc. IEEE 56(6), 1968.
"""

from typing import NamedTuple

import numpy as np

from tjlc.methods.kernel.butterflies import Steps, fft, plan, primes, twiddled
from tjlc.methods.kernel.jit import compiled
from tjlc.methods.kernel.simd import WIDTH, aligned, load, peek, store


class Recipe(NamedTuple):
    """Sample t goes in row `place[t]`, and frequency k is then in row `found[k]`."""

    place: np.ndarray
    found: np.ndarray
    steps: Steps
    largest: int
    """The largest radix."""
    moves: np.ndarray
    """For a convolution: to which row of the second FFT each row of the first goes. Otherwise empty."""
    gains: np.ndarray
    """The complex number by which it is multiplied on the way."""


def recipe(n: int) -> Recipe:
    """Choose the cheaper of the two algorithms for length `n`, and work out its constants."""
    if primes(n) != [n] or 4 * sum(primes(n - 1)) + 20 > n:  # a pass costs about as much as its radix
        return Recipe(*plan(n), max(primes(n), default=1), np.zeros(0, np.intp), np.zeros(0, np.float32))
    m, inner = n - 1, plan(n - 1)
    generator = next(g for g in range(2, n) if all(pow(g, m // prime, n) != 1 for prime in primes(m)))
    powers = np.array([pow(generator, q, n) for q in range(m)])
    # X[g^q] − x[0] = Σ_p x[g^p]·ω^(g^(p+q)), a correlation: FFT(FFT(x[g^p])·inverse FFT(ω^(g^p))).
    place, found = np.full(n, m), np.full(n, m)
    place[powers], found[powers] = inner.place, inner.found
    moves, gains = np.empty(m, np.intp), np.empty(m, np.complex64)
    moves[inner.found], gains[inner.found] = inner.place, np.fft.ifft(np.exp(-2j * np.pi / n * powers))
    return Recipe(place, found, inner.steps, max(primes(m)), moves, gains.view(np.float32))


@compiled
def transform(x: np.ndarray, width: int, recipe: Recipe) -> None:
    """Transform the rows of `width` values in `x`, in place."""
    m, spare = recipe.moves.size, aligned(recipe.largest * WIDTH)
    fft(x, m or recipe.place.size, width, recipe.steps, spare)
    if m == 0:
        return
    y = np.empty(m * width, np.float32)
    for row in range(m):
        for c in range(0, width, WIDTH):
            store(y, peek(recipe.moves, row) * width + c, twiddled(load(x, row * width + c), recipe.gains, 2 * row))
    for c in range(0, width, WIDTH):  # sample 0 and frequency 0 have the last row
        first = load(x, m * width + c)
        store(y, c, load(y, c) + first)
        store(x, m * width + c, first + load(x, c))
    fft(y, m, width, recipe.steps, spare)
    for at in range(0, m * width, WIDTH):
        store(x, at, load(y, at))
