"""The baselines beyond those of the TJLC paper: their ranks, their random starts, and a check against a publication."""

import numpy as np
import pytest

import tjlc
from tjlc.methods import resolve
from tjlc.methods.core.network import Network
from tjlc.methods.kbr import log_shrink

pytestmark = pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")

SHAPE = (12, 10, 4)
MASK = tjlc.random_mask(SHAPE, 0.4)


@pytest.mark.slow
@pytest.mark.parametrize(("missing_rate", "printed"), [(0.7, 29.55), (0.9, 38.05)])
def test_lrtc_tnn_comes_near_the_rmse_that_its_authors_print_for_hangzhou(real_data, missing_rate, printed):
    """Their mask is not ours, and the RMSE of this data moves by several per cent from one mask to another."""
    if not (real_data / "traffic" / "hangzhou.mat").is_file():
        pytest.skip("TJLC_DATA does not hold traffic/hangzhou.mat")
    truth = tjlc.load("hangzhou")
    mask = tjlc.random_mask(truth.shape, missing_rate) & ~np.isnan(truth)
    result = tjlc.complete(truth, mask, "lrtc_tnn", theta=0.1, beta=1.05e-5, max_iter=100, normalize=False, threads=1)
    assert np.sqrt(np.nanmean((result.tensor - truth)[~mask] ** 2)) == pytest.approx(printed, rel=0.08)


@pytest.mark.parametrize("method", ["tmac", "trlrf", "fctn", "lrtfr", "hlrtf"])
def test_the_seed_decides_the_random_start(method, smooth):
    first, again, other = (tjlc.complete(smooth(SHAPE), MASK, method, max_iter=3, seed=s).tensor for s in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.abs(first - other).max() > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tmac", "trlrf", "fctn", "kbr", "lrtc_tnn", "lrtfr", "hlrtf"])
def test_the_result_does_not_depend_on_the_threads(method, smooth):
    truth = smooth((70, 66, 60), 0.02)  # This is large enough for the pool to cut the work up.
    mask = tjlc.random_mask(truth.shape, 0.5)
    one, two = (tjlc.complete(truth, mask, method, max_iter=3, threads=count).tensor for count in (1, 2))
    np.testing.assert_array_equal(one, two)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("tmac", {"rank_max": [3, 3]}, "rank_max has 2 values, but this tensor needs 3"),
        ("tmac", {"strategy": 2}, "strategy must be one of -1, 0, 1"),
        ("tmac", {"adapt_alpha": "yes"}, "adapt_alpha must be one of False, True"),
        ("trlrf", {"rank": 0}, "whole number of at least 1"),
        ("fctn", {"rank": [2, 2]}, "one for each pair of modes"),
        ("lrtc_tnn", {"theta": 30}, "must be below 1"),
        ("lrtfr", {"down": [2, 2]}, "down has 2 values"),
        ("tnn", {"transform": "haar"}, "one of dft, dct"),
        ("tnn", {"transfrom": "dct"}, "Did you mean 'transform'"),
    ],
)
def test_a_bad_parameter_is_named(method, options, message):
    with pytest.raises(tjlc.TjlcError, match=message):
        resolve(method, SHAPE, **options)


@pytest.mark.parametrize(("method", "order"), [("fctn", 8), ("trlrf", 18)])
def test_too_many_modes_are_refused(method, order):
    with pytest.raises(tjlc.TjlcError, match=f"at most {order - 1} modes"):
        resolve(method, (2,) * order)


@pytest.mark.parametrize(
    ("method", "entries_each", "note"),
    [
        # Each number of parameters is the largest that fits the 288 observed entries.
        ("cp", 2, "CP rank 5."),  # 5·26 = 130
        ("tucker", 2, "Tucker rank [3, 3, 3]."),  # 27 + 3·26 = 105
        ("trlrf", 1, "Tensor ring rank [3, 3, 3]."),  # 9·26 = 234
        ("fctn", 1, "FCTN rank from [2, 2, 2] to at most [6, 2, 2]."),  # 12·12 + 10·12 + 4·4 = 280
        ("tmac", 2, "TMac rank from [1, 1, 1] to at most [3, 3, 3]."),  # 27 + 3·26 = 105
    ],
)
def test_the_rank_follows_the_number_of_observed_entries(method, entries_each, note, smooth):
    assert note in tjlc.complete(smooth(SHAPE), MASK, method, entries_per_parameter=entries_each, max_iter=1).notes


def test_a_later_parameter_is_listed_only_where_it_changes_the_released_method():
    assert resolve("tnn", SHAPE, transform="dft").parameters().keys() == {"beta", "rho", "init", "max_iter", "tol"}
    assert resolve("tnn", SHAPE, transform="dct").parameters()["transform"] == "dct"


def test_a_factor_of_a_network_is_the_solution_of_its_least_squares():
    rng = np.random.default_rng(0)
    a, b, c, anchor, x = map(rng.standard_normal, [(2, 5, 3), (3, 4, 2), (2, 6, 2), (3, 4, 2), (5, 4, 6)])
    ring = Network([a, b, c], [(3, 0, 4), (4, 1, 5), (5, 2, 3)], np.float64)
    ring.refit(1, x, anchor, 0.7)
    misfit = np.einsum("pia,ajb,bkp->ijk", a, ring.factors[1], c) - x
    gradient = np.einsum("pia,ijk,bkp->ajb", a, misfit, c) + 0.7 * (ring.factors[1] - anchor)
    np.testing.assert_allclose(gradient, 0, atol=1e-10)
    np.testing.assert_allclose(ring.tensor(), x + misfit)


@pytest.mark.parametrize("x", [-3.0, 0.0, 1.3, 1.5, 8.0])
def test_log_shrinkage_is_the_local_minimum_that_a_scan_finds(x):
    y = np.linspace(1e-3, 10, 100_000) * (np.sign(x) or 1)
    cost = 0.5 * np.log(np.abs(y)) + (y - x) ** 2 / 2
    minima = y[1:-1][(cost[1:-1] < cost[:-2]) & (cost[1:-1] < cost[2:])]
    assert log_shrink(np.array(x), 0.5) == pytest.approx(minima.sum(), abs=1e-3)
