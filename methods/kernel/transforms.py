"""Shrink the slices of a tensor after a transform along its tubes, by SciPy or by a matrix."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import scipy.fft

from tjlc.base.errors import TjlcError
from tjlc.methods.kernel import exact
from tjlc.methods.kernel.penalties import Penalty
from tjlc.methods.kernel.pool import Pool

Shrink = Callable[[np.ndarray, Penalty, np.ndarray], np.ndarray]
"""`shrink(array, penalty, out)` fills `out` and returns the new singular values, shape (slices, R).

It may remember the last call's singular vectors, so each term of a model has its own."""

Transform = str | Callable[[np.ndarray], np.ndarray]
"""A name in `TRANSFORMS`, or a function from an unfolding of shape (rows, columns, n) to a unitary matrix of n×n."""

TRANSFORMS = ("dft", "dct", "pca")

_StackShrink = Callable[[tuple[int, ...], bool], Shrink]
_Inverse = Callable[[np.ndarray], np.ndarray]
_ORTHOGONALITY = 1e-3  # The largest relative error that a user's matrix may have.


def of_pair(shape: tuple[int, ...], p: int, q: int, transform: Transform, stack: _StackShrink, pool: Pool) -> Shrink:
    """Return the shrinkage of the unfolding (p, q). The transform is multiplied by √n, like the unscaled DFT."""
    length, rows, columns = exact.stack_shape(shape, p, q)
    forward = partial(_own, transform) if callable(transform) else {"dct": _cosine, "pca": _principal}[transform]
    shrink_slices = cache(lambda count, complex_: stack((count, rows, columns), complex_))
    scale = math.sqrt(length)

    def shrink(tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        with pool.clock("transforms"):
            tubes = exact.unfold(tensor, p, q)
            slices, inverse = forward(tubes, scale)
            slices = np.ascontiguousarray(slices).reshape(-1, rows, columns)
        values = shrink_slices(len(slices), np.iscomplexobj(slices))(slices, penalty, slices)
        with pool.clock("transforms"):
            exact.fold(inverse(slices.reshape(len(slices), -1)), p, q, out)
        return values

    return shrink


def _by_matrix(matrix: np.ndarray, tubes: np.ndarray, scale: float) -> tuple[np.ndarray, _Inverse]:
    """Multiply each tube by a matrix with orthonormal rows. Return the slices, and the function that undoes that."""
    matrix = matrix.astype(np.result_type(tubes.dtype, np.complex64) if np.iscomplexobj(matrix) else tubes.dtype)
    slices = (matrix * scale) @ tubes.reshape(len(tubes), -1)
    return slices, lambda shrunk: ((matrix.conj().T / scale) @ shrunk).real


def _cosine(tubes: np.ndarray, scale: float) -> tuple[np.ndarray, _Inverse]:
    slices = scipy.fft.dct(tubes, axis=0, norm="ortho") * scale
    return slices, lambda shrunk: scipy.fft.idct(shrunk / scale, axis=0, norm="ortho", overwrite_x=True)


def _principal(tubes: np.ndarray, scale: float) -> tuple[np.ndarray, _Inverse]:
    """If there are fewer tubes than samples in a tube, the further components are 0, and are left out."""
    flat = tubes.reshape(len(tubes), -1).astype(np.float64)
    if not np.isfinite(flat).all():
        raise TjlcError(exact.DIVERGED)
    is_long = flat.shape[0] > flat.shape[1]
    vectors = np.linalg.eigh(flat.T @ flat if is_long else flat @ flat.T)[1][:, ::-1]
    return _by_matrix((np.linalg.qr(flat @ vectors)[0] if is_long else vectors).T, tubes, scale)


def _own(transform: Callable[[np.ndarray], np.ndarray], tubes: np.ndarray, scale: float) -> tuple[np.ndarray, _Inverse]:
    length, unfolding = len(tubes), np.moveaxis(tubes, 0, -1).astype(np.float64)
    matrix = np.asarray(transform(unfolding))
    if matrix.shape != (length, length) or matrix.dtype.kind not in "biufc":
        raise TjlcError(
            f"the transform was given an unfolding of shape {unfolding.shape}, and returned {matrix.dtype} of shape "
            f"{matrix.shape}. It must return a matrix of {length}×{length}, by which each tube is multiplied."
        )
    probe = np.random.default_rng(0).standard_normal((length, 4))
    if not np.linalg.norm(matrix.conj().T @ (matrix @ probe) - probe) <= _ORTHOGONALITY * np.linalg.norm(probe):
        raise TjlcError(
            "the transform's matrix is not orthogonal or unitary, so shrinking its slices is no proximal map. Make its "
            'rows orthonormal, for example with numpy.linalg.qr, or with norm="ortho" in scipy.fft.'
        )
    return _by_matrix(matrix, tubes, scale)


def of_frontal(shape: tuple[int, ...], transform: str, stack: _StackShrink, pool: Pool) -> Shrink:
    """Return the shrinkage of the frontal slices, after an unscaled "dft" or "dct" along each further mode."""
    further, axes = shape[2:], tuple(range(len(shape) - 2))
    kept = (*further[:-1], further[-1] // 2 + 1) if transform == "dft" else further
    stacked = (math.prod(kept), *shape[:2])
    slices, workers = stack(stacked, transform == "dft"), pool.threads
    forward, inverse, scale = scipy.fft.rfftn, scipy.fft.irfftn, 1.0
    if transform == "dct":
        forward, inverse = partial(scipy.fft.dctn, norm="ortho"), partial(scipy.fft.idctn, norm="ortho")
        scale = math.sqrt(math.prod(further))

    def shrink(tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        with pool.clock("transforms"):
            spectrum = forward(np.moveaxis(tensor, (0, 1), (-2, -1)), axes=axes, workers=workers).reshape(stacked)
            spectrum *= scale
        values = slices(spectrum, penalty, spectrum)
        with pool.clock("transforms"):
            restored = inverse(spectrum.reshape(*kept, *shape[:2]), s=further, axes=axes, workers=workers)
            np.multiply(np.moveaxis(restored, (-2, -1), (0, 1)), 1 / scale, out=out)
        return values

    return shrink
