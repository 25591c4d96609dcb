"""SAM, RSE, RMSE, MAE and MAPE, against other libraries and against plain loops."""

import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cosine
from skimage.metrics import mean_squared_error, normalized_root_mse

from tjlc.metrics import INDICES
from tjlc.metrics.core.comparison import Comparison
from tjlc.metrics.core.scores import measure


def scores(truth, estimate, mask):
    comparison = Comparison(truth, estimate, 7.0, ~mask & ~np.isnan(truth))
    return {name: each.value for name, each in measure(comparison, INDICES[4:9]).items()}


@given(st.integers(0, 10**6), st.sampled_from([(6, 5, 4), (5, 4, 3, 2)]), st.sampled_from([1e-6, 1, 3000]))
def test_each_index_agrees_with_an_independent_form(seed, shape, scale):
    rng = np.random.default_rng(seed)
    truth = scale * rng.integers(-3, 9, shape).astype(float)
    estimate, mask = truth + scale * rng.standard_normal(shape), rng.random(shape) < 0.3
    truth[0, 0], estimate[1, 1], truth[2, 2] = 0, 0, np.nan
    truth[rng.random(shape) < 0.05] = np.nan
    known = ~np.isnan(truth)
    pairs = [(truth[at], estimate[at]) for at in np.ndindex(shape) if known[at] and not mask[at]]
    spectra = [(truth[at][known[at]], estimate[at][known[at]]) for at in np.ndindex(shape[:2])]
    angles = [math.degrees(math.acos(1 - cosine(a, b))) if any(b) else 90 for a, b in spectra if any(a)]
    assert scores(truth, estimate, mask) == pytest.approx(
        {
            "sam": statistics.mean(angles),
            "rse": normalized_root_mse(truth[known], estimate[known], normalization="euclidean"),
            "rmse": math.sqrt(mean_squared_error(*np.transpose(pairs))),
            "mae": statistics.mean(abs(a - b) for a, b in pairs),
            "mape": statistics.mean(100 * abs((a - b) / a) for a, b in pairs if a),
        },
        rel=1e-7,
        abs=0,
    )


def test_a_tiny_angle_keeps_its_digits():
    truth, estimate = np.array([[[1.0, 0]]]), np.array([[[5, 5e-10]]])
    assert scores(truth, estimate, truth > 0)["sam"] == pytest.approx(math.degrees(1e-10), rel=1e-9, abs=0)


@pytest.mark.filterwarnings("error")
def test_an_index_without_meaning_is_nan():
    zeros, ones = np.zeros((3, 3, 2)), np.ones((3, 3, 2))

    def undefined(*arrays):
        return {name for name, value in scores(*arrays).items() if math.isnan(value)}

    assert undefined(zeros, ones, zeros > 0) == {"sam", "rse", "mape"}
    assert undefined(ones, ones, ones > 0) == {"rmse", "mae", "mape"}
    assert undefined(ones[..., 0], ones[..., 0], zeros[..., 0] > 0) == {"sam"}


@pytest.mark.parametrize("error_where_observed", [0, 1e-3])
def test_every_index_by_band_covers_just_the_bands_that_were_lost(error_where_observed):
    rng = np.random.default_rng(0)
    truth, lost = rng.random((14, 14, 5)), np.array([True, False, False, True, False])
    estimate = truth + np.where(lost, 0.1, error_where_observed) * rng.standard_normal(truth.shape)
    found = measure(Comparison(truth, estimate, 1, np.broadcast_to(lost, truth.shape)), INDICES[:4])
    alone = measure(Comparison(truth[..., lost], estimate[..., lost], 1), INDICES[:4])
    assert [each.value for each in found.values()] == pytest.approx([each.value for each in alone.values()])
    assert [each.left_out for each in found.values()] == [3] * 4
