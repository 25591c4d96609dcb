"""The public ADMM: its terms' rests, and the quantities that a step reports."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import tjlc
from tjlc.methods import Consensus, Kernel, Nuclear, Problem, Step, schedule
from tjlc.methods.kernel.pool import Pool


@pytest.fixture(autouse=True)
def rests_on_small_tensors(monkeypatch):
    monkeypatch.setattr("tjlc.methods.core.consensus._FEWEST_ENTRIES_FOR_RESTS", 0)


def solved(weights, penalty, approximate=True, iterations=50):
    """Return the last iterate on a tensor that is large enough for short cuts, and how often each term was called."""
    truth = tjlc.load("demo")[:64, :64, :25]
    mask, calls = tjlc.random_mask(truth.shape, 0.9), [0, 0]

    def counted(number, shrink):
        def term(*arguments):
            calls[number] += 1
            return shrink(*arguments)

        return term

    with Pool(1) as pool:
        kernel = Kernel(np.float32, pool, approximate=approximate)
        terms = [counted(p, kernel.unfolding(truth.shape, p, p + 1)) for p in (0, 1)]
        admm = Consensus(Problem(truth * mask, mask), kernel, terms, weights)
        for _, (beta, growth) in zip(range(iterations), schedule(0.01, 1.1), strict=False):
            admm.step(penalty(1 / beta), growth)
    return admm.x, calls


def test_a_light_term_rests_but_still_pulls():
    (rested, calls), (in_full, all_calls) = (solved([1e-3, 1], Nuclear, flag) for flag in (True, False))
    assert calls[0] < 25 and calls[1] == 50 and all_calls == [50, 50]
    assert np.linalg.norm(rested - in_full) < 0.5 * np.linalg.norm(solved([1e-9, 1], Nuclear, False)[0] - in_full)


def test_terms_of_like_weight_never_rest():
    assert solved([0.2, 1], Nuclear, iterations=20)[1] == [20, 20]


def test_a_plain_function_is_called_in_every_iteration():
    assert solved([1e-3, 1], lambda t: lambda sigma: np.maximum(sigma - t, 0), iterations=10)[1] == [10, 10]


def history_of(*reports):
    @dataclass(frozen=True, kw_only=True)
    class Reporting(tjlc.Method):
        def steps(self, problem, kernel):
            yield from (Step(problem.start("mean"), 1.0).reporting(**each) for each in reports)

    Reporting.name = Reporting.label = "reporting"
    return tjlc.complete([[1, 2], [3, np.nan]], method=Reporting).history


def test_the_history_keeps_a_steps_own_quantities_in_line():
    history = history_of({"rank": 1}, {"rank": np.int64(2), "objective": np.float32(0.5)}, {})
    np.testing.assert_equal([history["rank"], history["objective"]], [[1, 2, math.nan], [math.nan, 0.5, math.nan]])


@pytest.mark.parametrize(("report", "message"), [({"change": 1}, "cannot report"), ({"rank": [1, 2]}, "one real")])
def test_a_quantity_must_be_one_number_with_a_name_of_its_own(report, message):
    with pytest.raises(tjlc.TjlcError, match=message):
        history_of(report)
