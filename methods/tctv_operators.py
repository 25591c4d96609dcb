"""Circular differences (∇x)_j = x_{j+1} − x_j along a mode, and the linear system that they give t-CTV."""

import numpy as np
import scipy.fft

from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.modes import map_blocks, mode_product
from tjlc.methods.kernel.pool import Pool

_DENSE_UP_TO = 512  # Up to this side, a product with the transform's matrix is about as quick as the FFT, or quicker.


def add_difference(tensor: np.ndarray, mode: int, total: np.ndarray, pool: Pool) -> None:
    """`total += ∇ tensor`."""

    def add(x: np.ndarray, out: np.ndarray) -> None:
        out -= x
        out[:, :-1] += x[:, 1:]
        out[:, -1] += x[:, 0]

    map_blocks(pool, "element-wise", add, mode, tensor, total)


def add_adjoint_difference(
    shrunk: np.ndarray, dual: np.ndarray, decay: float, mode: int, total: np.ndarray, pool: Pool
) -> None:
    """`dual = decay·(dual − shrunk)`, then `total += ∇ᵀ(shrunk − dual)`. `shrunk` is overwritten."""

    def add(g: np.ndarray, u: np.ndarray, out: np.ndarray) -> None:
        u -= g
        u *= decay
        g -= u
        out -= g
        out[:, 1:] += g[:, :-1]
        out[:, 0] += g[:, -1]

    map_blocks(pool, "element-wise", add, mode, shrunk, dual, total)


class ScreenedLaplacian:
    """The operator I + Σ_n ∇_nᵀ∇_n. The Hartley transform, which is real and its own inverse, diagonalises it."""

    def __init__(self, shape: tuple[int, ...], modes: list[int], kernel: Kernel) -> None:
        self._modes, self._kernel = modes, kernel
        self._matrices: dict[int, np.ndarray] = {}
        eigenvalues = np.ones((1,) * len(shape))
        for mode in modes:
            k, n = np.arange(shape[mode]), shape[mode]
            if n <= _DENSE_UP_TO:
                self._matrices[mode] = _hartley(np.eye(n), 0).astype(kernel.dtype)
            eigenvalues = eigenvalues + 4 * np.sin(np.pi * k / n).reshape(-1, *[1] * (len(shape) - mode - 1)) ** 2
        self._inverse: np.ndarray = (1 / eigenvalues).astype(kernel.dtype)
        self._spare: np.ndarray = np.empty(shape, kernel.dtype)

    def solve(self, target: np.ndarray) -> np.ndarray:
        """Solve the linear system, and return the solution in the memory of `target`."""
        spare = self._spare
        for scale in (True, False):
            for mode in self._modes:
                self._transform(target, mode, spare)
                target, spare = spare, target
            if scale:
                target *= self._inverse
        return target

    def _transform(self, tensor: np.ndarray, mode: int, out: np.ndarray) -> None:
        def by_fft(block: np.ndarray, result: np.ndarray) -> None:
            result[...] = _hartley(block, 1)

        if mode in self._matrices:
            mode_product(tensor, mode, [self._matrices[mode]], out, self._kernel.pool)
        else:
            map_blocks(self._kernel.pool, "transforms", by_fft, mode, tensor, out)


def _hartley(array: np.ndarray, axis: int) -> np.ndarray:
    spectrum = scipy.fft.fft(array, axis=axis, norm="ortho")
    return spectrum.real - spectrum.imag
