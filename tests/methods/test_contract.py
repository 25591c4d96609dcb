"""What every registered method must do. `pytest -p your_module tests/methods/test_contract.py` includes your own."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import tjlc
from tjlc.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")

runpy.run_path(str(Path(__file__).parents[2] / "docs" / "example" / "soft_impute.py"))
SHAPE = (20, 18, 8)


@pytest.fixture(params=sorted(METHODS))
def method(request):
    return request.param


def half(shape):
    return tjlc.random_mask(shape, 0.5, seed=1)


def test_it_reads_only_observed_entries_and_changes_nothing(method, smooth):
    truth, mask = smooth(SHAPE, 0.01) * 37 - 5, half(SHAPE)
    holed, spoilt, given = np.where(mask, truth, np.nan), np.where(mask, truth, 1e6), mask.copy()
    first = tjlc.complete(holed, given, method, max_iter=40, tol=0, seed=3)
    second = tjlc.complete(spoilt, given, method, max_iter=40, tol=0, seed=3)
    np.testing.assert_array_equal(first.tensor[mask], truth[mask])
    np.testing.assert_array_equal(first.tensor, second.tensor)
    np.testing.assert_array_equal(holed, np.where(mask, truth, np.nan))
    np.testing.assert_array_equal(given, mask)
    assert np.isfinite(first.tensor).all()
    assert (first.iterations, first.converged) == (40, False)


def test_both_precisions_agree(method, smooth):
    truth, mask = smooth(SHAPE, 0.02), half(SHAPE)
    errors = [tjlc.complete(truth, mask, method, precision=p).tensor - truth for p in ("single", "double")]
    assert abs(20 * np.log10(np.linalg.norm(errors[0]) / np.linalg.norm(errors[1]))) < 0.05


@pytest.mark.parametrize("shape", [SHAPE, (19, 17, 11), (13, 12, 3, 7)])
def test_the_defaults_recover_a_smooth_tensor(method, shape, smooth):
    truth = smooth(shape)
    result = tjlc.complete(truth, half(shape), method)
    assert np.linalg.norm(result.tensor - truth) < 0.1 * np.linalg.norm(truth)


@pytest.mark.parametrize("shape", [(15, 13), (15, 13, 1), (1, 15, 13), (15, 1, 4, 3), (5, 4, 3, 4, 3)])
def test_thin_and_unusual_shapes_are_filled(method, shape, smooth):
    truth, mask = smooth(shape), tjlc.random_mask(shape, 0.2, seed=1)
    result = tjlc.complete(truth, mask, method, normalize=False)
    assert result.tensor.shape == shape
    assert np.linalg.norm((result.tensor - truth)[~mask]) < np.linalg.norm(truth[~mask])


@pytest.mark.parametrize("scale", [1e-4, 1e7])
def test_an_unfilled_tensor_is_never_called_converged(method, scale, smooth):
    """Unscaled, the first thresholds kill every singular value, or spare them all: either way X stands still."""
    truth, mask = smooth(SHAPE) * scale, half(SHAPE)
    result = tjlc.complete(truth, mask, method, normalize=False, max_iter=5)
    assert not result.converged or np.abs(result.tensor[~mask]).mean() > 0.01 * truth.mean()


def test_constant_and_fully_observed_tensors(method, smooth):
    np.testing.assert_array_equal(tjlc.complete(np.full(SHAPE, 7.0), half(SHAPE), method).tensor, 7.0)
    np.testing.assert_array_equal(tjlc.complete(smooth(SHAPE), method=method).tensor, smooth(SHAPE))


def test_its_candidates_are_valid(method):
    resolved = tjlc.methods.resolve(method, SHAPE)
    for change in resolved.candidates(SHAPE):
        assert tjlc.methods.resolve(resolved, SHAPE, **change) != resolved
    assert tjlc.methods.resolve(method, SHAPE, **resolved.parameters()) == resolved
