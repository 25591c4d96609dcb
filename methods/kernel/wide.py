"""Shrink a wide mode unfolding in float32, block by block.

The Gram matrix gives the whole decomposition, and two short cuts spare most of its cost. While few singular values
survive, their vectors are tracked, as those of a Fourier slice are. Once all of them far exceed a nuclear norm's
threshold, the shrinkage is the threshold times U·Vᵀ, which hardly moves, and so serves for a few iterations.
"""

from functools import cache, partial

import numpy as np

from tjlc.methods.kernel import exact
from tjlc.methods.kernel.blas import ADJOINT, PLAIN
from tjlc.methods.kernel.fused import add_scaled
from tjlc.methods.kernel.hermitian import GRAM_NOISE
from tjlc.methods.kernel.modes import columns, fibres, map_blocks, map_views, mode_product, put
from tjlc.methods.kernel.penalties import LogComposite, Nuclear, Penalty
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.products import few_rows_gram, multiply, multiply_each
from tjlc.methods.kernel.simd import WIDTH

_NOISE = 1e-8  # summed in float64, the blocks' rounding errors average out to less than one float32 Gram matrix's
_FEW_ROWS = 6
_LEAST_RANK = 2  # NumPy multiplies a single column by a single row without BLAS, and slowly
_TRACKED_SHARE = 1 / 3  # of the side
_SPARE = 2.5  # vectors tracked for each live one; with 1.2, TJLC lost 0.04 dB on balloons
_REFRESH = 16  # iterations between Gram matrices, while tracking
_SLIGHT = 0.7  # of the least singular value; an old U·Vᵀ then errs by about this share of the tensor's move
_KEPT = 7  # further iterations for which it serves
_SAMPLE = 4096  # entries
_LEAP = 0.8  # standard deviations; TJLC's steps reach 0.6, and unrelated tensors are 1.4 apart


class Wide:
    """Shrinks one mode's unfolding, again and again. `track=False` always forms the Gram matrix."""

    def __init__(self, mode: int, track: bool, pool: Pool) -> None:
        self._mode, self._track, self._pool = mode, track, pool
        self._sigma = np.zeros(0)
        self._basis: np.ndarray | None = None
        self._polar: np.ndarray | None = None
        self._sample = np.zeros(1)
        self._age = 0
        _load_code()

    def __call__(self, tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        if out.dtype != np.float32 or not out.flags.c_contiguous or np.may_share_memory(tensor, out):
            values = self(tensor, penalty, result := np.empty(out.shape, np.float32))
            out[...] = result
            return values
        tensor = _single(tensor)
        self._age += 1
        if self._has_leapt(tensor):
            return self._in_full(tensor, penalty, out)
        if self._polar is not None and self._age <= _KEPT and self._is_slight(penalty):
            return self._subtract_polar(tensor, penalty, out)
        tracked = self._tracked(tensor, penalty, out) if self._age < _REFRESH else None
        return self._in_full(tensor, penalty, out) if tracked is None else tracked

    def _has_leapt(self, tensor: np.ndarray) -> bool:
        """Whether the tensor is too unlike the last for either short cut, to judge by a sample."""
        last, self._sample = self._sample, tensor.reshape(-1)[:: tensor.size // _SAMPLE | 1].astype(np.float64)
        with np.errstate(invalid="ignore"):
            return not np.linalg.norm(self._sample - last) <= _LEAP * self._sample.std() * np.sqrt(self._sample.size)

    def _in_full(self, tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        gram = np.zeros((tensor.shape[self._mode],) * 2)
        for part in map_blocks(self._pool, "products", _gram, self._mode, tensor):
            gram += part
        with self._pool.clock("decompositions"):
            try:
                squares, vectors = np.linalg.eigh(-gram)
            except np.linalg.LinAlgError:
                squares = vectors = np.full(1, np.nan)
        polar, self._age, self._basis, self._polar = self._polar, 0, None, None
        if not np.isfinite(squares).all():
            return exact.shrink_unfolding(tensor, self._mode, self._mode, penalty, out, self._pool)
        self._sigma = sigma = np.sqrt(np.maximum(-squares, -_NOISE * squares[0]))
        if self._is_slight(penalty):
            self._polar = np.empty_like(tensor) if polar is None else polar
            self._multiply(tensor, [(vectors / sigma) @ vectors.T], self._polar)
            return self._subtract_polar(tensor, penalty, out)

        values = penalty(sigma[None])
        live = values[0] > 0
        if isinstance(penalty, Nuclear | LogComposite):
            self._keep(vectors, values)
        if not live.any():
            out.fill(0)
            return values
        live[:_LEAST_RANK] = True
        vectors = vectors[:, live]
        scaled = vectors * (values[0, live] / sigma[live])
        self._multiply(tensor, [vectors.T, scaled] if 2 * live.sum() < live.size else [scaled @ vectors.T], out)
        return values

    def _multiply(self, tensor: np.ndarray, factors: list[np.ndarray], out: np.ndarray) -> None:
        mode_product(tensor, self._mode, [_single(factor) for factor in factors], out, self._pool)

    def _is_slight(self, penalty: Penalty) -> bool:
        if not (self._track and isinstance(penalty, Nuclear) and np.ndim(penalty.threshold) == 0):
            return False
        return bool(penalty.threshold < _SLIGHT * self._sigma[-1])

    def _subtract_polar(self, tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        assert isinstance(penalty, Nuclear) and self._polar is not None
        flat = (array.reshape(-1) for array in (tensor, self._polar, out))
        self._pool.split("element-wise", add_scaled, tensor.size, 1, np.float32(-penalty.threshold), *flat)
        return penalty(self._sigma[None])

    def _keep(self, vectors: np.ndarray, values: np.ndarray) -> None:
        """Track the live vectors and some spare ones, if they are few enough and all in the columns of `vectors`."""
        size = WIDTH * (round(_SPARE * _rank(values) + 7) // WIDTH + 1)
        fits = self._track and size <= min(_TRACKED_SHARE * len(vectors), vectors.shape[1])
        self._basis = _single(vectors[:, :size].T) if fits else None

    def _tracked(self, tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray | None:
        """With Y = basis·A, shrink the projection of A onto the rows of Y. None if that does not serve."""
        basis = self._basis
        if basis is None or not isinstance(penalty, Nuclear | LogComposite):
            return None
        size, source = len(basis), fibres(tensor, self._mode)
        projections = np.empty((len(source), source.shape[2], size), np.float32).swapaxes(1, 2)
        parts = map_views(self._pool, "products", partial(_project, basis), source, projections)
        image, energy = (np.sum(sums, axis=0, dtype=np.float64) for sums in zip(*parts, strict=True))
        with self._pool.clock("decompositions"):
            try:
                # Of Y·Yᵀ, this lower triangle takes each entry from the weaker vector's image, which has less error.
                whiten = np.linalg.inv(np.linalg.cholesky((basis @ image).T))
                vectors, found, rotation = np.linalg.svd(image @ whiten.T, full_matrices=False)
            except np.linalg.LinAlgError:
                return None
        # The smallest singular values keep their last shape, scaled to the energy outside the subspace.
        outside, tail = energy - np.sum(found**2), self._sigma[size:]
        if not outside > 30 * GRAM_NOISE * energy:
            return None
        sigma = np.concatenate([found, tail * np.sqrt(outside / np.sum(tail**2))])
        values = penalty(sigma[None])
        rank = _rank(values)
        if rank >= size:
            return None
        self._keep(vectors, values)
        if rank == 0:
            out.fill(0)
            return values
        rank = max(rank, _LEAST_RANK)
        left, right = _single(vectors[:, :rank] * values[0, :rank]), _single((rotation[:rank] @ whiten).T)
        map_views(self._pool, "products", partial(_restore, left, right), fibres(out, self._mode), projections)
        return values


@cache
def _load_code() -> None:
    """Compile now what only large tensors use, so that a warm-up on a small one leaves nothing for a timed solve."""
    square = np.ones((WIDTH, WIDTH), np.float32)
    multiply(square, PLAIN, square, PLAIN, square.copy())
    multiply_each(square, square[None], square[None].copy())
    few_rows_gram(square)
    add_scaled(0, 0, np.float32(1), square[0], square[0], square[0])


def _single(matrix: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix, np.float32)


def _rank(values: np.ndarray) -> int:
    return len(np.trim_zeros(values[0], "b"))


def _gram(block: np.ndarray) -> np.ndarray:
    matrix = block[0] if len(block) == 1 else columns(block)
    if len(matrix) <= _FEW_ROWS and matrix.shape[1] >= WIDTH:
        return few_rows_gram(np.ascontiguousarray(matrix))
    with np.errstate(over="ignore", invalid="ignore"):
        return matrix @ matrix.T


def _project(basis: np.ndarray, block: np.ndarray, out: np.ndarray) -> tuple[np.ndarray, float]:
    """For the block's fibres B: put the rows of Y = Bᵀ·basisᵀ in `out`, and return B·Y and the energy of B."""
    matrix, y = columns(block), out.swapaxes(1, 2).reshape(-1, len(basis))
    turned = not matrix.flags.c_contiguous
    stored = _single(matrix.T if turned else matrix)
    multiply(stored, PLAIN if turned else ADJOINT, _single(basis.T), PLAIN, y)
    image = multiply(stored, ADJOINT if turned else PLAIN, y, PLAIN, np.empty(basis.shape[::-1], np.float32))
    return image, float(np.vdot(stored, stored))


def _restore(left: np.ndarray, right: np.ndarray, block: np.ndarray, projections: np.ndarray) -> None:
    """Fill the block's fibres with the columns of left·(Y·right)ᵀ."""
    coefficients = projections.swapaxes(1, 2).reshape(-1, len(right)) @ right
    before, _, after = block.shape
    if before > 1 and after >= WIDTH:
        multiply_each(left, _single(coefficients.reshape(before, after, -1).swapaxes(1, 2)), block)
    else:
        put(left, coefficients.T, block)
