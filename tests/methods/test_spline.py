from functools import reduce

import numpy as np
import pytest
from skimage import data

import tjlc


def dense_laplacian(shape, weights):
    total = 0
    for axis, weight in enumerate(weights):
        factors = [np.eye(side) for side in shape]
        difference = np.diff(factors[axis], axis=0)
        factors[axis] = difference.T @ difference
        total = total + weight * reduce(np.kron, factors)
    return total


@pytest.mark.parametrize("order", [1, 2, 3])
def test_it_is_the_minimiser_that_a_dense_solve_finds(order):
    rng = np.random.default_rng(order)
    x, mask, weights = rng.random((7, 6, 5)), rng.random((7, 6, 5)) > 0.6, [1, 0.3, 2]
    mask[:, :, 2] = False
    form, known = np.linalg.matrix_power(dense_laplacian(x.shape, weights), order), mask.ravel()
    expected = np.linalg.solve(form[~known][:, ~known], -form[~known][:, known] @ x[mask])
    result = tjlc.complete(x, mask, "spline", order=order, weights=weights, precision="double", tol=1e-10)
    np.testing.assert_allclose(result.tensor[~mask], expected, atol=1e-6)


def test_an_axis_in_no_order_counts_for_little():
    rng = np.random.default_rng(0)
    x = np.sin(np.linspace(0, 6, 50) + rng.uniform(0, 6, (30, 1)))
    mask = tjlc.random_mask(x.shape, 0.4)
    errors = [tjlc.complete(x, mask, "spline", weights=weights).tensor - x for weights in (None, [1, 1])]
    assert np.linalg.norm(errors[0]) < 0.15 * np.linalg.norm(errors[1])


def test_a_wide_hole_in_a_ramp_is_filled_within_the_iteration_limit():
    x, mask = np.add.outer(np.linspace(0, 0.5, 200), np.linspace(0, 0.5, 200)), np.ones((200, 200), bool)
    mask[40:160, 40:160] = False
    result = tjlc.complete(x, mask, "spline")
    assert result.converged
    assert np.abs(result.tensor - x).max() < 0.02


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"weights": [1, 1]}, "one for each axis"), ({"weights": [1, 0, 1]}, "above 0"), ({"order": 4}, "one of 1, 2, 3")],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(tjlc.TjlcError, match=message):
        tjlc.complete(np.ones((4, 4, 4)), method="spline", **parameters)


def test_kriging_gains_on_its_spline_in_a_photograph():
    photo = data.astronaut()[:256:3, 128:384:3] / 255
    mask = tjlc.random_mask(photo.shape, 0.8)
    spline, kriging = (tjlc.score(photo, tjlc.complete(photo, mask, m).tensor).psnr for m in ("spline", "kriging"))
    assert kriging > spline + 1


@pytest.mark.parametrize("shape", [(12, 12, 8, 9), (7, 7, 6, 6, 6), (60, 6)])
def test_kriging_is_never_clearly_worse_than_its_spline(shape):
    grid = np.indices(shape)
    truth = np.sin(grid[0] / 5 + grid[-1] / 4) * np.cos(grid[1] / 6) + 0.1 * grid[-2]
    mask = tjlc.random_mask(shape, 0.3)
    spline, kriging = (np.linalg.norm(tjlc.complete(truth, mask, m).tensor - truth) for m in ("spline", "kriging"))
    assert kriging <= 1.05 * spline
