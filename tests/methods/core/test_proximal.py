"""The proximal map of a scalar penalty, against brute force and closed forms."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tjlc
from tjlc.methods import ScalarPenalty
from tjlc.methods.lrtc_penalties import PENALTIES

# Each has its kinks and jumps among the CORNERS, or at 0.
OWN = {
    "rank": lambda s: (s > 0) * 1.0,
    "step up at 2": lambda s: 0.1 * s + 3.0 * (s > 2),
    "step that takes 2 with it": lambda s: np.log1p(s) + (s >= 2),
    "two equal steps": lambda s: 1.0 * (s > 5) + 1.0 * (s > 5.01),
    "dead zone": lambda s: np.maximum(s - 2, 0),
    "square": lambda s: s**2,
    "negative": lambda s: np.log(s + 1e-3),
    "cancelling": lambda s: 1e4 * (1 - np.exp(-s / 1e4)),
    "wavy": lambda s: np.minimum(s, 60) + np.sin(np.minimum(s, 60)),
    "single precision": lambda s: np.log1p(s).astype(np.float32),
    "constant": lambda s: 0 * s,
}
CORNERS = np.array([2, np.nextafter(2, 0), 5, 5.01, 18.5, 60])
FUNCTIONS = OWN | {
    name: partial(each, gamma=5) if name not in ("nuclear", "schatten") else each for name, each in PENALTIES.items()
}


@pytest.fixture(scope="module", params=FUNCTIONS)
def function_and_table(request):
    return FUNCTIONS[request.param], ScalarPenalty(FUNCTIONS[request.param], 1e6)


@given(exponent=st.floats(-4, 2), seed=st.integers(0, 999))
def test_no_point_costs_less_than_the_proximal_map(function_and_table, exponent, seed):
    (f, table), rho = function_and_table, 10.0**exponent
    y = 10 ** np.random.default_rng(seed).uniform(-2, 3, (12, 1))
    x = table.proximal_map(rho)(y)
    tried = np.hstack([y * np.linspace(0, 1, 4001), np.minimum(CORNERS, y)])
    ours, least = rho / 2 * (x - y) ** 2 + f(x), (rho / 2 * (tried - y) ** 2 + f(tried)).min(axis=1, keepdims=True)
    assert (x >= 0).all() and (x <= y).all()
    assert (ours <= least + 1e-6 * np.abs(least) + 1e-9).all()


def test_nothing_survives_up_to_the_cutoff(function_and_table):
    proximal_map = function_and_table[1].proximal_map(0.3)
    below = proximal_map.cutoff().level * np.linspace(0, 1, 50)[None]
    assert not proximal_map(below).any()


@pytest.mark.parametrize("rho", [1e-3, 0.7, 50])
def test_it_agrees_with_the_closed_forms(rho):
    y = np.geomspace(1e-3, 1e4, 2000)[None]

    def found(f):
        return ScalarPenalty(f, 1e5).proximal_map(rho)(y)

    np.testing.assert_allclose(found(lambda s: 3 * s), np.maximum(y - 3 / rho, 0), rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(found(lambda s: s**2), y * rho / (rho + 2), rtol=1e-9)
    np.testing.assert_allclose(found(lambda s: (s > 0) * 1.0), np.where(y**2 > 2 / rho, y, 0), rtol=1e-9)
    logs = found(np.log1p)
    root = (y - 1 + np.sqrt(np.maximum((y + 1) ** 2 - 4 / rho, 0))) / 2
    np.testing.assert_allclose(logs[logs > 0], root[logs > 0], atol=1e-5, rtol=1e-5)
    assert 0 < np.count_nonzero(logs) < y.size


def test_the_named_penalties_are_their_formulas():
    s, g, a = np.array([0, 1, 3, 8, 30.0]), 3.0, 3.7
    middle = (2 * a * g * s - s**2 - g**2) / (2 * g * (a - 1))
    expected = {
        "log": g * np.log(1 + s / g),
        "laplace": g * (1 - np.exp(-s / g)),
        "geman": g * s / (g + s),
        "mcp": np.where(s <= g, s - s**2 / (2 * g), g / 2),
        "scad": np.where(s <= g, s, np.where(s <= a * g, middle, g * (a + 1) / 2)),
        "capped": np.where(s < g, s, g),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(PENALTIES[name](s, gamma=g), values, err_msg=name)
    np.testing.assert_allclose(PENALTIES["schatten"](s, p=0.5), np.sqrt(s))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s: np.sqrt(s - 1), "is NaN at σ = 0"),
        (np.log, "is infinite at σ = 0"),
        (lambda s: 1 / (1 + s), "decreases"),
        (lambda s: s - s**2 / 20, "decreases"),
        (np.sum, "not their sum"),
        (lambda s: s[1:], "one real number for each"),
        (lambda s: None, "one real number for each"),
        (lambda s: s / s.max(), "treat each alone"),
        (lambda s: s * np.arange(s.size), "treat each alone"),
    ],
)
def test_a_faulty_penalty_is_explained(function, message):
    with pytest.raises(tjlc.TjlcError, match=message):
        ScalarPenalty(function, 1e4)
