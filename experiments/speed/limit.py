"""How fast this machine can multiply and move numbers, and how much of each a solve cannot do without."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from tjlc.methods import Kernel
from tjlc.methods.kernel.exact import stack_shape
from tjlc.methods.kernel.penalties import Penalty
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.kernel.transforms import Shrink, Transform

_TRIES = 10


def _mean_seconds(work: Callable[[], object]) -> float:
    work()
    start = time.perf_counter()
    for _ in range(_TRIES):
        work()
    return (time.perf_counter() - start) / _TRIES


def rates(threads: int, scale: float = 1.0) -> tuple[float, float]:
    """Flops a second in a large float32 product, and bytes a second in a sum of two long arrays."""
    matrix = np.ones((round(1500 * scale) + 1,) * 2, np.float32)
    with threadpool_limits(threads):
        flops = 2 * len(matrix) ** 3 / _mean_seconds(lambda: matrix @ matrix)
    arrays = np.ones((3, round(25_000_000 * scale)), np.float32)

    def add(start: int, stop: int) -> None:
        first, second, total = arrays[:, start:stop]
        np.add(first, second, out=total)

    with Pool(threads) as pool:
        seconds = _mean_seconds(lambda: pool.split("", add, arrays.shape[1], 1))
    return flops, arrays.nbytes / seconds


@dataclass(frozen=True)
class Counting(Kernel):
    """A kernel that notes the least work of each shrinkage of an unfolding, and of its share of the ADMM update.

    That is one step of subspace iteration on exactly the surviving vectors: three products, and no eigenproblem.
    """

    work: list[tuple[float, float]] = field(default_factory=list)
    """Flops and bytes."""

    def unfolding(self, shape: tuple[int, ...], p: int, q: int, transform: Transform = "dft") -> Shrink:
        shrink, (length, rows, columns) = super().unfolding(shape, p, q, transform), stack_shape(shape, p, q)
        entries = math.prod(shape)
        transforms = 2 * 2.5 * entries * math.log2(length)
        # A mode reads twice and writes once, a pair reads and writes its tensor and its slices, and the update adds 3.
        passes = (3 if p == q else 4) + 3

        def counted(tensor: np.ndarray, penalty: Penalty, out: np.ndarray) -> np.ndarray:
            values = shrink(tensor, penalty, out)
            products = 3 * (2 if p == q else 8) * rows * columns * np.count_nonzero(values)
            self.work.append((transforms + products, passes * tensor.nbytes))
            return values

        return counted
