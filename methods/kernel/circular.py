"""Circular differences (∇x)_j = x_{j+1} − x_j along a mode, and the linear system that they give t-CTV."""

import numpy as np

from tjlc.methods.kernel.modes import map_blocks, mode_product
from tjlc.methods.kernel.pool import Pool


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
    """I + Σ_n ∇_nᵀ∇_n. The Hartley transform diagonalises it in real arithmetic, and is its own inverse."""

    def __init__(self, shape: tuple[int, ...], modes: list[int], dtype: type, pool: Pool) -> None:
        self._bases, self._pool = {}, pool
        eigenvalues = np.ones((1,) * len(shape))
        for mode in modes:
            k, n = np.arange(shape[mode]), shape[mode]
            angles = 2 * np.pi / n * (np.outer(k, k) % n)
            self._bases[mode] = ((np.cos(angles) + np.sin(angles)) / np.sqrt(n)).astype(dtype)
            eigenvalues = eigenvalues + 4 * np.sin(np.pi * k / n).reshape(-1, *[1] * (len(shape) - mode - 1)) ** 2
        self._inverse: np.ndarray = (1 / eigenvalues).astype(dtype)
        self._spare: np.ndarray = np.empty(shape, dtype)

    def solve(self, target: np.ndarray) -> np.ndarray:
        """The solution, in the memory of `target`."""
        spare = self._spare
        for scale in (True, False):
            for mode, basis in self._bases.items():
                mode_product(target, mode, [basis], spare, self._pool)
                target, spare = spare, target
            if scale:
                target *= self._inverse
        return target
