"""The ways to be a method: iterate, answer at once, call others, or be a plain function."""

import functools
import time

import numpy as np
import pytest

import tjlc
from tjlc.methods import METHODS, Estimate, Method, Step, resolve, solve

pytestmark = pytest.mark.filterwarnings("error::tjlc.TjlcWarning")

SHAPE = (12, 10, 4)
MASK = tjlc.random_mask(SHAPE, 0.4)


@pytest.fixture(autouse=True)
def registry():
    before = dict(METHODS)
    yield
    METHODS.clear()
    METHODS.update(before)


def mean_filled(data):
    return np.where(MASK, data, data[MASK].mean())


def test_a_method_need_not_iterate(smooth):
    class Once(Method):
        name = "once"

        def recover(self, problem, kernel):
            return Estimate(problem.start("mean"), std=np.full(problem.shape, 0.1))

    data = 50 * smooth(SHAPE)
    result = tjlc.complete(data, MASK, "once")
    np.testing.assert_allclose(result.tensor, mean_filled(data), rtol=1e-5)
    np.testing.assert_allclose(result.std, 0.1 * np.ptp(data[MASK]) * ~MASK)
    assert (result.converged, result.iterations) == (True, 0) and result.seconds > 0


def test_steps_that_end_by_themselves_have_not_hit_the_limit(smooth):
    class OneStep(Method):
        name = "one_step"

        def steps(self, problem, kernel):
            yield Step.between(problem.observed, problem.start("mean"))

    result = tjlc.complete(smooth(SHAPE), MASK, OneStep())
    assert (result.converged, result.iterations) == (True, 1)


def test_a_method_may_call_others(smooth):
    class Average(Method):
        name = "average"

        def recover(self, problem, kernel):
            return sum(solve(resolve(name, problem.axes), problem, kernel).x for name in ("tnn", "halrtc")) / 2

    parts = [tjlc.complete(smooth(SHAPE), MASK, name).tensor for name in ("tnn", "halrtc")]
    np.testing.assert_allclose(tjlc.complete(smooth(SHAPE), MASK, Average).tensor, sum(parts) / 2, atol=1e-6)


def test_a_built_in_name_is_not_taken_over(smooth):
    built_in = METHODS["tnn"]
    with pytest.warns(tjlc.TjlcWarning, match="goes on meaning the built-in"):

        class Mine(Method):
            name = "tnn"

            def recover(self, problem, kernel):
                return problem.start("mean")

    assert METHODS["tnn"] is built_in
    np.testing.assert_allclose(tjlc.complete(smooth(SHAPE), MASK, Mine()).tensor, mean_filled(smooth(SHAPE)), rtol=1e-5)


def test_a_function_gets_its_arguments_the_seed_and_copies(smooth):
    got = []

    def fill(observed, mask, steps=1, name="a", size=(1, 2), seed=None):
        got.append((steps, name, size, seed))
        assert not observed[~mask].any()
        observed[:] = observed[mask].mean()
        mask[:] = True
        return observed

    result = tjlc.complete(smooth(SHAPE), MASK, fill, steps=4, size=[3, 4], seed=7)
    np.testing.assert_allclose(result.tensor, mean_filled(smooth(SHAPE)), rtol=1e-5)
    assert (result.method.name, result.method.parameters()) == ("fill", {"steps": 4, "name": "a", "size": [3, 4]})
    tjlc.complete(smooth(SHAPE), MASK, functools.partial(fill, name="b"))
    assert got == [(4, "a", (3, 4), 7), (1, "b", (1, 2), 0)]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda observed: observed, "the data and the mask first"),
        (lambda observed, mask, rank: observed, "rank has no value"),
        (lambda observed, mask: None, "returned NoneType"),
        (lambda observed, mask: (observed, 3), "returned tuple"),
        (lambda observed, mask: observed[..., :1], r"shape \(12, 10, 1\)"),
        (lambda observed, mask: observed * 1j, "complex"),
        (lambda observed, mask: observed * np.nan, "finite"),
    ],
)
def test_a_function_that_breaks_the_contract_is_told_how(function, message, smooth):
    with pytest.raises(tjlc.TjlcError, match=message):
        tjlc.complete(smooth(SHAPE), MASK, function)


def test_a_callback_sees_the_estimate_in_the_datas_units_off_the_clock(smooth):
    seen = []

    def watch(progress):
        seen.append(progress.tensor())
        time.sleep(0.01)

    shape = (8, 7, 3, 5)
    data, mask = 9 + 50 * smooth(shape), tjlc.random_mask(shape, 0.4)
    start = time.perf_counter()
    result = tjlc.complete(data, mask, "tnn", callback=watch)
    assert result.seconds <= time.perf_counter() - start - 0.01 * result.iterations
    np.testing.assert_array_equal(seen[-1], result.tensor)


def test_roles_take_the_place_of_the_guess_from_the_shape(smooth):
    cube, mask = smooth((10, 10, 10)), tjlc.random_mask((10, 10, 10), 0.3)
    told = tjlc.complete(cube, mask, roles=["channel", "space", "space"])
    assert told.method.alpha == resolve("tjlc", (31, 256, 256)).alpha != tjlc.complete(cube, mask).method.alpha
    with pytest.raises(tjlc.TjlcError, match="one for each axis"):
        tjlc.complete(cube, mask, roles=["space"])
    with pytest.raises(tjlc.TjlcError, match="one of space, time"):
        tjlc.complete(cube, mask, roles=["x", "y", "z"])


def test_constant_and_fully_observed_data_need_no_method(smooth):
    def never(observed, mask):
        raise AssertionError

    np.testing.assert_array_equal(tjlc.complete(np.full(SHAPE, 7.0), MASK, never).tensor, 7.0)
    np.testing.assert_array_equal(tjlc.complete(smooth(SHAPE), method=never).tensor, smooth(SHAPE))
