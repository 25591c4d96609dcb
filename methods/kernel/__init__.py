"""The numerical kernel under every method: the proximal maps of penalties on singular values."""

import math
from dataclasses import dataclass, field

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.methods.kernel import exact, fourier, transforms
from tjlc.methods.kernel.cosine import Cosines
from tjlc.methods.kernel.penalties import Penalty
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.slices import Slices
from tjlc.methods.kernel.tracking import TOLERANCE
from tjlc.methods.kernel.transforms import TRANSFORMS, Shrink, Transform
from tjlc.methods.kernel.wide import Wide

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

    def unfolding(self, shape: tuple[int, ...], p: int, q: int, transform: Transform = "dft") -> Shrink:
        """Return the shrinkage of the unfolding (p, q), with axes counted from 0.

        For p = q that is a mode unfolding, which has no transform. Otherwise the other axes are merged into tubes, and
        the slices are shrunk after a transform along those, as in `lrtc`. The DFT gives the half spectrum alone.
        """
        if not callable(transform) and transform not in TRANSFORMS:
            raise TjlcError(f"transform must be one of {', '.join(TRANSFORMS)} or a function, not {transform!r}.")
        length, rows, columns = exact.stack_shape(shape, p, q)
        rows_first = (q, p) if columns == 3 and not callable(transform) else (p, q)  # Three rows have a closed form.
        if self._is_fast and p == q and rows <= columns:
            return _in_c_order(Wide(p, self.approximates(shape), self.pool))
        if self._is_fast and p != q and transform in ("dft", "dct") and fourier.suits(length):
            return _in_c_order(self._pair(shape, *rows_first, fourier.Spectrum if transform == "dft" else Cosines))
        if p != q and transform != "dft":
            return transforms.of_pair(shape, *rows_first, transform, self.stack, self.pool)
        return lambda tensor, penalty, out: exact.shrink_unfolding(tensor, p, q, penalty, out, self.pool)

    def stack(self, shape: tuple[int, ...], complex_: bool = False, tolerance: float = TOLERANCE) -> Shrink:
        """Return the shrinkage of each matrix in a stack whose `shape` is (slices, rows, columns).

        `tolerance` is the largest residual that tracking accepts, as a share of the threshold.
        """
        if not self._is_fast:
            return lambda stack, penalty, out: exact.shrink_stack(stack, penalty, out, self.pool)
        count, rows, columns = shape
        dtype = np.complex64 if complex_ else np.float32
        slices = Slices(count, rows, columns, dtype, self.approximates(shape), self.pool, tolerance)

        def shrink(stack: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
            values = slices(stack.reshape(count, -1), penalty, out.reshape(count, -1))
            with self.pool.clock("element-wise"):
                out[~values.any(axis=1)] = 0
            return values

        return _in_c_order(shrink, dtype)

    def frontal(self, shape: tuple[int, ...], transform: str) -> Shrink:
        """Return the shrinkage of the frontal slices, after an unscaled "dft" or "dct" along each further mode."""
        if len(shape) <= 3:
            return self.unfolding(shape, 0, 1, transform if len(shape) == 3 else "dft")
        return transforms.of_frontal(shape, transform, self.stack, self.pool)

    def approximates(self, shape: tuple[int, ...]) -> bool:
        """Return whether short cuts are allowed on a tensor of this shape."""
        return self._is_fast and self.approximate and math.prod(shape) >= _TRACKED_FROM

    @property
    def _is_fast(self) -> bool:
        return self.compiled and self.dtype is np.float32

    def _pair(self, shape: tuple[int, ...], p: int, q: int, kind: type[fourier.Spectrum | Cosines]) -> Shrink:
        spectrum = kind(shape, p, q, self.pool)
        count, dtype = len(spectrum.slices), spectrum.slices.dtype.type
        slices = Slices(count, shape[p], shape[q], dtype, self.approximates(shape), self.pool)

        def shrink(tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
            spectrum.forward(tensor)
            values = slices(spectrum.slices, penalty, spectrum.slices)
            if values.any():
                spectrum.inverse(out, np.count_nonzero(values, axis=1) > 0)
            else:
                out.fill(0)
            return values

        return shrink


def _in_c_order(shrink: Shrink, dtype: type = np.float32) -> Shrink:
    """Let compiled code, which reads memory in C order, take arrays of any order and precision."""

    def converting(array: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
        result = out if out.dtype == dtype and out.flags.c_contiguous else np.empty(out.shape, dtype)
        values = shrink(np.ascontiguousarray(array, dtype), penalty, result)
        if result is not out:
            out[...] = result
        return values

    return converting
