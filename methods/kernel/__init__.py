"""The numerical kernel under every method: the proximal maps of penalties on singular values."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy.fft

from tjlc.methods.kernel import exact, fourier
from tjlc.methods.kernel.penalties import Penalty
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.slices import Slices
from tjlc.methods.kernel.tracking import TOLERANCE
from tjlc.methods.kernel.wide import Wide

Shrink = Callable[[np.ndarray, Penalty, np.ndarray], np.ndarray]
"""`shrink(array, penalty, out)` fills `out` and returns the new singular values, shape (slices, R).

It may remember the last call's singular vectors, so each term of a model has its own."""

_TRACKED_FROM = 100_000  # A tensor with fewer entries is quick anyway, and is always decomposed in full.


@dataclass(frozen=True)
class Kernel:
    """What a method computes with: a dtype, threads, and the shrinkage operators for that precision.

    Attributes:
        dtype: `np.float32` or `np.float64`. In float64, every slice gets a full SVD.
        pool: The threads.
        approximate: Whether a shrinkage of a large tensor may start from its last result, where a check allows it.
        compiled: Whether to use compiled code. A tiny tensor is solved with NumPy alone.

    Examples:
        >>> with Pool(1) as pool:
        ...     matrix, out = np.diag([3.0, 1.0]), np.empty((2, 2))
        ...     shrink = Kernel(np.float64, pool).unfolding(matrix.shape, 0, 0)
        ...     shrink(matrix, lambda sigma: np.maximum(sigma - 2, 0), out)
        array([[1., 0.]])
    """

    dtype: type
    pool: Pool
    approximate: bool = field(default=True, kw_only=True)
    compiled: bool = field(default=True, kw_only=True)

    def unfolding(self, shape: tuple[int, ...], p: int, q: int) -> Shrink:
        """Return the shrinkage of the unfolding (p, q), with axes counted from 0.

        For p = q that is a mode unfolding. Otherwise it is the half spectrum of the pair's Fourier slices.
        """
        length, rows, columns = exact.stack_shape(shape, p, q)
        if self._is_fast and p == q and rows <= columns:
            return Wide(p, self._approximates(shape), self.pool)
        if self._is_fast and p != q and fourier.suits(length):
            return self._pair(shape, *((q, p) if columns == 3 else (p, q)))
        return lambda tensor, penalty, out: exact.shrink_unfolding(tensor, p, q, penalty, out, self.pool)

    def stack(self, shape: tuple[int, ...], complex_: bool = False, tolerance: float = TOLERANCE) -> Shrink:
        """Return the shrinkage of each matrix in a C-contiguous stack whose `shape` is (slices, rows, columns).

        `tolerance` is the largest residual that tracking accepts, as a share of the threshold.
        """
        if not self._is_fast:
            return lambda stack, penalty, out: exact.shrink_stack(stack, penalty, out, self.pool)
        count, rows, columns = shape
        dtype = np.complex64 if complex_ else np.float32
        slices = Slices(count, rows, columns, dtype, self._approximates(shape), self.pool, tolerance)

        def shrink(stack: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
            values = slices(stack.reshape(count, -1), penalty, out.reshape(count, -1))
            with self.pool.clock("element-wise"):
                out[~values.any(axis=1)] = 0
            return values

        return shrink

    def frontal(self, shape: tuple[int, ...], transform: str) -> Shrink:
        """Return the shrinkage of the frontal slices, after an unscaled "dft" or "dct" along each further mode."""
        if len(shape) == 2 or (len(shape) == 3 and transform == "dft"):
            return self.unfolding(shape, 0, 1)
        further, axes = shape[2:], tuple(range(len(shape) - 2))
        kept = (*further[:-1], further[-1] // 2 + 1) if transform == "dft" else further
        stacked = (math.prod(kept), *shape[:2])
        slices, workers = self.stack(stacked, transform == "dft"), self.pool.threads
        forward, inverse, scale = scipy.fft.rfftn, scipy.fft.irfftn, 1.0
        if transform == "dct":
            forward, inverse = partial(scipy.fft.dctn, norm="ortho"), partial(scipy.fft.idctn, norm="ortho")
            scale = math.sqrt(math.prod(further))

        def shrink(tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
            with self.pool.clock("transforms"):
                stack = forward(np.moveaxis(tensor, (0, 1), (-2, -1)), axes=axes, workers=workers).reshape(stacked)
                stack *= scale
            values = slices(stack, penalty, stack)
            with self.pool.clock("transforms"):
                restored = inverse(stack.reshape(*kept, *shape[:2]), s=further, axes=axes, workers=workers)
                np.multiply(np.moveaxis(restored, (-2, -1), (0, 1)), 1 / scale, out=out)
            return values

        return shrink

    @property
    def _is_fast(self) -> bool:
        return self.compiled and self.dtype is np.float32

    def _approximates(self, shape: tuple[int, ...]) -> bool:
        return self.approximate and math.prod(shape) >= _TRACKED_FROM

    def _pair(self, shape: tuple[int, ...], p: int, q: int) -> Shrink:
        spectrum = fourier.Spectrum(shape, p, q, self.pool)
        slices = Slices(len(spectrum.slices), shape[p], shape[q], np.complex64, self._approximates(shape), self.pool)

        def shrink(tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
            spectrum.forward(tensor)
            values = slices(spectrum.slices, penalty, spectrum.slices)
            if values.any():
                spectrum.inverse(out, np.count_nonzero(values, axis=1) > 0)
            else:
                out.fill(0)
            return values

        return shrink
