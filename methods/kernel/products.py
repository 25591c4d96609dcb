"""Products and orthonormal bases of thin float32 or complex64 matrices.

BLAS first packs both factors into its own layout, which for a few rows takes longer than the arithmetic. These are
register-blocked micro-kernels without packing. See Goto and van de Geijn, "Anatomy of high-performance matrix
multiplication", ACM Trans. Math. Software 34(3), 2008.
"""

from typing import Any

import numpy as np

from tjlc.methods.kernel.blas import PLAIN, gemm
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

THIN = 48  # with every side longer than this, BLAS is as quick, and quicker on a processor with wider vectors
_STEP = np.repeat([0, 1], WIDTH).astype(np.float32)
_SMALL_BYTES = 1 << 15  # what stays in the first cache


@uncounted
def _tiles(a: np.ndarray, adjoint: bool, b: np.ndarray, out: np.ndarray) -> None:
    """`out = a @ b` or `aᴴ @ b`, four rows by one vector at a time. The last tiles overlap those before them."""
    rows, columns = out.shape
    lanes, sign = lanes_of(b), np.float32(-1 if adjoint else 1)
    down, across = (1, a.shape[1]) if adjoint else (a.shape[1], 1)
    groups, strips = (rows + 3) // 4, (columns + lanes - 1) // lanes
    by_rows = b.size * b.itemsize <= _SMALL_BYTES or b.size <= a.size
    for outer in range(groups if by_rows else strips):
        for within in range(strips if by_rows else groups):
            i, j = (outer, within) if by_rows else (within, outer)
            i0, i1, i2, i3 = 4 * i, min(4 * i + 1, rows - 1), min(4 * i + 2, rows - 1), min(4 * i + 3, rows - 1)
            j = min(j * lanes, columns - lanes)
            s0 = s1 = s2 = s3 = zeros()
            for k in range(b.shape[0]):
                x = load(b, k * columns + j)
                s0 = add_shared_product(s0, x, peek(a, i0 * down + k * across), sign)
                s1 = add_shared_product(s1, x, peek(a, i1 * down + k * across), sign)
                s2 = add_shared_product(s2, x, peek(a, i2 * down + k * across), sign)
                s3 = add_shared_product(s3, x, peek(a, i3 * down + k * across), sign)
            store(out, i0 * columns + j, s0)
            store(out, i1 * columns + j, s1)
            store(out, i2 * columns + j, s2)
            store(out, i3 * columns + j, s3)


@uncounted
def _adjoint(a: np.ndarray, out: np.ndarray) -> None:
    """`out = aᴴ` as far as both reach."""
    for i in range(min(a.shape[0], out.shape[1])):
        for j in range(min(a.shape[1], out.shape[0])):
            poke(out, j * out.shape[1] + i, peek(a, i * a.shape[1] + j).conjugate())


@compiled
def multiply(a: np.ndarray, adjoint_a: bool, b: np.ndarray, adjoint_b: bool, out: np.ndarray) -> np.ndarray:
    """`out = a @ b`, with either factor conjugate-transposed. All are C-contiguous, and `out` overlaps neither."""
    rows, columns = out.shape
    lanes = lanes_of(b)
    if not adjoint_b and columns >= lanes and min(rows, columns, b.shape[0]) <= THIN:
        _tiles(a, adjoint_a, b, out)
    elif adjoint_b and not adjoint_a and rows <= THIN:  # as (b @ aᴴ)ᴴ
        width = (rows + lanes - 1) // lanes * lanes
        transposed, transposed_result = np.zeros((a.shape[1], width), a.dtype), np.empty((columns, width), a.dtype)
        _adjoint(a, transposed)
        _tiles(b, adjoint_a, transposed, transposed_result)
        _adjoint(transposed_result, out)
    else:
        gemm(a, adjoint_a, b, adjoint_b, out)
    return out


@uncounted
def multiply_each(a: np.ndarray, stack: np.ndarray, out: np.ndarray) -> None:
    """`out[i] = a @ stack[i]`, for rows that fill a vector."""
    for i in range(len(stack)):
        _tiles(a, PLAIN, stack[i], out[i])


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


@compiled
def few_rows_gram(a: np.ndarray) -> np.ndarray:
    """`a @ aᵀ`, for a few real rows that fill a vector."""
    out = np.empty((len(a), len(a)))
    for i in range(len(a)):
        for j in range(i + 1):
            out[i, j] = out[j, i] = row_product(a, i, j)
    return out
