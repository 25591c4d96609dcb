"""What every registered method must do. `pytest -p your_module tests/methods/test_contract.py` includes your own."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import tjlc
from tjlc.methods import METHODS, Kernel, Problem, resolve, solve
from tjlc.methods.kernel.pool import Pool

pytestmark = pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")

runpy.run_path(str(Path(__file__).parents[2] / "docs" / "example" / "soft_impute.py"))
SHAPE = (20, 18, 8)
SLOW = ("auto", "fctn", "ftnn", "hlrtf", "kbr", "kriging", "lrtfr", "tjlc_plus", "tmac", "trlrf")


@pytest.fixture(params=[pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in sorted(METHODS)])
def method(request):
    return request.param


def shapes_for(method, shapes):
    """The methods whose every solve takes seconds get only the last two shapes."""
    return shapes[-2:] if method in ("auto", "hlrtf", "lrtfr") else shapes


def half(shape):
    return tjlc.random_mask(shape, 0.5, seed=1)


def share_left(estimate, truth, mask):
    """The error in the gaps over that of the best constant, so that no constant fill gets under 1."""
    return np.sqrt(np.mean((estimate - truth)[~mask] ** 2)) / truth[~mask].std()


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
    if first.iterations:
        assert (first.iterations, first.converged) == (40, False)


def test_both_precisions_agree(method, smooth):
    truth, mask = smooth(SHAPE, 0.02), half(SHAPE)
    errors = [tjlc.complete(truth, mask, method, precision=p).tensor - truth for p in ("single", "double")]
    # KBR's factors are not unique while slices of its core are 0, so rounding errors choose among them.
    # TRLRF is not convex, and rounding errors grow while it leaves its random start.
    bound = {"kbr": 0.5, "trlrf": 0.1}.get(method, 0.05)
    assert abs(20 * np.log10(np.linalg.norm(errors[0]) / np.linalg.norm(errors[1]))) < bound


def test_the_defaults_recover_a_smooth_tensor(method, smooth):
    for shape in shapes_for(method, [SHAPE, (19, 17, 11), (13, 12, 3, 7)]):
        truth, mask = smooth(shape), half(shape)
        assert share_left(tjlc.complete(truth, mask, method, threads=1).tensor, truth, mask) < 0.4, shape


def test_thin_and_unusual_shapes_are_filled(method, smooth):
    for shape in shapes_for(method, [(15, 13, 1), (1, 15, 13), (5, 4, 3, 4, 3), (15, 13), (15, 1, 4, 3)]):
        truth, mask = smooth(shape), tjlc.random_mask(shape, 0.2, seed=1)
        result = tjlc.complete(truth, mask, method, normalize=False, threads=1)
        assert result.tensor.shape == shape
        assert share_left(result.tensor, truth, mask) < 0.9, shape


@pytest.mark.parametrize("scale", [1e-4, 1e7])
def test_an_unfilled_tensor_is_never_called_converged(method, scale, smooth):
    """Unscaled, the first thresholds kill every singular value, or spare them all: either way X stands still."""
    truth, mask = smooth(SHAPE) * scale, half(SHAPE)
    result = tjlc.complete(truth, mask, method, normalize=False, max_iter=5)
    assert not result.converged or share_left(result.tensor, truth, mask) < 0.9


def test_constant_data_is_filled_with_its_value(method):
    """`tjlc.complete` answers this case itself, so the method is called as another method would call it."""
    mask = half(SHAPE)
    with Pool(1) as pool:
        estimate = solve(resolve(method, SHAPE), Problem(np.float32(0.7) * mask, mask), Kernel(np.float32, pool))
    assert np.abs(estimate.x - 0.7).mean() < 0.01


def test_its_candidates_are_valid(method):
    resolved = tjlc.methods.resolve(method, SHAPE)
    for change in resolved.candidates(SHAPE):
        assert tjlc.methods.resolve(resolved, SHAPE, **change) != resolved
    assert tjlc.methods.resolve(method, SHAPE, **resolved.parameters()) == resolved
