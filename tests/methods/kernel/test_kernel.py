from itertools import islice

import numpy as np
import pytest
import scipy.fft
from hypothesis import example, given
from hypothesis import strategies as st

import tjlc
from tjlc.experiments.speed import textbook
from tjlc.methods import Kernel, resolve
from tjlc.methods.kernel import exact, slices
from tjlc.methods.kernel.cosine import Cosines
from tjlc.methods.kernel.fourier import Spectrum
from tjlc.methods.kernel.penalties import LogComposite, Nuclear
from tjlc.methods.kernel.pool import Pool

shapes = st.lists(st.integers(1, 14), min_size=2, max_size=4).map(tuple)
PENALTIES = [Nuclear(0.7), LogComposite(2, 1, 500, 0.8, "relative", "reversed"), lambda sigma: sigma / 2]


@pytest.fixture(scope="module")
def pool():
    with Pool(2) as pool:
        yield pool


@given(shapes, st.integers(0, 99))
@example((3, 17, 181), 0)
@example((40, 33, 7 * 11 * 13), 0)
@example((2, 3, 48, 50), 0)
@example((5, 7, 101), 0)
@example((7, 9, 31), 1)
@example((21, 6, 3, 10), 6)
@example((9, 200, 3, 18), 8)
@example((3, 6, 2 * 49 * 27), 0)
def test_the_transforms_are_numpys_and_scipys(pool, shape, pick):
    pairs = [(p, q) for p in range(len(shape)) for q in range(len(shape)) if p != q]
    p, q = pairs[pick % len(pairs)]
    tensor = np.random.default_rng(pick).standard_normal(shape).astype(np.float32)
    tubes = np.moveaxis(tensor, (p, q), (0, 1)).reshape(shape[p], shape[q], -1, order="F")
    expected = np.fft.rfft(tubes.astype(float)).reshape(shape[p] * shape[q], -1).T
    spectrum, back = Spectrum(shape, p, q, pool), np.empty_like(tensor)
    spectrum.forward(tensor)
    np.testing.assert_allclose(spectrum.slices[:, : expected.shape[1]], expected, atol=1e-5 * tubes.shape[2] ** 0.5)
    spectrum.inverse(back, np.ones(len(expected), bool))
    np.testing.assert_allclose(back, tensor, atol=1e-5)
    spectrum.inverse(back, np.arange(len(expected)) == 0)
    others = tuple(axis for axis in range(len(shape)) if axis not in (p, q))
    np.testing.assert_allclose(back, np.broadcast_to(tensor.mean(axis=others, keepdims=True), shape), atol=1e-5)

    expected = scipy.fft.dct(tubes.astype(float), norm="ortho").reshape(shape[p] * shape[q], -1).T
    cosines = Cosines(shape, p, q, pool)
    cosines.forward(tensor)
    np.testing.assert_allclose(cosines.slices[:, : expected.shape[1]] / len(expected) ** 0.5, expected, atol=1e-5)
    cosines.inverse(back, np.ones(len(expected), bool))
    np.testing.assert_allclose(back, tensor, atol=1e-5)
    cosines.inverse(back, np.arange(len(expected)) == 0)
    np.testing.assert_allclose(back, np.broadcast_to(tensor.mean(axis=others, keepdims=True), shape), atol=1e-5)


@given(shapes, st.sampled_from(PENALTIES))
@example((20, 3, 9), PENALTIES[0])
@example((5, 3, 37), PENALTIES[1])
@example((7, 40, 18), PENALTIES[0])
@example((3, 2, 1009), PENALTIES[1])
def test_the_tuned_shrinkage_is_the_exact_one(pool, shape, penalty):
    tensor = np.random.default_rng(0).standard_normal(shape)
    for p in range(len(shape)):
        for q in range(p, len(shape)):
            single, double = np.empty(shape, np.float32), np.empty(shape)
            Kernel(np.float32, pool).unfolding(shape, p, q)(tensor.astype(np.float32), penalty, single)
            Kernel(np.float64, pool).unfolding(shape, p, q)(tensor, penalty, double)
            np.testing.assert_allclose(single, double, atol=2e-3)


@pytest.mark.parametrize("sigma", [(2, 2, 2), (2, 2, 0.1), (2, 1, 1), (3, 0, 0)])
def test_the_closed_form_takes_repeated_singular_values(pool, sigma):
    rng = np.random.default_rng(0)
    u, v = np.linalg.qr(rng.standard_normal((3, 3)))[0], np.linalg.qr(rng.standard_normal((19, 3)))[0]
    out = np.empty((1, 3, 19), np.float32)
    Kernel(np.float32, pool).stack(out.shape)(((u * sigma) @ v.T)[None].astype(np.float32), Nuclear(0.5), out)
    np.testing.assert_allclose(out[0], (u * np.maximum(np.array(sigma) - 0.5, 0)) @ v.T, atol=1e-4)


@pytest.mark.parametrize("shape", [(90, 70), (70, 90)])
def test_tracking_notices_a_jump_in_rank(pool, shape):
    rng = np.random.default_rng(0)
    shrink, out = slices.Slices(2, *shape, np.float32, True, pool), np.empty((2, 6300), np.float32)
    for rank in (2, 30):
        stack = rng.standard_normal((2, shape[0], rank)) @ rng.standard_normal((2, rank, shape[1]))
        stack += 0.1 * rng.standard_normal(stack.shape)
        u, sigma, vh = np.linalg.svd(stack, full_matrices=False)
        for _ in range(3 if rank == 2 else 1):
            shrink(stack.reshape(2, -1).astype(np.float32), Nuclear(5.0), out)
            np.testing.assert_allclose(out, ((u * np.maximum(sigma - 5, 0)[:, None]) @ vh).reshape(2, -1), atol=1e-2)


def test_equal_singular_values_fall_back_to_the_svd(pool):
    stack = np.diag(np.float32([3, 2, 2, 0.1]))[None]
    out = np.empty_like(stack)
    Kernel(np.float32, pool).stack(stack.shape)(stack, Nuclear(0.5), out)
    np.testing.assert_allclose(out[0], np.diag([2.5, 1.5, 1.5, 0]), atol=1e-6)


def test_a_slice_with_no_survivor_wakes_as_the_threshold_falls(pool):
    rng = np.random.default_rng(0)
    stack = rng.standard_normal((30, 60, 70)) + rng.uniform(0.5, 1, (30, 1, 1))
    shrink, out = Kernel(np.float32, pool).stack(stack.shape), np.full(stack.shape, np.nan, np.float32)
    u, sigma, vh = np.linalg.svd(stack, full_matrices=False)
    for threshold in 90 / 1.1 ** np.arange(14):
        shrink(stack.astype(np.float32), Nuclear(threshold), out)
        np.testing.assert_allclose(out, (u * np.maximum(sigma - threshold, 0)[:, None]) @ vh, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(100, 30, 40), (40, 100, 30), (300, 100, 5), (30, 40, 100), (100, 2622)])
def test_a_mode_follows_a_moving_tensor_from_no_survivor_to_all(pool, shape):
    rng, mode = np.random.default_rng(0), shape.index(100)
    rest = np.delete(shape, mode)
    signal = (rng.standard_normal((100, 6)) * 0.7 ** np.arange(6)) @ rng.standard_normal((6, rest.prod()))
    noise = 0.02 * rng.standard_normal((2, *signal.shape))
    shrink, out = Kernel(np.float32, pool).unfolding(shape, mode, mode), np.empty(shape, np.float32)
    for step, threshold in enumerate([*np.geomspace(1000, 5, 12), *np.geomspace(0.2, 0.1, 6)]):
        matrix = signal + noise[0] + 0.01 * step * noise[1]
        shrink(np.moveaxis(matrix.reshape(100, *rest), 0, mode).astype(np.float32), Nuclear(threshold), out)
        u, sigma, vh = np.linalg.svd(matrix, full_matrices=False)
        error = np.moveaxis(out, mode, 0).reshape(100, -1) - (u * np.maximum(sigma - threshold, 0)) @ vh
        if threshold > 1:
            assert np.linalg.norm(error) < 1e-4 * np.linalg.norm(matrix)
        else:  # Every singular value survives, and an earlier polar factor may serve.
            assert np.linalg.norm(error) < 0.05 * threshold * np.sqrt(100)


def test_a_mode_may_be_shrunk_in_place(pool):
    tensor = np.random.default_rng(0).standard_normal((9, 8, 20)).astype(np.float32)
    expected = np.empty(tensor.shape)
    Kernel(np.float64, pool).unfolding(tensor.shape, 1, 1)(tensor.astype(float), Nuclear(2.0), expected)
    Kernel(np.float32, pool).unfolding(tensor.shape, 1, 1)(tensor, Nuclear(2.0), tensor)
    np.testing.assert_allclose(tensor, expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(9, 7), (8, 7, 5), (6, 5, 3, 4), (3, 4, 2, 3, 2)])
@pytest.mark.parametrize(("weights", "order"), [("relative", "literal"), ("absolute", "reversed")])
def test_double_precision_is_the_textbook_form(shape, weights, order, smooth):
    truth, mask = smooth(shape, 0.05), tjlc.random_mask(shape, 0.3)
    method = resolve("tjlc", shape, tau=20, weights=weights, order=order, max_iter=25, tol=0)
    *_, expected = islice(textbook.iterates(truth, mask, **method.parameters()), 25)
    result = tjlc.complete(truth, mask, method, precision="double", normalize=False)
    np.testing.assert_allclose(result.tensor, expected, atol=1e-8)


def test_a_failed_svd_falls_back_to_another_driver(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError

    stack = np.random.default_rng(0).standard_normal((3, 5, 4))
    monkeypatch.setattr(np.linalg, "svd", fail)
    u, sigma, vh = exact.svd(stack)
    np.testing.assert_allclose((u * sigma[:, None]) @ vh, stack)


@pytest.mark.parametrize("q", [0, 1])
def test_a_gram_matrix_that_overflows_falls_back_to_the_svd(pool, q):
    tensor = np.random.default_rng(0).standard_normal((6, 5, 4))
    single, double = np.empty(tensor.shape, np.float32), np.empty(tensor.shape)
    Kernel(np.float32, pool).unfolding(tensor.shape, 0, q)((tensor * 1e25).astype(np.float32), Nuclear(1e25), single)
    Kernel(np.float64, pool).unfolding(tensor.shape, 0, q)(tensor, Nuclear(1.0), double)
    np.testing.assert_allclose(single / 1e25, double, atol=1e-4)


def test_nested_maps_keep_their_order_and_pass_errors_on(pool):
    assert pool.map(lambda i: pool.map(lambda j: i * j, range(7)), range(5)) == np.outer(range(5), range(7)).tolist()
    with pytest.raises(ZeroDivisionError):
        pool.map(lambda i: pool.map(lambda j: 1 / (i - j), range(3)), range(2, 5))


@pytest.mark.parametrize("pair", [(0, 0), (0, 1)])
def test_a_subclass_of_a_penalty_is_obeyed_on_a_large_tensor(pair):
    class Halved(Nuclear):
        def __call__(self, sigma):
            return sigma / 2

    tensor = np.random.default_rng(0).random((48, 48, 48), np.float32)
    with Pool(1) as pool:
        Kernel(np.float32, pool).unfolding(tensor.shape, *pair)(tensor, Halved(0.01), out := np.empty_like(tensor))
    np.testing.assert_allclose(out, tensor / 2, atol=1e-3)


@pytest.mark.parametrize("shape", [(60, 50, 40), (3, 300, 130)])
@pytest.mark.parametrize("pair", [(0, 0), (0, 1), (1, 2)])
def test_a_plain_function_is_called_once_with_all_the_singular_values(pool, shape, pair):
    rng, seen = np.random.default_rng(0), []

    def keep_every_second(sigma):
        seen.append(sigma.copy())
        sigma[:, ::2] = 0  # It may change its argument.
        return sigma

    shrink, (out, expected) = Kernel(np.float32, pool).unfolding(shape, *pair), np.empty((2, *shape))
    for _ in range(3):
        tensor = rng.standard_normal(shape)
        shrink(tensor, keep_every_second, out)
    assert len(seen) == 3
    Kernel(np.float64, pool).unfolding(shape, *pair)(tensor, keep_every_second, expected)
    np.testing.assert_allclose(seen[2], seen[3], atol=1e-3 * seen[3].max())
    assert np.linalg.norm(out - expected) < 1e-2 * np.linalg.norm(expected)


@pytest.mark.parametrize("pair", [(0, 0), (0, 2), (1, 1)])
@pytest.mark.parametrize("transform", ["dft", "dct"])
def test_a_shrinkage_takes_arrays_in_any_order(pool, pair, transform):
    tensor = np.random.default_rng(0).standard_normal((9, 8, 20)).astype(np.float32)
    in_c, in_fortran = np.empty_like(tensor), np.empty(tensor.shape, np.float32, order="F")
    shrink = Kernel(np.float32, pool).unfolding(tensor.shape, *pair, transform)
    shrink(tensor, Nuclear(2.0), in_c)
    shrink(np.asfortranarray(tensor), Nuclear(2.0), in_fortran)
    np.testing.assert_array_equal(in_fortran, in_c)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("q", [0, 1])
def test_a_proximal_map_of_the_wrong_shape_is_refused(pool, dtype, q):
    tensor = np.random.default_rng(0).standard_normal((6, 5, 4)).astype(dtype)
    with pytest.raises(tjlc.TjlcError, match="one real number for each"):
        Kernel(dtype, pool).unfolding(tensor.shape, 0, q)(tensor, np.sum, np.empty_like(tensor))
