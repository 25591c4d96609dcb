import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tjlc
from tjlc.experiments.speed import textbook
from tjlc.methods.kernel.penalties import LogComposite


def lc_minimiser(y, omega, rho, nu, theta):
    penalty = LogComposite(rho, nu, theta, 0.8, "absolute", "literal")
    return penalty.minimisers(np.array([y]), np.array([omega / rho]))[0]


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@settings(max_examples=300)
@given(y=decades(-3, 4), omega=st.floats(0.3, 2), rho=decades(-5, 3), nu=decades(-1.5, 1), theta=decades(-1, 3))
def test_the_scalar_map_is_the_global_minimiser(y, omega, rho, nu, theta):
    def cost(x):
        g = np.where(x <= nu * theta, nu * x - x**2 / (2 * theta), nu**2 * theta / 2)
        return rho / 2 * (x - y) ** 2 + omega * np.log1p(g)

    least = cost(np.linspace(0, 1.25 * y, 50_001)).min()
    assert cost(lc_minimiser(y, omega, rho, nu, theta)) <= least * (1 + 1e-12)
    assert cost(textbook.scalar_prox(np.array([y]), np.array([omega]), rho, nu, theta))[0] <= least * (1 + 1e-6)
    # Nearly the same weight whatever the singular value, since c is far above exp(−w).
    (of_a_slice,) = LogComposite(rho * 1e-14, nu, theta, 1e14 / omega, "absolute", "literal")(np.array([[y]]))[0]
    assert cost(of_a_slice) <= least * (1 + 1e-12)


@given(rho=decades(-5, 3), nu=decades(-1.5, 1), theta=decades(-1, 3))
def test_the_cutoff_lies_just_under_the_least_value_that_survives(rho, nu, theta):
    level = LogComposite(rho, nu, theta, 0.8, "absolute", "literal").cutoff().level
    assert lc_minimiser(level, 1 / 1.8, rho, nu, theta) == 0 < lc_minimiser(1.05 * level, 1 / 1.8, rho, nu, theta)


def test_a_large_singular_value_dies_while_rho_is_small():
    """The paper lets y > νϑ pass unchanged, which is not the minimiser."""
    assert lc_minimiser(150.0, 1.25, 1e-5, 0.1, 1000.0) == 0
    assert lc_minimiser(150.0, 1.25, 1.0, 0.1, 1000.0) == 150


@pytest.mark.parametrize(
    ("weights", "order", "w"),
    [("relative", "reversed", [0.5, 2]), ("relative", "literal", [2, 0.5]), ("absolute", "reversed", [1, 4])],
)
def test_the_norm_of_a_diagonal_matrix(weights, order, w):
    g = np.array([1.0, 0.75])  # σ = 4 is past the knee νϑ = 2, and σ = 1 before it
    expected = np.sum(np.log(1 + g) / (0.8 + np.exp(-np.array(w))))
    assert tjlc.lc_norm(np.diag([1, 4]), nu=1, theta=2, weights=weights, order=order) == pytest.approx(expected)


@pytest.mark.parametrize("pair", [(0, 0), (0, 1), (1, 2)])
def test_no_nearby_tensor_beats_the_proximal_map(pair):
    rng, options = np.random.default_rng(0), {"c": 1e4, "nu": 2.0, "theta": 3.0}  # so large a c fixes the weights
    tensor, rho = rng.standard_normal((5, 4, 6)), 2e-5

    def cost(x):
        return rho / 2 * np.sum((x - tensor) ** 2) + tjlc.lc_norm(x, pair, **options)

    best = tjlc.lc_prox(tensor, rho, pair, **options)
    others = [tensor, 0 * tensor, 0.97 * best, 1.03 * best, *(best + 0.02 * rng.standard_normal((20, *best.shape)))]
    assert cost(best) < min(map(cost, others))


def test_the_joint_rank_of_a_cp_tensor():
    rng = np.random.default_rng(0)
    tensor = np.einsum("ir,jr,kr->ijk", *(rng.standard_normal((side, 3)) for side in (7, 6, 2)))
    assert tjlc.joint_rank(tensor) == (3, 3, 2, 3, 2, 2)
    assert tjlc.joint_rank(np.zeros((3, 3))) == (0, 0, 0)


def test_bad_arguments_are_named():
    with pytest.raises(tjlc.TjlcError, match="pair must be"):
        tjlc.lc_norm(np.eye(3), (1, 2))
    with pytest.raises(tjlc.TjlcError, match="rho must be a number above 0"):
        tjlc.lc_prox(np.eye(3), 0)
    with pytest.raises(tjlc.TjlcError, match="missing entries"):
        tjlc.joint_rank([[1, np.nan], [2, 3]])
