"""The exact path: SciPy's transforms and one full SVD for each slice."""

import math

import numpy as np
import scipy.fft
import scipy.linalg

from tjlc.base.errors import TjlcError
from tjlc.methods.kernel.penalties import Penalty, apply
from tjlc.methods.kernel.pool import Pool, spans

DIVERGED = "the iterates are no longer finite. Keep normalize=True, or bring the parameters nearer their defaults."


def unfold(tensor: np.ndarray, p: int, q: int) -> np.ndarray:
    """The unfolding (p, q) as a stack of matrices: one for p = q, else one for each index of the merged modes."""
    return tensor.transpose(_axes(tensor.ndim, p, q)).reshape(stack_shape(tensor.shape, p, q))


def fold(stack: np.ndarray, p: int, q: int, out: np.ndarray) -> None:
    """Undo `unfold` into `out`."""
    view = out.transpose(_axes(out.ndim, p, q))
    view[...] = stack.reshape(view.shape)


def stack_shape(shape: tuple[int, ...], p: int, q: int) -> tuple[int, int, int]:
    """The shape that `unfold` gives."""
    rest = math.prod(side for axis, side in enumerate(shape) if axis not in (p, q))
    return (1, shape[p], rest) if p == q else (rest, shape[p], shape[q])


def _axes(order: int, p: int, q: int) -> list[int]:
    rest = [axis for axis in range(order) if axis not in (p, q)]
    return [p, *rest] if p == q else [*reversed(rest), p, q]  # merged with the lowest mode fastest


def svd(stack: np.ndarray) -> tuple[np.ndarray, ...]:
    """Thin SVDs of a stack, by QR iteration where divide and conquer does not converge."""
    if not np.isfinite(stack).all():
        raise TjlcError(DIVERGED)
    try:
        return tuple(np.linalg.svd(stack, full_matrices=False))
    except np.linalg.LinAlgError:
        factors = [scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd") for matrix in stack]
        return tuple(np.stack(factor) for factor in zip(*factors, strict=True))


def shrink_stack(stack: np.ndarray, penalty: Penalty, out: np.ndarray, pool: Pool) -> np.ndarray:
    """Apply `penalty` to the singular values of each matrix; return the new values. `out` may be `stack`."""
    parts = [slice(*span) for span in spans(len(stack), stack[0].size)]
    factors = pool.split("decompositions", lambda start, stop: svd(stack[start:stop]), len(stack), stack[0].size)
    values = apply(penalty, np.concatenate([sigma for _, sigma, _ in factors]))

    def rebuild(task: int) -> None:
        u, sigma, vh = factors[task]
        with pool.clock("products"):
            out[parts[task]] = (u * values[parts[task], None, :].astype(sigma.dtype)) @ vh

    pool.map(rebuild, range(len(parts)))
    return values


def shrink_unfolding(tensor: np.ndarray, p: int, q: int, penalty: Penalty, out: np.ndarray, pool: Pool) -> np.ndarray:
    """Apply `penalty` to the Fourier slices of the unfolding (p, q); return the new singular values."""
    with pool.clock("transforms"):
        stack = unfold(tensor, p, q)
        slices = scipy.fft.rfft(stack, axis=0) if len(stack) > 1 else stack.copy()
    values = shrink_stack(slices, penalty, slices, pool)
    with pool.clock("transforms"):
        fold(scipy.fft.irfft(slices, len(stack), axis=0) if len(stack) > 1 else slices, p, q, out)
    return values
