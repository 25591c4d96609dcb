"""An FFT in place down the rows of a panel of vectors, so that every operation fills the registers.

The prime-factor algorithm of Good and Thomas splits the length into powers of different primes, with no twiddle factors
between them. Each power is then decimated in frequency, as by Cooley and Tukey. Rows go in and come out in the permuted
orders that `plan` gives. See C. Van Loan, Computational Frameworks for the Fast Fourier Transform, SIAM 1992.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from tjlc.methods.kernel.jit import inlined, uncounted
from tjlc.methods.kernel.simd import WIDTH, load, peek, store, times_i, zeros

_CACHED = 4096  # float32 values; a block this small goes through all its remaining passes at once


class Steps(NamedTuple):
    """The passes of one FFT, and the constants that they need."""

    passes: np.ndarray
    """For each pass: its radix, the rows in a block, the butterflies per twiddle factor, and its start in `numbers`."""
    numbers: np.ndarray
    """For each pass, the complex twiddle factors of each butterfly, and then the DFT coefficients of an odd radix."""


class Plan(NamedTuple):
    """Sample t goes in row `place[t]`, and frequency k is then in row `found[k]`."""

    place: np.ndarray
    found: np.ndarray
    steps: Steps


def primes(n: int) -> list[int]:
    """Return the prime factors of `n`, ascending."""
    found = []
    for factor in range(2, math.isqrt(n) + 1):
        while n % factor == 0:
            found.append(factor)
            n //= factor
    return [*found, n] if n > 1 else found


def plan(n: int) -> Plan:
    """Work out the passes and the row orders for an FFT of length `n`."""
    index, rows = np.arange(n), n
    place, found = np.zeros(n, np.intp), np.zeros(n, np.intp)
    passes, numbers = [], [np.zeros(0)]
    for prime, power in Counter(primes(n)).items():
        length = prime**power
        inner, frequency = rows // length, index % length
        place += index * pow(n // length, -1, length) % length * inner
        for radix in [4] * (power // 2) + [2] * (power % 2) if prime == 2 else [prime] * power:
            passes.append((radix, rows, inner, 2 * sum(map(len, numbers))))
            twiddles = np.outer(np.arange(length // radix), np.arange(radix)) / length
            numbers += [np.exp(-2j * np.pi * twiddles).ravel(), _coefficients(radix)]
            rows, length = rows // radix, length // radix
            found += frequency % radix * rows
            frequency //= radix
    flat = np.concatenate(numbers).astype(np.complex64).view(np.float32)
    return Plan(place, found, Steps(np.array(passes, np.intp).reshape(-1, 4), flat))


def _coefficients(radix: int) -> np.ndarray:
    half = radix // 2
    outputs = np.arange(1, half + 1 + half % 2).reshape(-1, 1, 2)  # `_odd` makes two at a time
    return np.exp(-2j * np.pi / radix * outputs * np.arange(1, half + 1)[:, None]).ravel()


@inlined
def twiddled(vector: Any, numbers: np.ndarray, at: int) -> Any:
    """Multiply a vector by the complex number that starts at `numbers[at]`."""
    return vector * peek(numbers, at) + times_i(vector) * peek(numbers, at + 1)


@inlined
def _pair(x: np.ndarray, at: int, part: int, k: int, r: int, even: Any, odd: Any, numbers: np.ndarray, t: int) -> None:
    """Outputs k and r − k share their sums. Their twiddle factors start at `numbers[t]`, unless t is negative."""
    first, second = even + times_i(odd), even - times_i(odd)
    if t >= 0:
        first, second = twiddled(first, numbers, t + 2 * k), twiddled(second, numbers, t + 2 * (r - k))
    store(x, at + k * part, first)
    store(x, at + (r - k) * part, second)


@inlined
def _small(x: np.ndarray, first: int, last: int, part: int, r: int, numbers: np.ndarray, t: int) -> None:
    """Compute the butterflies of a radix up to 5 that start from `first` to `last`, with inputs `part` apart."""
    if r == 2:
        for i in range(first, last, WIDTH):
            a, b = load(x, i), load(x, i + part)
            store(x, i, a + b)
            store(x, i + part, a - b)  # a radix of 2 comes last, and has no twiddle factors
    elif r == 3:
        for i in range(first, last, WIDTH):
            a, b, c = load(x, i), load(x, i + part), load(x, i + 2 * part)
            store(x, i, a + (b + c))
            _pair(x, i, part, 1, 3, a - (b + c) * 0.5, (c - b) * np.sqrt(0.75), numbers, t)
    elif r == 4:
        for i in range(first, last, WIDTH):
            a, b, c, d = load(x, i), load(x, i + part), load(x, i + 2 * part), load(x, i + 3 * part)
            store(x, i, (a + c) + (b + d))
            middle = (a + c) - (b + d)
            store(x, i + 2 * part, twiddled(middle, numbers, t + 4) if t >= 0 else middle)
            _pair(x, i, part, 1, 4, a - c, d - b, numbers, t)
    else:
        cos1, sin1, cos2, sin2 = np.cos(0.4 * np.pi), -np.sin(0.4 * np.pi), np.cos(0.8 * np.pi), -np.sin(0.8 * np.pi)
        for i in range(first, last, WIDTH):
            a, b, c = load(x, i), load(x, i + part), load(x, i + 2 * part)
            d, e = load(x, i + 3 * part), load(x, i + 4 * part)
            store(x, i, a + (b + e) + (c + d))
            _pair(x, i, part, 1, 5, a + (b + e) * cos1 + (c + d) * cos2, (b - e) * sin1 + (c - d) * sin2, numbers, t)
            _pair(x, i, part, 2, 5, a + (b + e) * cos2 + (c + d) * cos1, (b - e) * sin2 - (c - d) * sin1, numbers, t)


@inlined
def _odd(x: np.ndarray, i: int, part: int, r: int, numbers: np.ndarray, t: int, table: int, folded: np.ndarray) -> None:
    """Compute one butterfly of any odd radix, whose coefficients start at `numbers[table]`."""
    half = r // 2
    first = total = load(x, i)
    for j in range(half):
        a, b = load(x, i + (j + 1) * part), load(x, i + (r - 1 - j) * part)
        store(folded, 2 * j * WIDTH, a + b)
        store(folded, (2 * j + 1) * WIDTH, a - b)
        total = total + (a + b)
    store(x, i, total)
    for k in range(1, half + 1, 2):
        even1 = even2 = first
        odd1 = odd2 = zeros()
        row = table + 2 * (k - 1) * half
        for j in range(half):
            a, b = load(folded, 2 * j * WIDTH), load(folded, (2 * j + 1) * WIDTH)
            even1 = even1 + a * peek(numbers, row + 4 * j)
            odd1 = odd1 + b * peek(numbers, row + 4 * j + 1)
            even2 = even2 + a * peek(numbers, row + 4 * j + 2)
            odd2 = odd2 + b * peek(numbers, row + 4 * j + 3)
        _pair(x, i, part, k, r, even1, odd1, numbers, t)
        if k < half:
            _pair(x, i, part, k + 1, r, even2, odd2, numbers, t)


@uncounted
def _pass(x: np.ndarray, start: int, stop: int, width: int, steps: Steps, number: int, spare: np.ndarray) -> None:
    passes, numbers = steps
    r, block, run, at = passes[number, 0], passes[number, 1] * width, passes[number, 2] * width, passes[number, 3]
    part = block // r
    table = at + 2 * r * (part // run)
    for base in range(start, stop, block):
        first, twiddles = base, at
        while first < base + part:
            t = twiddles if first > base else -1
            if r <= 5:
                _small(x, first, first + run, part, r, numbers, t)
            else:
                for i in range(first, first + run, WIDTH):
                    _odd(x, i, part, r, numbers, t, table, spare)
            first, twiddles = first + run, twiddles + 2 * r


@uncounted
def fft(x: np.ndarray, n: int, width: int, steps: Steps, spare: np.ndarray) -> None:
    """Transform the `n` rows of `width` values in `x`. `spare` holds as many vectors as the largest radix."""
    passes, done = steps.passes, 0
    while done < len(passes) - 1 and passes[done, 1] * width > _CACHED:
        _pass(x, 0, n * width, width, steps, done, spare)
        done += 1
    if done < len(passes):
        block = passes[done, 1] * width
        chunk = block * max(_CACHED // block, 1)
        for start in range(0, n * width, chunk):
            for number in range(done, len(passes)):
                _pass(x, start, min(start + chunk, n * width), width, steps, number, spare)
