"""Work along one mode of a C-contiguous tensor, block by block, without forming its unfolding."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tjlc.methods.kernel.pool import Pool

R = TypeVar("R")


def fibres(tensor: np.ndarray, mode: int) -> np.ndarray:
    """A view with the modes before `mode` merged, and those after it."""
    return tensor.reshape(math.prod(tensor.shape[:mode]), tensor.shape[mode], -1)


def map_blocks(pool: Pool, kind: str, function: Callable[..., R], mode: int, *tensors: np.ndarray) -> list[R]:
    """Call `function` on matching blocks of `fibres` of each tensor. A block holds whole fibres."""
    return map_views(pool, kind, function, *(fibres(tensor, mode) for tensor in tensors))


def map_views(pool: Pool, kind: str, function: Callable[..., R], *views: np.ndarray) -> list[R]:
    """Do what `map_blocks` does, for views that `fibres` has made. The first of them sets the size of a block."""
    before, side, after = views[0].shape
    if before > 1:
        return pool.split(kind, lambda i, j: function(*(view[i:j] for view in views)), before, side * after)
    return pool.split(kind, lambda i, j: function(*(view[:, :, i:j] for view in views)), after, side)


def columns(block: np.ndarray) -> np.ndarray:
    """The block's fibres, one in each column. Those of the last mode stay where they are, in Fortran's order."""
    if block.shape[2] == 1:
        return block[:, :, 0].T
    return np.ascontiguousarray(block.swapaxes(0, 1)).reshape(block.shape[1], -1)


def mode_product(tensor: np.ndarray, mode: int, factors: list[np.ndarray], out: np.ndarray, pool: Pool) -> None:
    """Multiply every fibre along `mode` by each of `factors` in turn. Their product is square."""

    def multiply(block: np.ndarray, target: np.ndarray) -> None:
        _, side, after = block.shape
        product = block if after >= max(side // 2, 2) else columns(block)
        for factor in factors[:-1]:
            product = factor @ product
        if product.ndim == 3:
            np.matmul(factors[-1], product, out=target)
        else:
            put(factors[-1], product, target)

    map_blocks(pool, "products", multiply, mode, tensor, out)


def cross_gram(first: np.ndarray, second: np.ndarray, mode: int, pool: Pool) -> np.ndarray:
    """Return the mode's unfolding of `first` times the transpose of that of `second`, in float64."""
    parts = map_blocks(pool, "products", lambda a, b: columns(a) @ columns(b).T, mode, first, second)
    return np.asarray(np.sum(parts, axis=0, dtype=np.float64))


def put(factor: np.ndarray, coefficients: np.ndarray, block: np.ndarray) -> None:
    """Fill the block's fibres with the columns of `factor @ coefficients`."""
    before, side, after = block.shape
    if before == 1 or after == 1:
        np.matmul(factor, coefficients, out=block[0] if before == 1 else block[:, :, 0].T)
    else:
        block[...] = (factor @ coefficients).reshape(side, before, after).swapaxes(0, 1)
