"""Shrink a wide mode unfolding A in float32, through its Gram matrix and without forming the unfolding.

No subspace is tracked here, because the spectrum of a wide matrix is so flat that tracking lags behind. There is one
short cut. Once every singular value exceeds a soft threshold τ, the result is A − τ·U·Vᵀ. The polar factor
U·Vᵀ moves by at most ‖ΔA‖/σ_min in the Frobenius norm, so it is used again for as long as that bound stays small. See
N. Higham, Functions of Matrices, SIAM 2008, chapter 8.
"""

import numpy as np

from tjlc.methods.kernel import exact
from tjlc.methods.kernel.jit import compiled
from tjlc.methods.kernel.modes import columns, map_blocks, mode_product
from tjlc.methods.kernel.penalties import Penalty, apply, cutoff_of
from tjlc.methods.kernel.pool import Pool

# The share of the largest eigenvalue below which the others are rounding noise. The blocks are summed in float64, so
# their errors average out to less than those of one float32 Gram matrix.
_NOISE = 1e-8
_LEAST_RANK = 2  # NumPy multiplies a single column by a single row without BLAS, and slowly.
_WELL_BELOW = 0.7  # The threshold must be under this share of the least singular value.
_TOLERANCE = 0.1  # This is the largest relative error of a polar factor that is used again.
_MOST_REUSES = 7
_SAMPLE = 8192


class Wide:
    """Shrinks one mode's unfolding, again and again. With `approximate=False` it always forms the Gram matrix."""

    def __init__(self, mode: int, approximate: bool, pool: Pool) -> None:
        self._mode, self._approximate, self._pool = mode, approximate, pool
        self._sigma = np.zeros(0)
        self._polar: np.ndarray | None = None
        self._places = self._sample = np.zeros(0, np.intp)
        self._reuses_left = 0
        # Only a large tensor needs this code. Loading it now lets a warm-up on a small one spare a timed solve.
        _add_scaled(0, 0, np.float32(0), *np.zeros((3, 1), np.float32))

    def __call__(self, tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        """Put the shrunk tensor in `out`, and return the new singular values."""
        tensor = tensor.copy() if np.may_share_memory(tensor, out) else tensor
        self._reuses_left -= 1
        level, is_soft = cutoff_of(penalty) or (0.0, False)
        threshold = float(level) if self._approximate and is_soft and np.ndim(level) == 0 else np.inf
        if self._reuses_left >= 0 and self._all_survive(threshold) and self._polar_error(tensor) < _TOLERANCE:
            return self._subtract_polar(tensor, threshold, out)

        self._reuses_left = 0
        if (vectors := self._decompose(tensor)) is None:
            return exact.shrink_unfolding(tensor, self._mode, self._mode, penalty, out, self._pool)
        if self._all_survive(threshold):
            self._keep_polar(tensor, vectors)
            return self._subtract_polar(tensor, threshold, out)
        values = apply(penalty, self._sigma[None])
        survives = (values[0] != 0) & (self._sigma > 0)
        if not survives.any():
            out.fill(0)
            return values
        survives[:_LEAST_RANK] = True
        vectors = vectors[:, survives]
        scaled = vectors * (values[0, survives] / self._sigma[survives])
        is_thin = 2 * survives.sum() < survives.size
        self._multiply(tensor, [vectors.T, scaled] if is_thin else [scaled @ vectors.T], out)
        return values

    def _decompose(self, tensor: np.ndarray) -> np.ndarray | None:
        """Find the singular values, and return the left singular vectors. Return None if the Gram matrix overflows."""
        gram = np.zeros((tensor.shape[self._mode],) * 2)
        for part in map_blocks(self._pool, "products", _gram, self._mode, tensor):
            gram += part
        with self._pool.clock("decompositions"):
            try:
                negated_squares, vectors = np.linalg.eigh(-gram)
            except np.linalg.LinAlgError:
                return None
        if not np.isfinite(negated_squares).all():
            return None
        self._sigma = np.sqrt(np.maximum(-negated_squares, -_NOISE * negated_squares[0]))
        return vectors

    def _multiply(self, tensor: np.ndarray, factors: list[np.ndarray], out: np.ndarray) -> None:
        mode_product(tensor, self._mode, [_single(factor) for factor in factors], out, self._pool)

    def _all_survive(self, threshold: float) -> bool:
        """Return whether the threshold lies well below every singular value."""
        return bool(threshold < _WELL_BELOW * self._sigma[-1])

    def _keep_polar(self, tensor: np.ndarray, vectors: np.ndarray) -> None:
        if self._polar is None:
            self._polar = np.empty_like(tensor)
            self._places = np.sort(np.random.default_rng(0).integers(tensor.size, size=_SAMPLE))
        self._multiply(tensor, [(vectors / self._sigma) @ vectors.T], self._polar)
        self._sample, self._reuses_left = tensor.take(self._places), _MOST_REUSES

    def _polar_error(self, tensor: np.ndarray) -> float:
        """Bound the relative error of the kept polar factor, with ‖ΔA‖ estimated from a random sample of entries."""
        with np.errstate(over="ignore", invalid="ignore"):
            moved = np.sqrt(tensor.size * np.mean((tensor.take(self._places) - self._sample) ** 2))
        return float(moved / self._sigma[-1] / np.sqrt(self._sigma.size))

    def _subtract_polar(self, tensor: np.ndarray, threshold: float, out: np.ndarray) -> np.ndarray:
        assert self._polar is not None
        flat = (array.reshape(-1) for array in (tensor, self._polar, out))
        self._pool.split("element-wise", _add_scaled, tensor.size, 1, np.float32(-threshold), *flat)
        return self._sigma[None] - threshold


@compiled
def _add_scaled(start: int, stop: int, factor: float, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    a, b, total = first[start:stop], second[start:stop], out[start:stop]
    for t in range(total.size):
        total[t] = a[t] + factor * b[t]


def _single(matrix: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix, np.float32)


def _gram(block: np.ndarray) -> np.ndarray:
    matrix = block[0] if len(block) == 1 else columns(block)
    with np.errstate(over="ignore", invalid="ignore"):
        return matrix @ matrix.T
