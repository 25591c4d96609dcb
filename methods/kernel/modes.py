"""Work along one mode of a C-contiguous tensor, block by block, without forming its unfolding."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tjlc.methods.kernel import exact
from tjlc.methods.kernel.penalties import Penalty
from tjlc.methods.kernel.pool import Pool

R = TypeVar("R")


def fibres(tensor: np.ndarray, mode: int) -> np.ndarray:
    """A view with the modes before `mode` merged, and those after it."""
    return tensor.reshape(math.prod(tensor.shape[:mode]), tensor.shape[mode], -1)


def map_blocks(pool: Pool, kind: str, function: Callable[..., R], mode: int, *tensors: np.ndarray) -> list[R]:
    """Call `function` on matching blocks of `fibres` of each tensor. A block holds whole fibres."""
    views = [fibres(tensor, mode) for tensor in tensors]
    before, side, after = views[0].shape
    if before > 1:
        return pool.split(kind, lambda i, j: function(*(view[i:j] for view in views)), before, side * after)
    return pool.split(kind, lambda i, j: function(*(view[:, :, i:j] for view in views)), after, side)


def _columns(block: np.ndarray) -> np.ndarray:
    return block.transpose(1, 0, 2).reshape(block.shape[1], -1)


def mode_product(tensor: np.ndarray, mode: int, factors: list[np.ndarray], out: np.ndarray, pool: Pool) -> None:
    """Multiply every fibre along `mode` by each of `factors` in turn. Their product is square."""

    def multiply(block: np.ndarray, target: np.ndarray) -> None:
        before, side, after = block.shape
        if after == 1:
            block, target = block[:, :, 0].T, target[:, :, 0].T
        narrow = 1 < after < side // 2  # one product of gathered columns then beats one for each matrix
        product = _columns(block) if narrow else block
        for factor in factors[:-1]:
            product = factor @ product
        if narrow:
            target[...] = (factors[-1] @ product).reshape(side, before, after).transpose(1, 0, 2)
        else:
            np.matmul(factors[-1], product, out=target)

    map_blocks(pool, "products", multiply, mode, tensor, out)


def shrink_mode(tensor: np.ndarray, mode: int, penalty: Penalty, out: np.ndarray, pool: Pool) -> np.ndarray:
    """Apply `penalty` to a wide mode unfolding through its Gram matrix; return the new singular values."""

    def gram_of(block: np.ndarray) -> np.ndarray:
        matrix = _columns(block)
        with np.errstate(over="ignore", invalid="ignore"):
            return matrix @ matrix.T

    gram = np.zeros((tensor.shape[mode],) * 2)
    for part in map_blocks(pool, "products", gram_of, mode, tensor):
        gram += part
    with pool.clock("decompositions"):
        try:
            squares, vectors = np.linalg.eigh(-gram)
        except np.linalg.LinAlgError:
            squares = vectors = np.full(1, np.nan)
    if not np.isfinite(squares).all():
        return exact.shrink_unfolding(tensor, mode, mode, penalty, out, pool)
    # Summed in float64, the blocks' rounding errors average out to less than those of one float32 Gram matrix.
    sigma = np.sqrt(np.maximum(-squares, -1e-8 * squares[0]))
    values = penalty(sigma[None])
    live = values[0] > 0
    vectors = vectors[:, live]
    scaled = vectors * (values[0, live] / sigma[live])
    factors = [vectors.T, scaled] if 2 * live.sum() < live.size else [scaled @ vectors.T]
    if live.any():
        mode_product(tensor, mode, [np.ascontiguousarray(factor, tensor.dtype) for factor in factors], out, pool)
    else:
        out.fill(0)
    return values
