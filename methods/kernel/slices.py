"""Shrink a stack of float32 or complex64 matrices, computing only the singular vectors that survive.

A slice is decomposed in full through its Gram matrix. While few of its singular values survive, later calls may track
their subspace instead (see `tracking.py`). Whenever the check of a tracked result fails, the slice is decomposed in
full again.
"""

from typing import NamedTuple

import numpy as np

from tjlc.methods.kernel import exact
from tjlc.methods.kernel.blas import ADJOINT, PLAIN, gemm
from tjlc.methods.kernel.hermitian import GRAM_NOISE, are_distinct, leading_vectors, singular_values
from tjlc.methods.kernel.jit import compiled, uncounted
from tjlc.methods.kernel.penalties import Penalty, Rule, dead_below, is_compiled, shrink
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.rows import scale
from tjlc.methods.kernel.simd import lanes_of
from tjlc.methods.kernel.three import shrink_three
from tjlc.methods.kernel.tracking import (
    ACCEPTED,
    TOLERANCE,
    UNCONVERGED,
    add_random_vectors,
    subspace_size,
    track,
)

_TRACKED_SHARE = 0.45  # A step with this share of the short side in vectors costs as much as a full decomposition.
_SHORTEST_TRACKED = 16
_LONGEST_PAUSE = 6  # After failed checks in a row, tracking pauses for 0, 2 and then this many calls.
_FAILED = -1


class _Memory(NamedTuple):
    """What is remembered of each slice from one call to the next."""

    bases: np.ndarray
    """Room for the tracked vectors."""
    sizes: np.ndarray
    """How many vectors are tracked, or _FAILED if the slice needs an SVD."""
    is_left: np.ndarray
    """Whether they are left singular vectors."""
    spectra: np.ndarray
    """The singular values before shrinking."""
    pauses: np.ndarray
    """The length of the pause that follows the next failed check."""
    resumes: np.ndarray
    """The call after which tracking is tried again."""
    tolerance: float


class Slices:
    """Shrinks `count` matrices of one shape, again and again. With `track=False` it always decomposes in full."""

    def __init__(
        self, count: int, rows: int, columns: int, dtype: type, track: bool, pool: Pool, tolerance: float = TOLERANCE
    ) -> None:
        short, long = sorted((rows, columns))
        capacity = int(short * _TRACKED_SHARE) if track and short >= _SHORTEST_TRACKED else 0
        sizes, pauses, resumes = np.zeros((3, count), np.intp)
        bases: np.ndarray = np.empty((count, capacity * long), dtype)
        self._memory = _Memory(
            bases, sizes, np.zeros(count, bool), np.zeros((count, short)), pauses, resumes, float(tolerance)
        )
        self._shape = (rows, columns)
        self._calls = 0
        self._pool = pool

    def __call__(self, stack: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        """Shrink each row of `stack`, a matrix in C order, into `out`, which may be `stack`. Return the new values.

        Where they are all zero, that row of `out` may be left as it was.
        """
        rows, columns = self._shape

        def matrices(flat: np.ndarray) -> np.ndarray:
            return flat[:, : rows * columns].reshape(-1, rows, columns)

        if not is_compiled(penalty):
            return exact.shrink_stack(matrices(stack), penalty, matrices(out), self._pool)
        values = np.zeros(self._memory.spectra.shape)
        rule = penalty.rule(len(stack), min(rows, columns))
        arguments = (stack, out, rows, columns, rule, self._memory, self._calls, values)
        self._pool.split("decompositions", _shrink_span, len(stack), 4 * rows * columns, *arguments)
        self._calls += 1
        for index in np.flatnonzero(self._memory.sizes == _FAILED):
            (u,), (sigma,), (vh,) = exact.svd(matrices(stack)[index : index + 1])
            values[index] = penalty(np.broadcast_to(sigma.astype(np.float64), values.shape))[index]
            matrices(out)[index] = (u * values[index]) @ vh
            self._memory.sizes[index] = 0
        return values


@compiled
def _shrink_span(
    start: int,
    stop: int,
    stack: np.ndarray,
    shrunk: np.ndarray,
    rows: int,
    columns: int,
    rule: Rule,
    memory: _Memory,
    call: int,
    values: np.ndarray,
) -> None:
    bases, sizes, is_left, spectra, _, resumes, _ = memory
    for i in range(start, stop):
        a, out = stack[i][: rows * columns].reshape(rows, columns), shrunk[i][: rows * columns].reshape(rows, columns)
        if rows == 3 and columns >= lanes_of(a):
            sizes[i] = 0 if shrink_three(a, out, rule, i, spectra[i], values[i]) else _FAILED
            continue
        energy = _energy(stack[i][: rows * columns])
        if not np.isfinite(energy):
            sizes[i] = _FAILED
        elif energy <= dead_below(rule, i) ** 2:  # No singular value exceeds the Frobenius norm, so none survives.
            continue
        elif sizes[i] == 0 or not _tracked(a, out, energy, rule, i, memory, call, values[i]):
            room = bases[i][: bases.shape[1] if call >= resumes[i] else 0]
            sizes[i], is_left[i] = _decompose(a, out, rule, i, room, spectra[i], values[i]), rows > columns


@compiled
def _tracked(
    a: np.ndarray,
    out: np.ndarray,
    energy: float,
    rule: Rule,
    i: int,
    memory: _Memory,
    call: int,
    values: np.ndarray,
) -> bool:
    """Take tracking steps until one is accepted, or until they have cost as much as a full decomposition."""
    bases, sizes, is_left, spectra, pauses, resumes, tolerance = memory
    outcome, budget = UNCONVERGED, bases.shape[1] // max(a.shape[0], a.shape[1])
    while outcome == UNCONVERGED and 0 < sizes[i] <= budget:
        budget -= sizes[i]
        outcome, sizes[i] = track(
            a, out, energy, rule, i, bases[i], sizes[i], is_left[i], spectra[i], values, tolerance, call
        )
        is_left[i] = not is_left[i]
    if outcome == ACCEPTED:
        pauses[i] = 0
        return True
    resumes[i], pauses[i] = call + pauses[i], min(2 * pauses[i] + 2, _LONGEST_PAUSE)
    return False


@compiled
def _decompose(
    a: np.ndarray, out: np.ndarray, rule: Rule, index: int, room: np.ndarray, sigma: np.ndarray, values: np.ndarray
) -> int:
    """Shrink by the full decomposition. If the vectors to track fit in `room`, leave those of the long side there.

    Returns how many were left there, or _FAILED.
    """
    tall, short, long = a.shape[0] > a.shape[1], sigma.size, max(a.shape[0], a.shape[1])
    tridiagonal, converged = singular_values(a, tall, sigma)
    if not converged:
        return _FAILED
    floor = np.sqrt(GRAM_NOISE) * sigma[0]
    rank = shrink(rule, index, sigma, short, floor, values)
    if not are_distinct(tridiagonal, rank):
        return _FAILED
    size = subspace_size(rule, index, sigma, rank) if rank * long < room.size else 0
    size = size if size * long <= room.size else 0
    if size == rank == 0:
        return 0
    short_vectors = leading_vectors(tridiagonal, max(size, rank))
    if size == 0 and short * (rank + long) < 2 * rank * long:  # One square factor is then less work than two thin ones.
        scaled = short_vectors.copy()
        for j in range(rank):
            scale(scaled[j], values[j] / max(sigma[j], floor))
        factor = gemm(short_vectors, ADJOINT, scaled, PLAIN, np.empty((short, short), a.dtype))
        gemm(a.copy() if tall else factor, PLAIN, factor if tall else a.copy(), PLAIN, out)
        return 0
    long_vectors = room[: size * long].reshape(size, long) if size else np.empty((rank, long), a.dtype)
    gemm(short_vectors, PLAIN, a, tall, long_vectors)
    for j in range(len(long_vectors)):
        scale(long_vectors[j], 1 / max(sigma[j], floor))
    for j in range(rank):
        scale(short_vectors[j], values[j])
    if rank:
        left, right = (long_vectors, short_vectors) if tall else (short_vectors, long_vectors)
        gemm(left[:rank], ADJOINT, right[:rank], PLAIN, out)
    if size:
        add_random_vectors(long_vectors, size - 1, -1 - index)
    return int(size)


@uncounted
def _energy(a: np.ndarray) -> float:
    """Return the squared Frobenius norm. Blocks are summed in float32, which vectorises, and their sums in float64."""
    flat, total = a.view(np.float32), 0.0
    for start in range(0, flat.size, 2048):
        block, part = flat[start : start + 2048], np.float32(0)
        for t in range(block.size):
            part += block[t] * block[t]
        total += np.float64(part)
    return total
