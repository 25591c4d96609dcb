"""A mixed-radix Stockham FFT down the rows of a panel of vectors, so that every operation fills the registers.

A pass of radix r reads x[j·part + p·run + q] for j < r, and writes y[(p·r + k)·run + q] for k < r, turned by the
root of unity number p·k·turn. Indices count float32 values.
"""

from typing import Any

import numpy as np

from tjlc.methods.kernel.jit import compiled, inlined
from tjlc.methods.kernel.simd import WIDTH, load, peek, store, times_i


def radices(n: int) -> list[int]:
    """Factors of `n`: fours, then primes."""
    found = []
    for factor in (4, *range(2, int(n**0.5) + 1)):
        while n % factor == 0:
            found.append(factor)
            n //= factor
    return [*found, n] if n > 1 else found


def plan(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The radices of length `n`, its roots of unity, and the coefficients of the passes with a radix above 5."""
    factors = radices(n)
    tables = [np.zeros(0, np.complex64)]
    for radix in (factor for factor in factors if factor > 5):
        half = radix // 2
        outputs = np.arange(1, half + 1 + half % 2).reshape(-1, 1, 2)  # `_odd` makes two at a time
        tables.append(np.exp(-2j * np.pi / radix * outputs * np.arange(1, half + 1)[:, None]).ravel())
    roots = np.exp(-2j * np.pi / n * np.arange(n))
    return np.array(factors, np.intp), roots.astype("F").view("f"), np.concatenate(tables).astype("F").view("f")


@inlined
def _turned(vector: Any, roots: np.ndarray, index: int) -> Any:
    return vector * peek(roots, 2 * index) + times_i(vector) * peek(roots, 2 * index + 1)


@inlined
def _pair(y: np.ndarray, at: int, run: int, k: int, r: int, even: Any, odd: Any, roots: np.ndarray, t: int) -> None:
    """Outputs k and r − k share their sums."""
    store(y, at + k * run, _turned(even + times_i(odd), roots, k * t))
    store(y, at + (r - k) * run, _turned(even - times_i(odd), roots, (r - k) * t))


@compiled
def _small(x: np.ndarray, y: np.ndarray, r: int, count: int, run: int, turn: int, roots: np.ndarray) -> None:
    part = count * run
    cos1, sin1 = np.float32(np.cos(2 * np.pi / r)), np.float32(-np.sin(2 * np.pi / r))
    cos2, sin2 = np.float32(np.cos(4 * np.pi / r)), np.float32(-np.sin(4 * np.pi / r))
    for p in range(count):
        t = p * turn
        for q in range(0, run, WIDTH):
            i, at = p * run + q, p * r * run + q
            a, b = load(x, i), load(x, i + part)
            if r == 4:
                c, d = load(x, i + 2 * part), load(x, i + 3 * part)
                store(y, at, (a + c) + (b + d))
                store(y, at + 2 * run, _turned((a + c) - (b + d), roots, 2 * t))
                _pair(y, at, run, 1, 4, a - c, d - b, roots, t)
            elif r == 2:
                store(y, at, a + b)
                store(y, at + run, _turned(a - b, roots, t))
            elif r == 3:
                c = load(x, i + 2 * part)
                store(y, at, a + (b + c))
                _pair(y, at, run, 1, 3, a + (b + c) * cos1, (b - c) * sin1, roots, t)
            else:
                c, d, e = load(x, i + 2 * part), load(x, i + 3 * part), load(x, i + 4 * part)
                store(y, at, a + (b + e) + (c + d))
                _pair(y, at, run, 1, 5, a + (b + e) * cos1 + (c + d) * cos2, (b - e) * sin1 + (c - d) * sin2, roots, t)
                _pair(y, at, run, 2, 5, a + (b + e) * cos2 + (c + d) * cos1, (b - e) * sin2 - (c - d) * sin1, roots, t)


@compiled
def _odd(
    x: np.ndarray, y: np.ndarray, r: int, count: int, run: int, turn: int, roots: np.ndarray, table: np.ndarray
) -> None:
    part, half = count * run, r // 2
    folded = np.empty(2 * half * WIDTH, np.float32)
    for p in range(count):
        for q in range(0, run, WIDTH):
            i, at = p * run + q, p * r * run + q
            first = total = load(x, i)
            for j in range(half):
                a, b = load(x, i + (j + 1) * part), load(x, i + (r - 1 - j) * part)
                store(folded, 2 * j * WIDTH, a + b)
                store(folded, (2 * j + 1) * WIDTH, a - b)
                total = total + (a + b)
            store(y, at, total)
            for k in range(1, half + 1, 2):
                even1 = even2 = first
                odd1 = odd2 = first - first
                row = 2 * (k - 1) * half
                for j in range(half):
                    a, b = load(folded, 2 * j * WIDTH), load(folded, (2 * j + 1) * WIDTH)
                    even1 = even1 + a * peek(table, row + 4 * j)
                    odd1 = odd1 + b * peek(table, row + 4 * j + 1)
                    even2 = even2 + a * peek(table, row + 4 * j + 2)
                    odd2 = odd2 + b * peek(table, row + 4 * j + 3)
                _pair(y, at, run, k, r, even1, odd1, roots, p * turn)
                if k < half:
                    _pair(y, at, run, k + 1, r, even2, odd2, roots, p * turn)


@compiled
def fft(x: np.ndarray, y: np.ndarray, n: int, width: int, steps: tuple[np.ndarray, ...]) -> np.ndarray:
    """Transform the `n` rows of `width` values in `x` by `steps = plan(n)`. The result is `x` or the spare, `y`."""
    factors, roots, table = steps
    turn = 1
    for r in factors:
        n //= r
        if r <= 5:
            _small(x, y, r, n, width * turn, turn, roots)
        else:
            _odd(x, y, r, n, width * turn, turn, roots, table)
            table = table[4 * (r // 2) * ((r // 2 + 1) // 2) :]
        x, y = y, x
        turn *= r
    return x
