"""Eigenvalues of a small float32 or complex64 Hermitian matrix, then only as many eigenvectors as are wanted.

Householder reflections make the matrix tridiagonal and real. The rest is float64, which has digits enough to find
each eigenvector on its own, by a twisted factorisation, with no reorthogonalisation.

For the tridiagonalisation see Golub and Van Loan, Matrix Computations, 4th edition, section 8.3. For the twisted
factorisation see Parlett and Dhillon, "Fernando's solution to Wilkinson's problem", Linear Algebra Appl. 267, 1997.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from tjlc.methods.kernel.blas import gram, tridiagonal_values
from tjlc.methods.kernel.jit import compiled, inlined, uncounted
from tjlc.methods.kernel.simd import (
    WIDTH,
    add_product,
    add_shared_product,
    inner,
    lanes_of,
    load,
    peek,
    poke,
    store,
    swap_pairs,
    zeros,
)

GRAM_NOISE = 1e-7
"""Eigenvalues of a float32 Gram matrix below this share of the largest are rounding noise."""
_SPARE_ROWS = 5  # Below the matrix, `_tridiagonalise` needs four rows, and the phases have the last.
_TINY = 1e-60  # stands in for a pivot of zero; the matrix has a trace of 1
_CLOSEST = 1e-13  # eigenvalues nearer than this give vectors that are not orthogonal to float32's precision


class Tridiagonal(NamedTuple):
    """A matrix, scaled to a trace of 1, in tridiagonal form."""

    reflectors: np.ndarray
    """Row k holds the conjugate of the vector u of the reflection I − u·uᴴ that cleared row k."""
    phases: np.ndarray
    diagonal: np.ndarray
    off_diagonal: np.ndarray
    """Entry k joins rows k − 1 and k."""
    values: np.ndarray
    """The eigenvalues, descending."""


@register_jitable
def room_for(n: int, like: np.ndarray) -> int:
    """Return how many entries like those of `like` are needed to store a tridiagonal form of side `n`."""
    return (n + _SPARE_ROWS) * _pitch(n, 4 * WIDTH // like.itemsize)


@register_jitable
def _pitch(n: int, lanes: int) -> int:
    """Rows are padded to an odd number of cache lines."""
    return lanes * (-(-n // lanes) | 1)


@compiled
def aligned_zeros(size: int, like: np.ndarray) -> np.ndarray:
    """Return zeros that start on a cache line."""
    flat = np.zeros(size + WIDTH, like.dtype)
    start = (-np.intp(flat.ctypes.data) // like.itemsize) % WIDTH
    return flat[start : start + size]


@compiled
def new_room(n: int, like: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two arrays in which `singular_values` stores a tridiagonal form of side `n`."""
    return aligned_zeros(room_for(n, like), like), np.empty((3, n))


@compiled
def stored(room: np.ndarray, reals: np.ndarray) -> Tridiagonal:
    """Return the tridiagonal form that lies in these two arrays."""
    n = reals.shape[1]
    pitch = _pitch(n, lanes_of(room))
    a = room[: (n + _SPARE_ROWS) * pitch].reshape(n + _SPARE_ROWS, pitch)
    return Tridiagonal(a, a[-1][:n], reals[0], reals[1], reals[2])


@inlined
def _inner_product(a: np.ndarray, first: int, second: int, stop: int) -> Any:
    """Return Σ conj(x)·y for the runs of `a` that start at `first` and `second`, and are zero from `stop` on."""
    straight = crossed = zeros()
    for j in range(0, stop, lanes_of(a)):
        x, y = load(a, first + j), load(a, second + j)
        straight, crossed = straight + x * y, crossed + swap_pairs(x) * y
    return inner(a, straight, crossed)


@inlined
def _reflector(a: np.ndarray, k: int, end: int) -> tuple[float, Any]:
    """Turn row k, left of the diagonal, into its reflector. Returns the size and phase of the entry that remains."""
    row = k * a.shape[1]
    for j in range(k, end):
        poke(a, row + j, 0)
    norm, phase, factor = np.sqrt(_inner_product(a, row, row, k).real), a.dtype.type(1), 0.0
    if norm > 1e-15:
        last = peek(a, row + k - 1)
        size = np.sqrt(np.float64(last.real) ** 2 + np.float64(last.imag) ** 2)
        if size > 0:
            phase = a.dtype.type(last * (1 / size))
        poke(a, row + k - 1, last + phase * norm)
        factor = 1 / np.sqrt(norm * (norm + size))
    for j in range(0, end, lanes_of(a)):
        store(a, row + j, load(a, row + j) * factor)
    return norm if factor else 0.0, -phase


@inlined
def _reflected(a: np.ndarray, at: int, u: int, by_u: Any, w: int, by_w: Any) -> Any:
    """Return one SIMD vector of the Householder update A − u·wᴴ − w·uᴴ."""
    return add_product(add_product(load(a, at), load(a, w), by_u, -1), load(a, u), by_w, -1)


@uncounted
def _tridiagonalise(a: np.ndarray, n: int, phases: np.ndarray, diagonal: np.ndarray, off_diagonal: np.ndarray) -> None:
    """Clear the rows from the last up. One pass applies a reflection, A −= u·wᴴ + w·uᴴ, and forms the next one's A·u.

    `a` holds the lower triangle and the whole of each diagonal block one vector wide, then four rows of zeros. They
    are for the conjugates of u, of −w, and of the parts of A·u from below and above those blocks.
    """
    pitch, lanes = a.shape[1], lanes_of(a)
    u, w, below, above = n * pitch, (n + 1) * pitch, (n + 2) * pitch, (n + 3) * pitch
    for k in range(n - 1, -1, -1):
        row, end = k * pitch, k // lanes * lanes + lanes
        by_u, by_w = peek(a, u + k), peek(a, w + k)
        for j in range(0, end, lanes):
            store(a, row + j, _reflected(a, row + j, u + j, by_u, w + j, by_w))
            store(a, below + j, zeros())
        diagonal[k] = peek(a, row + k).real
        off_diagonal[k], phases[k] = _reflector(a, k, end)
        for i in range(k):
            at, block = i * pitch, i // lanes * lanes
            by_u, by_w, weight = peek(a, u + i), peek(a, w + i), peek(a, row + i)
            straight = crossed = zeros()
            for j in range(block, -1, -lanes):
                x = _reflected(a, at + j, u + j, by_u, w + j, by_w)
                store(a, at + j, x)
                store(a, below + j, add_product(load(a, below + j), x, weight, 1))
                if j < block:
                    y = load(a, row + j)
                    straight, crossed = straight + x * y, crossed + swap_pairs(x) * y
            poke(a, above + i, inner(a, straight, crossed))
        for j in range(0, end, lanes):
            store(a, below + j, load(a, below + j) + load(a, above + j))
        half = _inner_product(a, row, below, k).real / 2
        for j in range(0, end, lanes):
            store(a, w + j, load(a, row + j) * half - load(a, below + j))
        u = row


@compiled
def to_tridiagonal(form: Tridiagonal) -> float:
    """Tridiagonalise the matrix whose lower triangle is in the form's reflectors, and find its eigenvalues.

    The other entries there must be 0. Returns the matrix's trace, which is NaN after a failure.
    """
    a, phases, diagonal, off_diagonal, values = form
    n, pitch, lanes, trace = values.size, a.shape[1], lanes_of(a), 0.0
    for i in range(n):
        trace += a[i, i].real
    if not 1e-30 < trace < 1e37:
        return np.nan
    for i in range(n):
        for j in range(i + 1, min(i // lanes * lanes + lanes, n)):
            a[i, j] = a[j, i].conjugate()
        for j in range(0, i + 1, lanes):
            store(a, i * pitch + j, load(a, i * pitch + j) * (1 / trace))
    _tridiagonalise(a, n, phases, diagonal, off_diagonal)
    negated = -diagonal
    converged = tridiagonal_values(negated, off_diagonal[1:].copy())
    for i in range(n):
        values[i] = -negated[i]
    return trace if converged else np.nan


@compiled
def _twisted(diagonal: np.ndarray, off_diagonal: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the tridiagonal matrix's eigenvector for each of `values` as a column, with 1/its norm in a last row."""
    n, count = diagonal.size, values.size
    down, up = (
        np.zeros((n + 1, count)),
        np.zeros((n + 1, count)),
    )  # each entry's ratio to the one after it, or before it
    least, twist, squares = np.full(count, np.inf), np.zeros(count), np.zeros(count)
    for i in range(n):
        centre, before, after = diagonal[i], off_diagonal[i], off_diagonal[i + 1] if i + 1 < n else 0.0
        last, ratios = down[i], down[i + 1]
        for j in range(count):
            pivot = centre - values[j] + before * last[j]
            ratios[j] = -after / (pivot if abs(pivot) > _TINY else _TINY)
    for i in range(n - 1, -1, -1):
        centre, before, after = diagonal[i], off_diagonal[i], off_diagonal[i + 1] if i + 1 < n else 0.0
        last, ratios, above = up[i + 1], up[i], down[i]
        for j in range(count):
            pivot = centre - values[j] + after * last[j]
            ratios[j] = -before / (pivot if abs(pivot) > _TINY else _TINY)
            gamma = abs(pivot + before * above[j])
            twist[j], least[j] = (i if gamma < least[j] else twist[j]), min(gamma, least[j])
    vectors = np.zeros((n + 1, count))
    for i in range(n - 1, -1, -1):
        row, last, ratios = vectors[i], vectors[i + 1], down[i + 1]
        for j in range(count):
            row[j] = 1.0 if twist[j] == i else ratios[j] * last[j]
    for i in range(n):
        row, last, ratios = vectors[i], vectors[max(i - 1, 0)], up[i]
        for j in range(count):
            row[j] = ratios[j] * last[j] if twist[j] < i else row[j]
            squares[j] += row[j] * row[j]
    for j in range(count):
        vectors[n, j] = 1 / np.sqrt(squares[j])
    return vectors


@compiled
def are_distinct(tridiagonal: Tridiagonal, count: int) -> bool:
    """Return whether the first `count` eigenvalues differ from their neighbours. Those lost in noise may be equal."""
    values, ties = tridiagonal.values, 0
    for j in range(min(count, values.size - 1)):
        ties += values[j] - values[j + 1] < _CLOSEST and values[j] > GRAM_NOISE * values[0]
    return ties == 0


@uncounted
def _reflect_all(a: np.ndarray, n: int, panel: np.ndarray) -> None:
    """Apply each reflection to the panel's columns. Each pass also forms their inner products with the next one."""
    pitch, lanes, inner_products = a.shape[1], lanes_of(a), zeros()
    for k in range(n):
        real0 = real1 = imaginary0 = imaginary1 = zeros()
        for i in range(0, k + 1, 2):  # two rows at a time, so that no sum waits for the last
            x0 = add_shared_product(load(panel, i * lanes), inner_products, peek(a, k * pitch + i), 1)
            x1 = add_shared_product(load(panel, (i + 1) * lanes), inner_products, peek(a, k * pitch + i + 1), 1)
            store(panel, i * lanes, x0)
            store(panel, (i + 1) * lanes, x1)
            next0, next1 = peek(a, (k + 1) * pitch + i), peek(a, (k + 1) * pitch + i + 1)
            real0, imaginary0 = real0 + x0 * next0.real, imaginary0 + x0 * next0.imag
            real1, imaginary1 = real1 + x1 * next1.real, imaginary1 + x1 * next1.imag
        inner_products = zeros() - real0 - real1
        if lanes < WIDTH:  # complex entries
            inner_products = add_product(inner_products, imaginary0 + imaginary1, np.complex64(1j), 1)


@compiled
def leading_vectors(tridiagonal: Tridiagonal, count: int) -> np.ndarray:
    """Return the conjugates of the first `count` eigenvectors, one in each row."""
    a, n = tridiagonal.reflectors, tridiagonal.values.size
    number, lanes = a.dtype.type, lanes_of(a)
    real = _twisted(tridiagonal.diagonal, tridiagonal.off_diagonal, tridiagonal.values[:count])
    out, panel = np.empty((count, n), a.dtype), aligned_zeros((n + 1) * lanes, a)
    for first in range(0, count, lanes):
        here, phase = min(lanes, count - first), number(1)
        for i in range(n):
            phase *= tridiagonal.phases[i].conjugate()
            for j in range(here):
                entry = np.float32(peek(real, i * count + first + j) * peek(real, n * count + first + j))
                poke(panel, i * lanes + j, entry if abs(entry) > 1e-15 else 0)
            store(panel, i * lanes, add_product(zeros(), load(panel, i * lanes), phase, 1))
        _reflect_all(a, n, panel)
        for j in range(here):
            for i in range(n):
                poke(out, (first + j) * n + i, peek(panel, i * lanes + j))
    return out


@compiled
def singular_values(a: np.ndarray, adjoint: bool, room: np.ndarray, reals: np.ndarray, sigma: np.ndarray) -> bool:
    """Put the singular values of `a` in `sigma`, in descending order, and return whether that succeeded.

    The tridiagonal form of a·aᴴ, or of aᴴ·a if `adjoint`, is left in `room` and `reals`, where `stored` finds it.
    """
    form = stored(room, reals)
    form.reflectors.fill(0)
    gram(a, adjoint, form.reflectors)
    trace = to_tridiagonal(form)
    for j in range(form.values.size):
        sigma[j] = np.sqrt(max(form.values[j] * trace, 0.0))
    return np.isfinite(trace)
