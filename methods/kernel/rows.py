"""Operations on the rows of a float32 or complex64 matrix: inner products, scaling, and Gram-Schmidt."""

from typing import Any

import numpy as np

from tjlc.methods.kernel.jit import inlined, uncounted
from tjlc.methods.kernel.simd import (
    WIDTH,
    add_product,
    inner,
    lanes_of,
    load,
    store,
    swap_pairs,
)

_STEP = np.repeat([0, 1], WIDTH).astype(np.float32)


@inlined
def row_product(a: np.ndarray, i: int, j: int) -> Any:
    """Return Σ conj(a[i])·a[j], for rows that fill a vector."""
    n, lanes = a.shape[1], lanes_of(a)
    unseen = load(_STEP, (n - 1) % lanes * (WIDTH // lanes) + WIDTH // lanes)  # the last vector overlaps the others
    x, y = load(a, i * n + n - lanes), load(a, j * n + n - lanes) * unseen
    straight, crossed = x * y, swap_pairs(x) * y
    for t in range(0, n - lanes, lanes):
        x, y = load(a, i * n + t), load(a, j * n + t)
        straight, crossed = straight + x * y, crossed + swap_pairs(x) * y
    return inner(a, straight, crossed)


@inlined
def _combine(a: np.ndarray, i: int, j: int, factor: Any) -> None:
    """`a[i] += factor·a[j]`."""
    n, lanes, one = a.shape[1], lanes_of(a), np.float32(1)
    last = add_product(load(a, i * n + n - lanes), load(a, j * n + n - lanes), factor, one)
    for t in range(0, n - lanes, lanes):
        store(a, i * n + t, add_product(load(a, i * n + t), load(a, j * n + t), factor, one))
    store(a, i * n + n - lanes, last)


@uncounted
def orthonormalise(a: np.ndarray) -> bool:
    """Make the rows of `a`, of 16 entries or more, orthonormal. False if they are too nearly dependent for that."""
    for i in range(a.shape[0]):
        before = after = row_product(a, i, i).real
        for _ in range(2):  # Modified Gram-Schmidt, repeated if it cancelled most of the row.
            for j in range(i):
                _combine(a, i, j, -row_product(a, j, i))
            before, after = after, row_product(a, i, i).real
            if after > 0.05 * before:
                break
        if not after > max(0.05 * before, 1e-30):
            return False
        scale(a[i], 1 / np.sqrt(after))
    return True


@uncounted
def scale(row: np.ndarray, factor: float) -> None:
    """Multiply a contiguous row by a real factor, in place."""
    flat, single = row.view(np.float32), np.float32(factor)
    for t in range(flat.size):
        flat[t] *= single
