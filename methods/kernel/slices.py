"""Shrink a stack of float32 or complex64 matrices, computing only the singular vectors that survive.

A call has three stages. Compiled code finds the singular values of every slice, and keeps what its vectors can be made
from. The penalty is then called once, in Python. Compiled code at last forms the vectors that it has spared.

A slice is decomposed in full through its Gram matrix. If the penalty has a cutoff and few values exceed it, later calls
may track their subspace instead (see `tracking.py`). Whenever the check of a tracked result fails, the slice is
decomposed in full again.
"""

from typing import NamedTuple

import numpy as np

from tjlc.methods.kernel import exact
from tjlc.methods.kernel.blas import ADJOINT, PLAIN, gemm
from tjlc.methods.kernel.hermitian import GRAM_NOISE, are_distinct, leading_vectors, room_for, singular_values, stored
from tjlc.methods.kernel.jit import compiled, uncounted
from tjlc.methods.kernel.penalties import Cutoff, Penalty, apply, cutoff_of
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.rows import scale
from tjlc.methods.kernel.simd import WIDTH, aligned_rows, lanes_of
from tjlc.methods.kernel.three import measure_three, rebuild_three
from tjlc.methods.kernel.tracking import (
    ACCEPTED,
    TOLERANCE,
    UNCONVERGED,
    Rule,
    add_random_vectors,
    factors_in,
    subspace_size,
    track,
)

_TRACKED_SHARE = 0.45  # A step with this share of the short side in vectors costs as much as a full decomposition.
_SHORTEST_TRACKED = 16
_LONGEST_PAUSE = 6  # After failed checks in a row, tracking pauses for 0, 2 and then this many calls.
_BELOW_CUTOFF, _THREE_ROWS, _TRACKED, _IN_FULL, _NEEDS_SVD = range(5)


class _Memory(NamedTuple):
    """What is remembered of each slice from one call to the next."""

    bases: np.ndarray
    """Room for the tracked vectors."""
    sizes: np.ndarray
    """How many vectors are tracked."""
    is_left: np.ndarray
    """Whether they are left singular vectors."""
    spectra: np.ndarray
    """The singular values before shrinking. Beyond the tracked vectors, they are estimates."""
    pauses: np.ndarray
    """The length of the pause that follows the next failed check."""
    resumes: np.ndarray
    """The call after which tracking is tried again."""


class _Found(NamedTuple):
    """What the first stage of a call leaves for the others, with one row for each slice."""

    ways: np.ndarray
    """How the slice was decomposed, from _BELOW_CUTOFF to _NEEDS_SVD."""
    sigma: np.ndarray
    """Its singular values. Those that are known to lie below the cutoff may be 0."""
    room: np.ndarray
    """Its tridiagonal form's reflectors, or its tracked factors."""
    reals: np.ndarray
    """The rest of its tridiagonal form."""


class Slices:
    """Shrinks `count` matrices of one shape, again and again. With `track=False` it always decomposes in full."""

    def __init__(
        self, count: int, rows: int, columns: int, dtype: type, track: bool, pool: Pool, tolerance: float = TOLERANCE
    ) -> None:
        short, long = sorted((rows, columns))
        capacity = int(short * _TRACKED_SHARE) if track and short >= _SHORTEST_TRACKED else 0
        sizes, pauses, resumes = np.zeros((3, count), np.intp)
        bases: np.ndarray = np.empty((count, capacity * long), dtype)
        self._memory = _Memory(bases, sizes, np.zeros(count, bool), np.zeros((count, short)), pauses, resumes)
        room = WIDTH if rows == 3 and columns >= WIDTH else max(room_for(short, bases), capacity * (rows + columns))
        self._room = room + -room % WIDTH
        self._shape, self._tolerance, self._pool = (rows, columns), float(tolerance), pool
        self._calls = 0

    def __call__(self, stack: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        """Shrink each row of `stack`, a matrix in C order, into `out`, which may be `stack`. Return the new values.

        Where they are all zero, that row of `out` may be left as it was.
        """
        (rows, columns), (count, short) = self._shape, self._memory.spectra.shape
        level, is_soft = cutoff_of(penalty) or Cutoff(0.0)
        cutoffs = np.array(np.broadcast_to(level, (count, short)), np.float64, order="C")
        room = aligned_rows(count, self._room, stack.dtype)
        found = _Found(np.zeros(count, np.int8), np.zeros((count, short)), room, np.empty((count, 3, short)))
        shared = (stack, rows, columns, cutoffs, is_soft, self._memory, self._calls, found)
        self._calls += 1

        def matrices(flat: np.ndarray) -> np.ndarray:
            return flat[:, : rows * columns].reshape(count, rows, columns)

        self._pool.split("decompositions", _measure, count, 4 * rows * columns, *shared, self._tolerance)
        for index in np.flatnonzero(found.ways == _NEEDS_SVD):
            found.sigma[index] = exact.svd(matrices(stack)[index : index + 1])[1]

        with self._pool.clock("element-wise"):
            # Values that are lost in rounding are raised to its level if they may survive, which steadies their gains.
            floor = np.sqrt(GRAM_NOISE) * found.sigma[:, :1]
            sigma = np.maximum(found.sigma, floor * (floor > cutoffs))
            values = apply(penalty, sigma)
            gains = np.divide(values, sigma, out=np.zeros_like(sigma), where=sigma > 0)

        self._pool.split("decompositions", _rebuild, count, 4 * rows * columns, *shared, gains, out)
        for index in np.flatnonzero(found.ways == _NEEDS_SVD):
            (u,), (exact_sigma,), (vh,) = exact.svd(matrices(stack)[index : index + 1])
            matrices(out)[index] = (u * (gains[index] * exact_sigma)) @ vh
        return values


@compiled
def _measure(
    start: int,
    stop: int,
    stack: np.ndarray,
    rows: int,
    columns: int,
    cutoffs: np.ndarray,
    is_soft: bool,
    memory: _Memory,
    call: int,
    found: _Found,
    tolerance: float,
) -> None:
    """Find the singular values of the slices from `start` to `stop`."""
    ways, sigma, room, reals = found
    for i in range(start, stop):
        a = stack[i][: rows * columns].reshape(rows, columns)
        if rows == 3 and columns >= lanes_of(a):
            ways[i] = _THREE_ROWS if measure_three(a, cutoffs[i], room[i], reals[i], sigma[i]) else _NEEDS_SVD
            continue
        energy = _energy(stack[i][: rows * columns])
        if np.sqrt(energy) <= cutoffs[i].min():  # No singular value exceeds the Frobenius norm.
            ways[i] = _BELOW_CUTOFF
        elif memory.sizes[i] and _tracked(a, energy, Rule(cutoffs[i], is_soft, tolerance), i, memory, call, found):
            ways[i] = _TRACKED
        else:
            ways[i] = _IN_FULL if singular_values(a, rows > columns, room[i], reals[i], sigma[i]) else _NEEDS_SVD
            memory.sizes[i] = 0


@compiled
def _tracked(a: np.ndarray, energy: float, rule: Rule, i: int, memory: _Memory, call: int, found: _Found) -> bool:
    """Take tracking steps until one is accepted, or until they have cost as much as a full decomposition."""
    bases, sizes, is_left, spectra, pauses, resumes = memory
    outcome, budget = UNCONVERGED, bases.shape[1] // max(a.shape[0], a.shape[1])
    while outcome == UNCONVERGED and 0 < sizes[i] <= budget:
        budget -= sizes[i]
        outcome, sizes[i] = track(
            a, energy, rule, bases[i], sizes[i], is_left[i], spectra[i], found.room[i], found.sigma[i], call
        )
        is_left[i] = not is_left[i]
    if outcome == ACCEPTED:
        pauses[i] = 0
        return True
    resumes[i], pauses[i] = call + pauses[i], min(2 * pauses[i] + 2, _LONGEST_PAUSE)
    return False


@compiled
def _rebuild(
    start: int,
    stop: int,
    stack: np.ndarray,
    rows: int,
    columns: int,
    cutoffs: np.ndarray,
    is_soft: bool,
    memory: _Memory,
    call: int,
    found: _Found,
    gains: np.ndarray,
    shrunk: np.ndarray,
) -> None:
    """Multiply each singular value of the slices from `start` to `stop` by its gain."""
    ways, sigma, room, reals = found
    for i in range(start, stop):
        a, out = stack[i][: rows * columns].reshape(rows, columns), shrunk[i][: rows * columns].reshape(rows, columns)
        rank = gains.shape[1]
        while rank and gains[i, rank - 1] == 0:
            rank -= 1
        if ways[i] == _THREE_ROWS and rank:
            rebuild_three(a, room[i], reals[i], gains[i], out)
        elif ways[i] == _TRACKED and rank:
            left, right = factors_in(room[i], rank, rows, columns)
            for j in range(rank):
                scale(left[j], gains[i, j])
            gemm(left, ADJOINT, right, PLAIN, out)
        elif ways[i] == _IN_FULL:
            tridiagonal, long = stored(room[i], reals[i]), max(rows, columns)
            if not are_distinct(tridiagonal, rank):
                ways[i] = _NEEDS_SVD
                continue
            size = subspace_size(Rule(cutoffs[i], is_soft, 0.0), sigma[i], rank)
            size = size if size * long <= memory.bases.shape[1] and call >= memory.resumes[i] else 0
            if size or rank:
                basis = memory.bases[i][: size * long].reshape(size, long)
                _project(a, leading_vectors(tridiagonal, max(size, rank)), sigma[i], gains[i][:rank], basis, out)
                if size:
                    add_random_vectors(basis, size - 1, -1 - i)
                    for j in range(sigma.shape[1]):
                        memory.spectra[i, j] = sigma[i, j]
            memory.sizes[i], memory.is_left[i] = size, rows > columns


@compiled
def _project(
    a: np.ndarray, vectors: np.ndarray, sigma: np.ndarray, gains: np.ndarray, basis: np.ndarray, out: np.ndarray
) -> None:
    """Scale the parts of `a` along the singular `vectors` of its short side. Put those of the long side in `basis`."""
    tall, rank, short, long = a.shape[0] > a.shape[1], gains.size, sigma.size, basis.shape[1]
    one_square_factor_is_cheaper = short * (rank + long) < 2 * rank * long
    if basis.size == 0 and one_square_factor_is_cheaper:
        scaled = vectors.copy()
        for j in range(rank):
            scale(scaled[j], gains[j])
        factor = gemm(vectors, ADJOINT, scaled, PLAIN, np.empty((short, short), a.dtype))
        gemm(a.copy() if tall else factor, PLAIN, factor if tall else a.copy(), PLAIN, out)
        return
    parts = gemm(vectors, PLAIN, a, tall, basis if basis.size else np.empty((rank, long), a.dtype))
    for j in range(rank):
        scale(vectors[j], gains[j])
    if rank:
        left, right = (parts, vectors) if tall else (vectors, parts)
        gemm(left[:rank], ADJOINT, right[:rank], PLAIN, out)
    for j in range(len(basis)):
        scale(basis[j], 1 / max(sigma[j], np.sqrt(GRAM_NOISE) * sigma[0]))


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
