"""The paper's theorems, observed on a small tensor: the iterates are bounded, and the steps and residuals vanish."""

import numpy as np
import pytest

import tjlc

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("shape", [(14, 12, 8), (9, 8, 3, 6)])
@pytest.mark.parametrize("weights", ["relative", "absolute"])
def test_tjlc_stays_bounded_and_settles_as_fast_as_its_penalty_grows(shape, weights, smooth):
    truth, mask, largest = smooth(shape, 0.02), tjlc.random_mask(shape, 0.6), []

    def watch(progress):
        largest.append(np.abs(progress.tensor()).max())

    settings = {"tau": 100, "eta": 1.1, "nu": 1, "weights": weights, "max_iter": 240, "tol": 0}
    result = tjlc.complete(truth, mask, precision="double", callback=watch, **settings)
    assert max(largest) < 2 * np.abs(truth).max()
    for name in ("change", "residual"):
        values = np.array(result.history[name])
        assert values[-1] < 1e-7 < 1e-2 < values.max()
        # With bounded multipliers each is at most a constant over the penalty, so the steps have a finite sum.
        scaled = values * 1.1 ** np.arange(240)
        assert scaled[160:].max() < 2 * scaled[:160].max()
