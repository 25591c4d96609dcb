from dataclasses import dataclass

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tjlc
from tjlc.methods import Kernel, Problem, Step, resolve, solve
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.pstnn import rank_rule

SHAPE = (12, 10, 4)
MASK = tjlc.random_mask(SHAPE, 0.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "tljc"}, "no method 'tljc'. Did you mean 'tjlc'. Choose one of: .*wstnn"),
        ({"mu": 1}, "no parameter 'mu'. It has: .*nu"),
        ({"alpha": [1, 1, 1]}, "alpha has 3 values, but this tensor needs 6"),
        ({"alpha": [0] * 6}, "all zeros"),
        ({"alpha": 1}, "list of numbers"),
        ({"nu": -1}, "nu must be a number above 0"),
        ({"nu": float("nan")}, "nu must be a number above 0"),
        ({"eta": 0.5}, "at least 1"),
        ({"max_iter": 2.5}, "whole number"),
        ({"order": "up"}, "one of reversed, literal"),
        ({"precision": "half"}, "one of single, double"),
        ({"threads": 0}, "threads must be"),
        ({"method": "pstnn", "keep": [1, 2, 3, 4]}, "FFT order"),
        ({"method": "tctv", "directions": [1, 4]}, "from 1 to 3"),
    ],
)
def test_a_bad_parameter_is_named(options, message, smooth):
    with pytest.raises(tjlc.TjlcError, match=message):
        tjlc.complete(smooth(SHAPE), MASK, **options)


@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_non_finite_iterate_is_an_error(precision, smooth):
    @dataclass(frozen=True, kw_only=True)
    class Explodes(tjlc.Method):
        def steps(self, problem, kernel):
            x, out = np.full_like(problem.observed, np.inf), np.empty_like(problem.observed)
            if self.max_iter > 1:
                kernel.unfolding(problem.shape, 0, 1)(x, tjlc.methods.kernel.penalties.Nuclear(1.0), out)
            yield Step(x, 1.0)

    Explodes.name = Explodes.label = "explodes"  # named afterwards, so not registered
    for max_iter, message in ((1, "explodes returned 192 values that are not finite"), (2, "no longer finite")):
        with pytest.raises(tjlc.TjlcError, match=message):
            tjlc.complete(smooth(SHAPE), MASK, Explodes(max_iter=max_iter), precision=precision)


def test_the_loop_reports_each_iteration_and_holds_blas_meanwhile(smooth):
    def blas_threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    seen = []
    with threadpool_limits(2), pytest.warns(tjlc.TjlcWarning, match="iteration limit of 3"):
        before = blas_threads()
        result = tjlc.complete(
            smooth(SHAPE),
            MASK,
            max_iter=3,
            tau=1,
            callback=lambda p: seen.append((p.iteration, p.change, blas_threads())),
        )
        assert blas_threads() == before
    assert seen == [(i, change, {1}) for i, change in enumerate(result.history["change"], 1)]


def test_tjlc_goes_on_through_the_iterations_in_which_nothing_moves(smooth):
    result = tjlc.complete(smooth(SHAPE), MASK)
    assert result.history["change"][0] < 1e-4
    assert result.converged
    assert result.iterations > 50


def test_video_reaches_a_three_way_method_with_each_colours_frames_together(smooth):
    video, mask = smooth((8, 7, 3, 5), 0.05), tjlc.random_mask((8, 7, 3, 5), 0.4)

    def flat(array):
        return np.concatenate([array[:, :, colour] for colour in range(3)], axis=2)

    np.testing.assert_array_equal(
        flat(tjlc.complete(video, mask, "tnn").tensor), tjlc.complete(flat(video), flat(mask), "tnn").tensor
    )


def test_the_rank_rule_counts_against_the_first_slice():
    spectrum = np.stack([np.diag(values) for values in ([10, 3, 0.5], [2, 0.9, 0], [0.5, 0, 0])], axis=2)
    assert rank_rule(np.fft.irfft(spectrum, 4), 0.1) == (2, 1, 0, 1)


def test_pstnn_says_when_it_estimates_keep(smooth):
    with pytest.warns(tjlc.TjlcWarning, match="estimated from a first completion"):
        assert "estimated" in tjlc.complete(smooth(SHAPE), MASK, "pstnn").notes[0]
    assert not tjlc.complete(smooth(SHAPE), MASK, "pstnn", keep=[1] * 4).notes


def test_bemcp_tends_to_wstnn_as_gamma_grows_and_beats_it_on_low_rank(smooth):
    truth, options = smooth(SHAPE), {"tau": 10, "rho": 1.1, "max_iter": 30, "tol": 0, "precision": "double"}
    convex = tjlc.complete(truth, MASK, "wstnn", **options).tensor
    np.testing.assert_allclose(tjlc.complete(truth, MASK, "bemcp", gamma0=1e12, **options).tensor, convex, atol=1e-8)
    concave = tjlc.complete(truth, MASK, "bemcp", gamma0=30, **options).tensor
    assert np.linalg.norm(concave - truth) < np.linalg.norm(convex - truth)


def test_the_defaults_follow_the_shape():
    assert resolve("tjlc", (144, 176, 3, 50)).alpha == (0.1, 1, 1, 1, 0.1, 1, 1, 1, 1, 0.1)
    assert resolve("tjlc", (181, 217, 181)).alpha == (1,) * 6
    assert resolve("tjlc", (256, 256, 31)).alpha == (0.1, 0.001, 1, 0.1, 1, 0.001)
    assert resolve("tjlc", (31, 256, 256)).alpha == (0.001, 1, 1, 0.1, 0.001, 0.1)


@pytest.mark.slow
def test_ftnn_does_not_stop_on_a_first_step_that_is_small_but_not_zero(smooth):
    """Its authors' rule looks only at the largest changes, and here the first threshold leaves next to nothing."""
    truth, mask = smooth((20, 18, 8)), tjlc.random_mask((20, 18, 8), 0.5)
    for beta in np.geomspace(0.02, 0.1, 15):
        result = tjlc.complete(truth, mask, "ftnn", beta=beta, rho=1.05, tol=0.1, normalize=False)
        assert np.linalg.norm(result.tensor - truth) < 0.2 * np.linalg.norm(truth)


def test_a_problem_may_be_in_any_memory_order(smooth):
    observed, method = smooth(SHAPE) * MASK, resolve("halrtc", SHAPE, beta=0.1, max_iter=20)
    with Pool(1) as pool:
        usual, fortran = (
            solve(method, Problem(order(observed), order(MASK)), Kernel(np.float64, pool, compiled=False)).x
            for order in (np.ascontiguousarray, np.asfortranarray)
        )
    assert np.array_equal(usual, fortran) and usual[~MASK].any()
