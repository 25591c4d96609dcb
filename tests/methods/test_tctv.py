import tracemalloc

import numpy as np
import pytest

from tjlc.methods import Kernel
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.tctv_operators import ScreenedLaplacian


@pytest.mark.parametrize("shape", [(9, 8, 5), (50_000, 3, 2), (2, 3, 20_011)])
def test_the_linear_system_is_solved_in_memory_proportional_to_the_tensor(shape):
    x = np.random.default_rng(0).standard_normal(shape)
    target = x + sum(2 * x - np.roll(x, 1, mode) - np.roll(x, -1, mode) for mode in (0, 2))
    with Pool(1) as pool:
        tracemalloc.start()
        solution = ScreenedLaplacian(shape, [0, 2], Kernel(np.float64, pool)).solve(target)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    np.testing.assert_allclose(solution, x, atol=1e-10)
    assert peak < 10 * x.nbytes + 2**20
