import os
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from scipy.optimize import minimize

import tjlc
from generate.gaps import best_peers, measure
from tjlc.methods import Problem
from tjlc.methods.blend import patches
from tjlc.methods.blend.gaussian import gaussian_process
from tjlc.methods.blend.motion import motion_classes
from tjlc.methods.blend.weights import best_mix, weigh
from tjlc.methods.core.shapes import Axes
from tjlc.methods.kernel.pool import Pool

pytestmark = pytest.mark.filterwarnings("error")


def rmse(estimate, truth, mask):
    return np.sqrt(np.mean((estimate - truth)[~mask] ** 2))


@pytest.fixture(scope="module")
def table():
    """Correlated normal columns, a mask, and the conditional means under the true covariance."""
    rng = np.random.default_rng(0)
    loadings = rng.standard_normal((2, 8))
    covariance = loadings.T @ loadings + 0.1 * np.eye(8)
    truth, mask = rng.multivariate_normal(np.zeros(8), covariance, 300), tjlc.random_mask((300, 8), 0.2)
    ideal = [covariance[:, m] @ np.linalg.solve(covariance[m][:, m], x[m]) for x, m in zip(truth, mask, strict=True)]
    return truth, mask, np.array(ideal)


def test_the_gaussian_process_nearly_matches_the_true_conditional_mean(table):
    truth, mask, ideal = table
    problem = Problem(truth * mask, mask)
    estimate = gaussian_process(problem.start("mean"), problem, rounds=12)
    assert rmse(estimate, truth, mask) < 1.08 * rmse(ideal, truth, mask)


@pytest.mark.slow
@pytest.mark.parametrize("transposed", [False, True])
def test_variables_far_apart_in_scale_are_all_filled_well_with_honest_errors(table, transposed):
    truth, mask, ideal = table
    scale, offset = 10.0 ** np.array([0, 6, -6, 0, 3, -3, 9, 0]), np.array([0, 0, 0, 1e9, 0, 0, 0, -50])
    turn = np.transpose if transposed else np.asarray
    result = tjlc.complete(turn(truth * scale + offset), turn(mask), "auto")
    estimate, std = (turn(result.tensor) - offset) / scale, turn(result.std) / scale
    for column in range(8):
        assert rmse(estimate.T[column], truth.T[column], mask.T[column]) < 1.3 * rmse(
            ideal.T[column], truth.T[column], mask.T[column]
        )
    assert 0.8 < np.mean((np.abs(estimate - truth) <= 1.645 * std)[~mask]) < 0.97
    np.testing.assert_array_equal(std > 0, ~mask)


def test_lost_bands_are_filled_better_than_by_a_line_and_the_notes_say_how():
    truth = tjlc.load("demo")[:20, :20]
    mask, seen = np.ones(truth.shape, bool), []
    mask[..., [6, 13, 22]] = False
    result = tjlc.complete(truth, mask, "auto", callback=lambda progress: seen.append(progress.tensor()))
    line = (np.roll(truth, 1, axis=2) + np.roll(truth, -1, axis=2)) / 2
    assert rmse(result.tensor, truth, mask) < rmse(line, truth, mask)
    assert rmse(seen[-1], truth, mask) < 2 * rmse(line, truth, mask)
    weights, error = result.notes
    assert sum(map(float, re.findall(r"\d\.\d\d", weights))) == pytest.approx(1, abs=0.03)
    assert 0.3 < float(re.search(r"RMSE (\S+),", error)[1]) / rmse(result.tensor, truth, mask) < 5


@pytest.mark.slow
def test_exact_low_rank_is_recovered():
    rng = np.random.default_rng(0)
    truth, mask = rng.standard_normal((40, 2)) @ rng.standard_normal((2, 36)), tjlc.random_mask((40, 36), 0.3)
    assert rmse(tjlc.complete(truth, mask, "auto").tensor, truth, mask) < 0.01


@pytest.mark.slow
def test_outliers_stay_but_mislead_nothing(smooth):
    truth, mask = smooth((30, 28)), tjlc.random_mask((30, 28), 0.3)
    spoilt = truth + np.random.default_rng(1).choice([0, -30, 100], truth.shape, p=[0.97, 0.01, 0.02]) * truth
    result = tjlc.complete(spoilt, mask, "auto")
    assert rmse(result.tensor, truth, mask) < 0.1 * truth.std()
    np.testing.assert_array_equal(result.tensor[mask], spoilt[mask])
    assert "outliers" in result.notes[0]


def test_data_that_is_never_negative_stays_so(smooth):
    truth, mask = np.maximum(smooth((24, 22)) - 0.4, 0), tjlc.random_mask((24, 22), 0.5)
    assert tjlc.complete(truth, mask, "spline").tensor.min() < 0
    assert tjlc.complete(truth, mask, "auto", max_iter=30).tensor.min() == 0


@pytest.mark.slow
def test_threads_do_not_change_the_result(smooth):
    truth, mask = smooth((16, 14, 5), 0.02), tjlc.random_mask((16, 14, 5), 0.5)
    one, two = (tjlc.complete(truth, mask, "auto", threads=threads, max_iter=20) for threads in (1, 2))
    np.testing.assert_array_equal(one.tensor, two.tensor)
    np.testing.assert_array_equal(one.std, two.std)


@pytest.mark.parametrize("shape", [(2, 2), (1, 12), (12, 1), (3, 4), (2, 2, 2, 3), (1, 1, 14)])
def test_tiny_tensors_get_a_finite_answer(shape):
    x = np.arange(np.prod(shape), dtype=float).reshape(shape)
    x.flat[1] = np.nan
    result = tjlc.complete(x, method="auto", max_iter=10)
    assert np.isfinite(result.tensor).all()
    assert 0 < result.std.flat[1] < np.inf


def test_constant_data_has_a_tiny_error_in_its_gaps():
    result = tjlc.complete(np.array([[2, 2], [2, np.nan]]), method="auto")
    np.testing.assert_array_equal(result.std > 0, [[False, False], [False, True]])
    assert result.tensor[1, 1] == 2 and result.std.max() < 1e-5


def still_clip():
    """A fine texture that stands still, under a light that flickers."""
    rng = np.random.default_rng(0)
    texture = ndimage.gaussian_filter(rng.random((24, 24)), 0.6)
    return texture[:, :, None, None] * np.array([1, 0.8, 0.5])[:, None] * (1 + 0.3 * rng.random(20))


@pytest.mark.slow
def test_long_patches_beat_short_ones_on_a_still_clip_wherever_its_time_axis_lies():
    truth = still_clip()
    mask = tjlc.random_mask(truth.shape, 0.9)
    guide = tjlc.complete(truth, mask, "spline").tensor
    with Pool(1) as pool:
        short = patches.regress_patches(guide, Problem(truth * mask, mask), pool, 2)
        long = patches.regress_long_patches(guide, Problem(truth * mask, mask), pool, 2)
        first = [np.ascontiguousarray(np.moveaxis(array, 3, 0)) for array in (guide, truth * mask, mask)]
        turned = patches.regress_long_patches(first[0], Problem(*first[1:]), pool, 2)
    assert rmse(long, truth, mask) < 0.9 * rmse(short, truth, mask)
    np.testing.assert_allclose(np.moveaxis(turned, 0, 3), long, atol=1e-5)


def test_the_moving_part_of_a_clip_is_told_from_the_still_part():
    clip = still_clip()
    clip[:6] += np.random.default_rng(1).random((6, 24, 3, 20))
    classes = motion_classes(clip, Axes(clip.shape))
    assert (classes[:5] == 2).all() and (classes[12:] < 2).all()


def test_the_weights_are_those_of_a_general_optimiser():
    rng = np.random.default_rng(0)
    errors = rng.standard_normal((4, 200)) * [[1], [1.3], [2], [0.1]]
    errors[3] += 2 * errors[0]  # the last member is a worse copy of the first
    products = errors @ errors.T / 200
    on_the_simplex = {"bounds": [(0, 1)] * 4, "constraints": {"type": "eq", "fun": lambda w: w.sum() - 1}}
    expected = minimize(lambda w: w @ products @ w, np.full(4, 0.25), **on_the_simplex).x
    np.testing.assert_allclose(best_mix(products), expected, atol=0.01)


def test_each_kind_of_gap_has_its_own_weights():
    kinds = np.repeat([0, 1], 5000)
    errors = np.random.default_rng(0).standard_normal((2, kinds.size)) * np.where(kinds == [[0], [1]], 1, 5)
    weights = weigh(errors, kinds, 3)
    np.testing.assert_allclose(weights, [[0.95, 0.05], [0.05, 0.95], [0.5, 0.5]], atol=0.06)


@pytest.mark.parametrize("count", [6, 15, 35])  # fewer than the group, more, and most of the patch
def test_a_patch_is_the_conditional_mean_of_its_group(count):
    rng = np.random.default_rng(count)
    group, seen, own = rng.standard_normal((10, 40)).astype(np.float32), rng.permutation(40) < count, 2
    examples = group * np.where(np.arange(10) == own, patches._OWN_WEIGHT, 1)[:, None]
    covariance = examples.T @ examples
    expected = covariance[:, seen] @ np.linalg.solve(covariance[seen][:, seen] + 0.5 * np.eye(count), group[own, seen])
    np.testing.assert_allclose(patches._mix(group, group @ group.T, seen, own, 0.5) @ group, expected, atol=1e-4)


@pytest.fixture
def folder():
    folder = Path(os.environ.get("TJLC_GAPS", ""))
    if not (folder / "peers.csv").is_file():
        pytest.skip("TJLC_GAPS does not name a folder of cases with real gaps, which the repository does not hold")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("case", ["air_italy_outages", "weather_ghent_logger", "weather_ghent_outages"])
def test_the_interval_covers_real_outages(folder, case):
    assert 0.8 < measure(folder / "series" / f"{case}.npz", "auto")["covered"] < 0.97


@pytest.mark.slow
@pytest.mark.parametrize(("case", "most"), [("table_wine_mcar", 1), ("bio_il2_curves", 0.77)])
def test_it_beats_the_best_peer_on_real_gaps(folder, case, most):
    measured = measure(folder / f"{case}.npz", "auto")
    assert measured["rmse"] < most * best_peers(folder).rmse[case]
    assert 0.8 < measured["covered"] < 0.97
