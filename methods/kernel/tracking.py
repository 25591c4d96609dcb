"""Shrink a matrix within the singular subspace that its last version had, and check the error of doing so.

One step of subspace iteration and a Rayleigh-Ritz projection give approximate singular triplets (σ, u, v), the Ritz
triplets. They are exact triplets of a matrix that differs from the given one by their residuals A·v − σ·u. So the step
is accepted only if those residuals are small. See Y. Saad, Numerical Methods for Large Eigenvalue Problems, 2nd
edition, SIAM 2011: chapter 3 for the residual bounds, chapter 5 for subspace iteration and chapter 7 for the shift.

A residual cannot show a direction that is orthogonal to the whole subspace. So the last vector of each basis is a fresh
random one, through which such a direction comes to light.

Only soft thresholding is tracked while singular values survive. Any other penalty is tracked only while no singular
value is near its cutoff, so that the result is exactly zero. Its map may jump there, and may read the smallest singular
values, as the LC norm's weights do. At 99% missing TJLC amplifies small errors of that kind to tenths of a decibel.

The product that measures the residuals is also half of another step. It ends on the other side of the matrix, so the
tracked basis holds left and right singular vectors in turn.
"""

from typing import NamedTuple

import numpy as np

from tjlc.methods.kernel.blas import ADJOINT, PLAIN, gemm
from tjlc.methods.kernel.hermitian import GRAM_NOISE, are_distinct, leading_vectors, new_room, singular_values, stored
from tjlc.methods.kernel.jit import compiled, uncounted
from tjlc.methods.kernel.rows import orthonormalise, scale

ACCEPTED, UNCONVERGED, USELESS = range(3)
"""What became of a step: it gave the result, it may do so if it is repeated, or it cannot."""

TOLERANCE = 0.1
"""The largest residual that is accepted, as a share of the largest singular value that does not survive."""
_HOPELESS = 1.0  # A residual above this share means that the matrix has little to do with the last one.
_MARGIN = 1.2  # A vector is tracked if its singular value would survive at this many times its size.
_SPARE = 4  # At least this many more are tracked, up to a multiple of 4, which suits the products.
_SHIFT = 0.75  # This share of the least tracked eigenvalue makes a step the Chebyshev polynomial of degree 3.
_ABRUPT = 2.0  # If the part outside the subspace grows or shrinks by this factor, its old spectrum is not trusted.


class Rule(NamedTuple):
    """What tracking knows of the penalty on one slice, and how exact it must be."""

    cutoffs: np.ndarray
    """For each position, the value up to which a singular value becomes 0."""
    is_soft: bool
    tolerance: float


@uncounted
def _rank(rule: Rule, sigma: np.ndarray, factor: float, floor: float) -> int:
    """Return the position, from 1, of the last value that exceeds its cutoff when scaled and raised to `floor`."""
    rank = sigma.size
    while rank and max(factor * sigma[rank - 1], floor) <= rule.cutoffs[rank - 1]:
        rank -= 1
    return rank


@uncounted
def subspace_size(rule: Rule, sigma: np.ndarray, rank: int) -> int:
    """Return how many vectors to track for a slice with these singular values, of which `rank` survive. It may be 0."""
    near = max(rank, _rank(rule, sigma, _MARGIN, 0.0))
    return 0 if near and not rule.is_soft else int((near + _SPARE + 3) // 4 * 4)


@compiled
def factors_in(room: np.ndarray, count: int, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where in `room` the first `count` rows of two factors lie. A tracked matrix is leftᴴ·right."""
    middle = room.size // (rows + columns) * rows
    return room[: count * rows].reshape(count, rows), room[middle : middle + count * columns].reshape(count, columns)


@compiled
def track(
    a: np.ndarray,
    energy: float,
    rule: Rule,
    basis: np.ndarray,
    size: int,
    is_left: bool,
    spectrum: np.ndarray,
    room: np.ndarray,
    survivors: np.ndarray,
    seed: int,
) -> tuple[int, int]:
    """Take one step from the `size` vectors in `basis`, which are left singular vectors if `is_left`.

    Returns what became of the step, and the number of vectors that it leaves in `basis`, which are of the other side.
    An accepted step puts all singular values in `spectrum`, those that survive in `survivors`, and factors in `room`.
    """
    here, there = (a.shape[0], a.shape[1]) if is_left else (a.shape[1], a.shape[0])
    frame = gemm(basis[: size * here].reshape(size, here), PLAIN, a, not is_left, np.empty((size, there), a.dtype))
    if not orthonormalise(frame):
        return USELESS, 0
    projected = gemm(frame, PLAIN, a, is_left, np.empty((size, here), a.dtype))
    sigma, (reflectors, reals) = np.empty(spectrum.size), new_room(size, room)
    is_decomposed = singular_values(projected, PLAIN, reflectors, reals, sigma)
    if not (is_decomposed and _estimate_tail(sigma, size, spectrum, energy)):
        return USELESS, 0
    floor, tridiagonal = np.sqrt(GRAM_NOISE) * sigma[0], stored(reflectors, reals)
    rank = _rank(rule, sigma, 1.0, floor)
    following = subspace_size(rule, sigma, rank)
    if following == 0 or rank >= size or not are_distinct(tridiagonal, rank):
        return USELESS, 0

    kept = min(size, following)
    rotation = leading_vectors(tridiagonal, kept)
    left, right = factors_in(room, kept, a.shape[0], a.shape[1])
    vectors_here = gemm(rotation, PLAIN, projected, PLAIN, left if is_left else right)
    vectors_there = gemm(rotation, PLAIN, frame, PLAIN, np.empty((kept, there), a.dtype))
    for j in range(kept):
        scale(vectors_here[j], 1 / max(sigma[j], floor))
    images = gemm(vectors_here, PLAIN, a, not is_left, right if is_left else left)

    residuals, shift = np.empty(kept), _SHIFT * sigma[size - 2] ** 2
    for j in range(kept):
        residuals[j] = _advance(images[j], vectors_there[j], max(sigma[j], floor), shift, basis[j * there :])
    if following * max(here, there) > basis.size:
        following = 0
    else:
        add_random_vectors(basis[: following * there].reshape(following, there), kept - 1, seed)
    outcome = _judge(rule, sigma, rank, residuals)
    if outcome == ACCEPTED:
        for j in range(sigma.size):
            spectrum[j], survivors[j] = sigma[j], sigma[j] if j < rank else 0.0
    return outcome, following


@uncounted
def _estimate_tail(sigma: np.ndarray, size: int, spectrum: np.ndarray, energy: float) -> bool:
    """Fill `sigma` from `size` on with the last `spectrum`, scaled to the energy that lies outside the subspace.

    Returns False if the estimate cannot be trusted.
    """
    outside, before = energy, 0.0
    for j in range(sigma.size):
        if j < size:
            outside -= sigma[j] ** 2
        else:
            before += spectrum[j] ** 2
    if not (outside > 30 * GRAM_NOISE * energy and before / _ABRUPT**2 < outside < before * _ABRUPT**2):
        return False
    for j in range(size, sigma.size):
        sigma[j] = spectrum[j] * np.sqrt(outside / before)
    return True


@uncounted
def _advance(image: np.ndarray, vector: np.ndarray, sigma: float, shift: float, out: np.ndarray) -> float:
    """Return the residual ‖image − σ·vector‖, and put the next basis vector, image − (shift/σ)·vector, in `out`."""
    x, y, following = image.view(np.float32), vector.view(np.float32), out.view(np.float32)
    value, pull, total = np.float32(sigma), np.float32(shift / sigma), np.float32(0)
    to_unit_length = np.float32(1) / (value - pull)
    for t in range(x.size):
        total += (x[t] - value * y[t]) ** 2
        following[t] = (x[t] - pull * y[t]) * to_unit_length
    return float(np.sqrt(total))


@compiled
def _judge(rule: Rule, sigma: np.ndarray, rank: int, residuals: np.ndarray) -> int:
    """Accept a step if every surviving triplet is accurate, and no other would survive when raised by its error."""
    outcome, raised = ACCEPTED, sigma[: residuals.size].copy()
    for j in range(residuals.size):
        if not residuals[j] <= _HOPELESS * sigma[rank]:
            return USELESS
        excess = residuals[j] - rule.tolerance * sigma[rank]
        if excess > 0 and j < rank:
            outcome = UNCONVERGED
        raised[j] += max(excess, 0.0)
    margin = 1.0 if rule.is_soft else _MARGIN  # A value that is missed may cost another map a whole jump.
    return UNCONVERGED if _rank(rule, raised, margin, 0.0) > rank else outcome


@compiled
def add_random_vectors(basis: np.ndarray, size: int, seed: int) -> None:
    """Fill the rows of `basis` from `size` on with pseudo-random ones that are nearly orthogonal to those before."""
    fresh = np.empty((basis.shape[0] - size, basis.shape[1]), basis.dtype)
    seed = seed * 2654435761 + size  # This spreads neighbouring seeds apart.
    for i in range(fresh.shape[0]):
        for t in range(fresh.shape[1]):
            seed = (seed * 48271 + 1) & 0x7FFFFFFF
            fresh[i, t] = seed / 0x40000000 - 1
    overlap = gemm(fresh, PLAIN, basis[:size], ADJOINT, np.empty((fresh.shape[0], size), basis.dtype))
    gemm(overlap, PLAIN, basis[:size], PLAIN, basis[size:])
    for i in range(fresh.shape[0]):
        for t in range(fresh.shape[1]):
            basis[size + i, t] -= fresh[i, t]
