"""Orthogonal transforms that act along each axis in turn."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import scipy.fft

Basis = np.ndarray | Literal["cosine", "identity"]
"""An orthogonal matrix with a basis vector in each column, or the name of one."""

_DENSE_UP_TO = 256  # along a shorter axis, a matrix product is quicker than a fast transform


def along(matrix: np.ndarray, tensor: np.ndarray, axis: int) -> np.ndarray:
    """Multiply each fibre of `tensor` along `axis` by `matrix`."""
    side, shape = tensor.shape[axis], (*tensor.shape[:axis], len(matrix), *tensor.shape[axis + 1 :])
    if axis == tensor.ndim - 1:
        return (tensor.reshape(-1, side) @ matrix.T).reshape(shape)
    return (matrix @ tensor.reshape(math.prod(tensor.shape[:axis]), side, -1)).reshape(shape)


class Transform:
    """To and from coefficients in a product of bases."""

    def __init__(self, bases: Sequence[Basis], shape: tuple[int, ...], dtype: type | np.dtype) -> None:
        self._matrices: dict[int, np.ndarray] = {}
        self._fast = []
        for axis, (basis, side) in enumerate(zip(bases, shape, strict=True)):
            if isinstance(basis, np.ndarray):
                self._matrices[axis] = np.ascontiguousarray(basis, dtype)
            elif basis == "cosine" and side > _DENSE_UP_TO:
                self._fast.append(axis)
            elif basis == "cosine":
                self._matrices[axis] = scipy.fft.dct(np.eye(side), norm="ortho").astype(dtype)

    def forward(self, tensor: np.ndarray) -> np.ndarray:
        for axis, matrix in self._matrices.items():
            tensor = along(matrix.T, tensor, axis)
        return scipy.fft.dctn(tensor, axes=self._fast, norm="ortho") if self._fast else tensor

    def inverse(self, tensor: np.ndarray) -> np.ndarray:
        for axis, matrix in self._matrices.items():
            tensor = along(matrix, tensor, axis)
        return scipy.fft.idctn(tensor, axes=self._fast, norm="ortho") if self._fast else tensor

    def filter(self, tensor: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """Multiply each coefficient of `tensor` by its gain."""
        return self.inverse(self.forward(tensor) * gains)
