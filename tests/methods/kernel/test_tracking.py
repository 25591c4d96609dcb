"""Subspace tracking against the SVD, on stacks that are large enough for it to act."""

import numpy as np
import pytest

import tjlc
from tjlc.methods import Kernel
from tjlc.methods import kernel as kernel_module
from tjlc.methods.kernel.penalties import LogComposite, Nuclear
from tjlc.methods.kernel.pool import Pool

SHAPES = [(12, 90, 110), (12, 110, 90)]
PENALTIES = [Nuclear(30.0), LogComposite(0.006, 1, 500, 0.8, "relative", "reversed")]


@pytest.fixture(scope="module")
def pool():
    with Pool(2) as pool:
        yield pool


def by_svd(stack, penalty):
    u, sigma, vh = np.linalg.svd(stack, full_matrices=False)
    return (u * penalty(sigma)[:, None]) @ vh


def shrunk(shrink, stack, penalty):
    single = stack.astype(np.complex64 if np.iscomplexobj(stack) else np.float32)
    out = np.full_like(single, np.nan)
    shrink(single, penalty, out)
    return out


def signal(rng, shape, sigma):
    """Matrices with these singular values and random singular vectors."""
    u, v = (np.linalg.qr(rng.standard_normal((shape[0], side, len(sigma))))[0] for side in shape[1:])
    return (u * sigma) @ v.swapaxes(1, 2)


def worst_error(out, expected):
    return np.linalg.norm(out - expected, 2, axis=(1, 2)).max()


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("complex_", [False, True])
def test_the_error_stays_small_while_the_threshold_falls_into_a_flat_spectrum(pool, shape, complex_):
    """The singular values of noise lie close together, and so subspace iteration converges most slowly on them."""
    rng = np.random.default_rng(0)

    def noise():
        return rng.standard_normal((*shape, 2)) @ ([0.7, 0.7j] if complex_ else [1, 0])

    stack, errors = signal(rng, shape, [200, 90, 50, 30]) + noise(), []
    shrink = Kernel(np.float32, pool).stack(shape, complex_)
    for threshold in np.geomspace(260, 12, 34):
        stack += 0.1 * noise()
        out, expected = shrunk(shrink, stack, Nuclear(threshold)), by_svd(stack, Nuclear(threshold))
        errors.append(worst_error(out, expected) / threshold)
    assert 1e-4 < max(errors) < 0.04  # The lower bound shows that tracking did act.


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("first", [[1.0], [300, 100, 60]], ids=["after no survivor", "after three"])
@pytest.mark.parametrize("second", [[70], [300, 100, 60], [*range(90, 50, -2)]], ids=["one", "three", "twenty"])
def test_a_shrinkage_may_be_reused_on_an_unrelated_tensor(pool, shape, penalty, first, second):
    rng, shrink = np.random.default_rng(0), Kernel(np.float32, pool).stack(shape)
    stack = signal(rng, shape, first) + rng.standard_normal(shape)
    for _ in range(3):
        shrunk(shrink, stack, penalty)
    stack = signal(rng, shape, second) + rng.standard_normal(shape)
    expected = by_svd(stack, penalty)
    assert np.linalg.norm(shrunk(shrink, stack, penalty) - expected) < 0.01 * np.linalg.norm(expected)


@pytest.mark.parametrize("pair", [(0, 0), (0, 1), (2, 2), (1, 2)])
@pytest.mark.parametrize("threshold", [30, 150, 600])
def test_every_unfolding_may_be_reused_on_an_unrelated_tensor(pool, pair, threshold):
    rng, shape = np.random.default_rng(0), (64, 60, 40)
    shrink, expected = Kernel(np.float32, pool).unfolding(shape, *pair), np.empty(shape)
    for _ in range(3):
        factors = (rng.standard_normal((side, 3)) for side in shape)
        tensor = np.einsum("ir,jr,kr->ijk", *factors) + 0.5 * rng.standard_normal(shape)
        Kernel(np.float64, pool).unfolding(shape, *pair)(tensor, Nuclear(threshold), expected)
        error = shrunk(shrink, tensor, Nuclear(threshold)) - expected
        assert np.linalg.norm(error) <= 0.01 * np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("approximate", "move", "reused"), [(True, 0.02, True), (True, 0.3, False), (False, 0.02, False)]
)
def test_a_polar_factor_is_used_again_only_while_the_matrix_stays_near(pool, approximate, move, reused):
    rng, shape = np.random.default_rng(0), (60, 2000)
    shrink = Kernel(np.float32, pool, approximate=approximate).unfolding(shape, 0, 0)
    shrunk(shrink, matrix := rng.standard_normal(shape), Nuclear(10.0))
    matrix += move * rng.standard_normal(shape)
    error = worst_error(shrunk(shrink, matrix, Nuclear(10.0))[None], by_svd(matrix[None], Nuclear(10.0)))
    assert 0.01 < error < 0.4 if reused else error < 1e-3


def test_a_new_direction_that_the_tracked_vectors_cannot_see_is_found(pool):
    rng, shape = np.random.default_rng(0), SHAPES[0]
    shrink, stack = Kernel(np.float32, pool).stack(shape), np.zeros(shape)
    stack[:, :60, :70] = signal(rng, (12, 60, 70), [300, 100]) + 0.5 * rng.standard_normal((12, 60, 70))
    for _ in range(3):
        shrunk(shrink, stack, PENALTIES[0])
    stack[:, 60:, 70:] = signal(rng, (12, 30, 40), [40])
    assert worst_error(shrunk(shrink, stack, PENALTIES[0]), by_svd(stack, PENALTIES[0])) < 0.1


@pytest.mark.parametrize("shape", SHAPES)
def test_without_approximation_a_shrinkage_has_no_memory(pool, shape):
    rng, kernel = np.random.default_rng(0), Kernel(np.float32, pool, approximate=False)
    shrink, stack = kernel.stack(shape), signal(rng, shape, [200, 90, 50]) + rng.standard_normal(shape)
    for _ in range(3):
        stack += 0.1 * rng.standard_normal(shape)
        fresh = shrunk(kernel.stack(shape), stack, PENALTIES[0])
        np.testing.assert_array_equal(shrunk(shrink, stack, PENALTIES[0]), fresh)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["wstnn", "ftnn", "tctv", "halrtc"])
def test_complete_tracks_unless_it_is_told_not_to(method, monkeypatch):
    truth = tjlc.load("demo")[:72, :64, :22]

    def solved(**options):
        return tjlc.complete(
            truth,
            tjlc.random_mask(truth.shape, 0.9),
            method,
            max_iter=90 if method == "halrtc" else 45,
            tol=0,
            **options,
        ).tensor

    tracked, in_full = solved(threads=1), solved(approximate=False)
    np.testing.assert_array_equal(tracked, solved(threads=2))
    assert not np.array_equal(tracked, in_full)
    monkeypatch.setattr(kernel_module, "_TRACKED_FROM", np.inf)
    np.testing.assert_array_equal(solved(), in_full)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(72, 64, 24), (96, 96, 30)])
def test_tracking_does_not_change_tjlcs_result_at_all(shape):
    truth = tjlc.load("demo")[tuple(map(slice, shape))]
    mask = tjlc.random_mask(shape, 0.99, seed=2)
    usual, in_full = (tjlc.complete(truth, mask, approximate=flag, max_iter=70, tol=0) for flag in (True, False))
    np.testing.assert_array_equal(usual.tensor, in_full.tensor)


@pytest.mark.slow
def test_tjlc_on_a_volume_keeps_its_psnr(real_data):
    truth = tjlc.load("mri")[45:135, 60:150, 45:135]
    mask = tjlc.random_mask(truth.shape, 0.99, seed=1)
    tracked, in_full = (tjlc.complete(truth, mask, normalize=False, approximate=flag).tensor for flag in (True, False))
    assert tjlc.score(truth, tracked).psnr == pytest.approx(tjlc.score(truth, in_full).psnr, abs=0.01)


def test_approximate_is_true_or_false():
    data = np.array([[0, 5], [np.nan, 1]])
    with pytest.raises(tjlc.TjlcError, match="approximate must be True or False"):
        tjlc.complete(data, approximate="no")
