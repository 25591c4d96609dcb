import math
import warnings

import numpy as np
import pytest
from scipy import ndimage

from tjlc import TjlcError, TjlcWarning
from tjlc.metrics import STANDARD_INDICES, score
from tjlc.metrics.core.comparison import Comparison
from tjlc.metrics.core.scores import measure


def pair(shape=(24, 21, 3), noise=0.05):
    rng = np.random.default_rng(0)
    reference = ndimage.uniform_filter(rng.random(shape), 3)
    return reference, reference + noise * rng.standard_normal(shape)


def pooled(scores):
    return [getattr(scores, index.name) for index in STANDARD_INDICES]


@pytest.mark.parametrize("case", range(10))
def test_goldens(golden, case):
    with np.load(golden / "metrics.npz") as cases:
        reference, estimate, values, bands = (cases[f"{key}_{case}"] for key in ("ref", "est", "values", "bands"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scores = score(reference, estimate, data_range=255)
    ours = np.column_stack([scores.bands[name] for name in ("psnr", "ssim", "fsim")])
    np.testing.assert_allclose(ours, bands, rtol=0, atol=1e-6)
    finite = np.isfinite(values)
    np.testing.assert_allclose(np.array(pooled(scores))[finite], values[finite], rtol=0, atol=1e-6)
    assert np.isfinite(pooled(scores)).all()
    assert [warning.category for warning in caught] == [TjlcWarning] * np.sum(~finite)


@pytest.mark.filterwarnings("ignore:FSIM")
def test_psnr_and_ergas_by_hand():
    reference = np.stack([np.tile([50.0, 150.0], (12, 6)), np.tile([10.0, 40.0], (12, 6))], axis=-1)
    scores = score(reference, reference + np.array([25.5, 2.55]), data_range=255)
    assert scores.bands["psnr"] == pytest.approx([20, 40])
    assert scores.psnr == pytest.approx(30)
    assert scores.ergas == pytest.approx(100 * math.sqrt((25.5**2 / 100 + 2.55**2 / 25) / 2))


def test_ssim_of_a_single_window_by_hand():
    a, b = (255 * x for x in pair((11, 11)))
    side = np.exp(-(np.arange(-5, 6) ** 2) / 4.5)
    weights = np.outer(side, side).ravel()
    mean_a, mean_b = (np.average(x.ravel(), weights=weights) for x in (a, b))
    (var_a, cov), (_, var_b) = np.cov(a.ravel(), b.ravel(), aweights=weights, bias=True)
    light = (2 * mean_a * mean_b + 2.55**2) / (mean_a**2 + mean_b**2 + 2.55**2)
    structure = (2 * cov + 7.65**2) / (var_a + var_b + 7.65**2)
    assert score(a, b, data_range=255).ssim == pytest.approx(light * structure, abs=1e-12)


def test_fsim_is_symmetric_and_falls_with_noise():
    values = [score(*pair(noise=noise)).fsim for noise in (0.01, 0.05, 0.2)]
    assert 1 > values[0] > values[1] > values[2] > 0
    assert score(*pair()[::-1]).fsim == pytest.approx(values[1], abs=1e-12)


def test_an_exact_estimate():
    reference, _ = pair()
    assert pooled(score(reference, reference)) == [math.inf, pytest.approx(1), pytest.approx(1), 0]


def test_integers_do_not_wrap():
    reference, estimate = (np.round(255 * x.clip(0, 1)) for x in pair())
    expected = pooled(score(reference / 255, estimate / 255))
    assert pooled(score(reference.astype("u1"), estimate.astype("u1"), 255)) == pytest.approx(expected, abs=1e-6)


def test_bands_of_a_four_way_tensor_run_over_colour_first():
    reference, estimate = pair((12, 13, 3, 2))
    bands = score(reference, estimate).bands
    assert bands["psnr"][1 + 3 * 1] == score(reference[:, :, 1, 1], estimate[:, :, 1, 1]).psnr
    assert bands["fsim"][2] == score(reference[:, :, 2, 0], estimate[:, :, 2, 0]).fsim


def test_a_blank_band_is_left_out_and_counted():
    reference, estimate = pair()
    rest = score(reference[:, :, 1:], estimate[:, :, 1:])
    reference[:, :, 0] = estimate[:, :, 0] = 0
    with pytest.warns(TjlcWarning, match="leaves out 1 of 3 bands") as caught:
        scores = score(reference, estimate)
    assert [str(warning.message).split()[0] for warning in caught] == ["PSNR", "FSIM", "ERGAS"]
    assert (scores.psnr, scores.fsim, scores.ergas) == pytest.approx((rest.psnr, rest.fsim, rest.ergas))


@pytest.mark.parametrize(("shape", "offset", "lost"), [((10, 30, 2), 0, "SSIM"), ((20, 20, 2), [0, -3], "ERGAS")])
def test_a_meaningless_index_is_named_and_the_others_stand(shape, offset, lost):
    reference, estimate = (x + offset for x in pair(shape))
    with pytest.warns(TjlcWarning, match=f"{lost} has no meaning"):
        scores = score(reference, estimate)
    assert [index.label for index in STANDARD_INDICES if math.isnan(getattr(scores, index.name))] == [lost]


@pytest.mark.parametrize(
    ("estimate", "data_range", "message"),
    [
        (np.ones((12, 13)), 1, "must be equal"),
        (np.ones(12), 1, "two or more axes"),
        (np.full((12, 12), np.nan), 1, "missing or infinite"),
        (np.ma.masked_equal(np.eye(12), 1), 1, "missing or infinite"),
        (np.ones((12, 12), complex), 1, "real numbers"),
        (np.ones((12, 12)), 0, "data_range"),
    ],
)
def test_bad_input(estimate, data_range, message):
    with pytest.raises(TjlcError, match=message):
        score(np.eye(12), estimate, data_range)


def test_a_memo_of_the_reference_changes_no_score():
    memo = {}
    for noise in (0.05, 0.2):
        reference, estimate = pair(noise=noise)
        measured = measure(Comparison(reference, estimate, 1, memo=memo), STANDARD_INDICES)
        assert {name: each.value for name, each in measured.items()}.items() <= vars(score(reference, estimate)).items()
    assert [len(kept) for kept in memo.values()] == [1, 1, 1]
