"""Shrink a stack of float32 or complex64 matrices, touching only the singular vectors that survive.

Each slice keeps its live right singular vectors and a few spare ones from one iteration to the next. One step of
subspace iteration and a small Rayleigh-Ritz problem then replace the decomposition. What a step misses stays in the
ADMM multiplier, and so is found in the next. A slice is decomposed in full, through its Gram matrix, when the spare
vectors run out and when it is too full to gain. One with no survivor in sight is only looked at now and then.
"""

import numpy as np

from tjlc.methods.kernel import exact
from tjlc.methods.kernel.blas import ADJOINT, PLAIN
from tjlc.methods.kernel.hermitian import GRAM_NOISE, leading, separate, singular_values
from tjlc.methods.kernel.jit import compiled, uncounted
from tjlc.methods.kernel.penalties import LogComposite, Nuclear, Penalty, Rule, dead_below, shrink
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.products import multiply, orthonormalise, scale
from tjlc.methods.kernel.simd import lanes_of
from tjlc.methods.kernel.three import shrink_three

_TRACKED_SHARE = 0.55  # of the short side; a larger subspace costs as much as the full decomposition
_REFRESH = 32  # iterations between full decompositions, for the LC norm
_NAP = 4  # iterations between looks at a slice that has no survivor in sight
_MARGIN = 1.2  # a singular value is in sight if it would survive at this many times its size
_FAILED = -1


class Slices:
    """Shrinks `count` matrices of one shape, again and again. `track=False` always decomposes in full."""

    def __init__(self, count: int, rows: int, columns: int, dtype: type, track: bool, pool: Pool) -> None:
        short, long = sorted((rows, columns))
        capacity = int(short * _TRACKED_SHARE) if track and short >= 16 else 0
        self._shape = (rows, columns)
        self._bases: np.ndarray = np.empty((count, capacity, long), dtype)
        self._sizes = np.zeros(count, np.intp)
        self._spectra = np.zeros((count, short))
        self._calls = 0
        self._pool = pool

    def __call__(self, stack: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        """Shrink each row of `stack`, a matrix in C order, into `out`, which may be `stack`; return the new values.

        Where they are all zero, that row of `out` may be left as it was.
        """
        rows, columns = self._shape

        def matrices(flat: np.ndarray) -> np.ndarray:
            return flat[:, : rows * columns].reshape(-1, rows, columns)

        if not isinstance(penalty, Nuclear | LogComposite):
            return exact.shrink_stack(matrices(stack), penalty, matrices(out), self._pool)
        values = np.zeros(self._spectra.shape)
        state = (self._bases, self._sizes, self._spectra)
        arguments = (stack, out, rows, columns, penalty.rule(*values.shape), state, self._calls, values)
        self._pool.split("decompositions", _shrink_span, len(stack), 4 * rows * columns, *arguments)
        self._calls += 1
        for index in np.flatnonzero(self._sizes == _FAILED):
            (u,), (sigma,), (vh,) = exact.svd(matrices(stack)[index : index + 1])
            values[index] = penalty(np.broadcast_to(sigma.astype(np.float64), values.shape))[index]
            matrices(out)[index] = (u * values[index]) @ vh
            self._sizes[index] = 0
        return values


@uncounted
def _energy(a: np.ndarray) -> float:
    flat, total = a.view(np.float32), 0.0
    for start in range(0, flat.size, 2048):
        block, part = flat[start : start + 2048], np.float32(0)
        for t in range(block.size):
            part += block[t] * block[t]
        total += np.float64(part)
    return total


@compiled
def _jumps(rule: Rule) -> bool:
    """The LC norm's map jumps at its threshold, so the result depends on when each vector gets there. It is tracked
    with more spare vectors, and decomposed in full at intervals, for its weights read the smallest singular values."""
    return rule[1].size > 0


@compiled
def _wanted(rank: int, rule: Rule) -> int:
    """The size of the subspace to track around `rank` live vectors: a multiple of 4, which suits the products."""
    return (rank + rank // 6 + (10 if _jumps(rule) else 6)) // 4 * 4


@compiled
def _rebuild(left: np.ndarray, right: np.ndarray, sigma: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """From the live rows of Uᴴ and at least as many of ΣVᴴ, leave Vᴴ in `right` and the shrunk matrix in `out`."""
    rank, floor = left.shape[0], np.sqrt(GRAM_NOISE) * sigma[0]
    for j in range(right.shape[0]):
        scale(right[j], 1 / max(sigma[j], floor))
    for j in range(rank):
        scale(left[j], values[j])
    tall = out.shape[0] > out.shape[1]
    if rank:
        multiply(right[:rank] if tall else left, ADJOINT, left if tall else right[:rank], PLAIN, out)


@compiled
def _decompose(
    a: np.ndarray, out: np.ndarray, rule: Rule, index: int, basis: np.ndarray, sigma: np.ndarray, values: np.ndarray
) -> int:
    """Shrink by the full decomposition. Returns the size of the basis left to track, or _FAILED."""
    tall = a.shape[0] > a.shape[1]
    reduced, converged = singular_values(a, tall, sigma)
    if not converged:
        return _FAILED
    floor = np.sqrt(GRAM_NOISE) * sigma[0]
    rank = shrink(rule, index, sigma, sigma.size, floor, values)
    if not separate(reduced, rank):
        return _FAILED
    size = _wanted(rank, rule) if _wanted(rank, rule) <= basis.shape[0] else 0
    left, short, long = leading(reduced, max(size, rank)), sigma.size, basis.shape[1]
    if size == 0 and short * (rank + long) < 2 * rank * long:  # one square factor is then less work than two thin ones
        scaled = left.copy()
        for j in range(rank):
            scale(scaled[j], values[j] / max(sigma[j], floor))
        factor = multiply(left, ADJOINT, scaled, PLAIN, np.empty((short, short), a.dtype))
        multiply(a.copy() if tall else factor, PLAIN, factor if tall else a.copy(), PLAIN, out)
        return 0
    right = basis[:size] if size else np.empty((rank, long), a.dtype)
    if right.shape[0]:
        multiply(left, PLAIN, a, tall, right)
    _rebuild(left[:rank], right, sigma, values, out)
    return size


@compiled
def _far_from_living(rule: Rule, index: int, spectrum: np.ndarray, energy: float) -> bool:
    """Whether nothing would survive of a slice's last `spectrum`, grown to `energy` and then by a margin."""
    grown, before = np.empty(spectrum.size), 0.0
    for j in range(spectrum.size):
        before += spectrum[j] ** 2
    for j in range(spectrum.size):
        grown[j] = spectrum[j] * _MARGIN * np.sqrt(energy / before)
    return bool(shrink(rule, index, grown, grown.size, 0.0, np.empty(spectrum.size)) == 0)


@compiled
def _extend(basis: np.ndarray, size: int, seed: int) -> None:
    """Fill the rows of `basis` from `size` on with pseudo-random ones orthogonal to those before."""
    fresh = np.empty((basis.shape[0] - size, basis.shape[1]), basis.dtype)
    for i in range(fresh.shape[0]):
        for t in range(fresh.shape[1]):
            seed = (seed * 48271 + 1) & 0x7FFFFFFF
            fresh[i, t] = seed / 0x40000000 - 1
    overlap = multiply(fresh, PLAIN, basis[:size], ADJOINT, np.empty((fresh.shape[0], size), basis.dtype))
    multiply(overlap, PLAIN, basis[:size], PLAIN, basis[size:])
    for i in range(fresh.shape[0]):
        for t in range(fresh.shape[1]):
            basis[size + i, t] -= fresh[i, t]


@compiled
def _track(
    a: np.ndarray,
    out: np.ndarray,
    energy: float,
    rule: Rule,
    index: int,
    basis: np.ndarray,
    size: int,
    spectrum: np.ndarray,
    values: np.ndarray,
) -> int:
    """Shrink within the tracked subspace. Returns its next size, or 0, with `out` untouched, if it does not serve."""
    tall, short = a.shape[0] > a.shape[1], spectrum.size
    frame = multiply(basis[:size], PLAIN, a, not tall, np.empty((size, short), a.dtype))
    if not orthonormalise(frame):
        return 0
    projected = multiply(frame, PLAIN, a, tall, np.empty((size, basis.shape[1]), a.dtype))
    sigma = np.empty(short)
    reduced, converged = singular_values(projected, PLAIN, sigma)

    # The LC weights also read the smallest singular values. They keep the shape that the last full decomposition
    # found, scaled to the energy that now lies outside the subspace.
    outside, before = energy, 0.0
    for j in range(short):
        if j < size:
            outside -= sigma[j] ** 2
        else:
            before += spectrum[j] ** 2
    if not (converged and outside > 30 * GRAM_NOISE * energy and before > 0):
        return 0
    for j in range(size, short):
        sigma[j] = spectrum[j] * np.sqrt(outside / before)

    rank = shrink(rule, index, sigma, size, np.sqrt(GRAM_NOISE) * sigma[0], values)
    if rank >= size or not separate(reduced, rank):
        return 0
    for j in range(short):
        spectrum[j] = sigma[j]
    following = min(_wanted(rank, rule), basis.shape[0])
    rotation = leading(reduced, min(size, following))
    right = multiply(rotation, PLAIN, projected, PLAIN, basis[: len(rotation)])
    left = np.empty((rank, short), a.dtype)
    if rank:
        multiply(rotation[:rank], PLAIN, frame, PLAIN, left)
    _rebuild(left, right, sigma, values, out)
    if following > size:
        _extend(basis[:following], size, index + 7919 * size)
    return following


@compiled
def _shrink_span(
    start: int,
    stop: int,
    stack: np.ndarray,
    shrunk: np.ndarray,
    rows: int,
    columns: int,
    rule: Rule,
    state: tuple[np.ndarray, ...],
    calls: int,
    values: np.ndarray,
) -> None:
    bases, sizes, spectra = state
    for i in range(start, stop):
        a, out = stack[i][: rows * columns].reshape(rows, columns), shrunk[i][: rows * columns].reshape(rows, columns)
        if rows == 3 and columns >= lanes_of(a):
            sizes[i] = 0 if shrink_three(a, out, rule, i, spectra[i], values[i]) else _FAILED
            continue
        energy = _energy(stack[i][: rows * columns])
        if not np.isfinite(energy):
            sizes[i] = _FAILED
        elif energy > dead_below(rule, i) ** 2:  # no singular value exceeds the Frobenius norm
            size, turn = sizes[i], calls + i
            if size and _far_from_living(rule, i, spectra[i], energy):
                if turn % _NAP:
                    continue
            elif _jumps(rule) and turn % _REFRESH == 0:
                size = 0
            if size:
                size = _track(a, out, energy, rule, i, bases[i], size, spectra[i], values[i])
            sizes[i] = size if size else _decompose(a, out, rule, i, bases[i], spectra[i], values[i])
