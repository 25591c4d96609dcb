"""The search that chooses the trials of `tjlc tune`."""

import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tjlc.experiments.tuning import compass
from tjlc.methods.core.parameters import Interval

UNIT = Interval(0.0, 1.0)


def trials(space, start, loss, count):
    search = compass.search(space, start)
    tried = [next(search)]
    try:
        while len(tried) < count:
            tried.append(search.send(loss(**tried[-1])))
    except StopIteration:
        pass
    return tried


def best(space, start, loss, count):
    return min(trials(space, start, loss, count), key=lambda setting: loss(**setting))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0, 1), st.floats(-4, 0))
def test_it_finds_the_minimum_of_a_bowl_on_either_scale(a_best, exponent):
    def loss(a, b):
        return (a - a_best) ** 2 + (math.log10(b) - exponent) ** 2

    found = best({"a": UNIT, "b": Interval(1e-4, 1.0, log=True)}, {"a": 0.5, "b": 0.01}, loss, 30)
    assert found["a"] == pytest.approx(a_best, abs=0.04) and math.log10(found["b"]) == pytest.approx(exponent, abs=0.15)


def test_it_tries_every_setting_of_a_small_space_once_and_then_ends():
    tried = trials({"n": Interval(1, 4), "how": ("a", [1, 2])}, {"n": 2, "how": "a"}, lambda n, how: n, 100)
    assert sorted(map(str, tried)) == sorted(
        str({"n": n, "how": how}) for n, how in itertools.product(range(1, 5), ("a", [1, 2]))
    )


def test_no_trial_is_spent_on_another_spelling_or_rounding_of_an_earlier_one():
    space = {"gamma": Interval(100.0, 1e4, log=True), "alpha": ([1, 1], [10, 1])}
    tried = trials(space, {"gamma": 1000.0, "alpha": [1.0, 1.0]}, lambda gamma, alpha: abs(gamma - 300) + alpha[0], 12)
    assert len(tried) == 12
    for one, other in itertools.combinations(tried, 2):
        assert one["alpha"] != other["alpha"] or one["gamma"] != pytest.approx(other["gamma"], rel=0.01)


def test_it_leaves_a_local_minimum_and_a_region_that_fails():
    def two_wells(a):
        return min((a - 0.05) ** 2, 30 * (a - 0.75) ** 2 - 0.1)

    assert best({"a": UNIT}, {"a": 0.05}, two_wells, 20)["a"] == pytest.approx(0.75, abs=0.02)
    found = best({"a": UNIT}, {"a": 0.95}, lambda a: abs(a - 0.1) if a < 0.2 else math.inf, 15)
    assert found["a"] == pytest.approx(0.1, abs=0.04)


def test_a_narrow_interval_far_from_zero_keeps_its_digits():
    found = best({"a": Interval(1000.0, 1001.0)}, {"a": 1000.5}, lambda a: abs(a - 1000.31), 15)
    assert found["a"] == pytest.approx(1000.31, abs=0.02)
