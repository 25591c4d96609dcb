import numpy as np
import pytest
from skimage import data

import tjlc
from tjlc.methods.local_kriging.blocks import Samples, _nearest

pytestmark = pytest.mark.slow


def psnr(truth, mask, method):
    return tjlc.score(truth, tjlc.complete(truth, mask, method).tensor).psnr


def test_it_gains_on_a_photograph_whichever_axis_holds_the_colours():
    photo = data.astronaut()[:256:3, 128:384:3] / 255
    mask = tjlc.random_mask(photo.shape, 0.8)
    plus = psnr(photo, mask, "tjlc_plus")
    assert plus > psnr(photo, mask, "tjlc") + 2
    # Only the usual order of the axes is recognised as a picture, so the kind is named to get the same preset.
    first = tjlc.complete(photo.transpose(2, 0, 1), mask.transpose(2, 0, 1), "tjlc_plus", kind="rgb").tensor
    assert tjlc.score(photo, first.transpose(1, 2, 0)).psnr == pytest.approx(plus, abs=0.3)


def test_it_gains_on_a_moving_pattern():
    rows, columns, colour, frame = np.ogrid[:32, :32, :3, :12]
    radius = np.hypot(rows - 10 - frame, columns - 8 - 1.3 * frame)
    clip = 0.5 + 0.4 * np.tanh(radius - 7) * (1 - 0.3 * colour)
    mask = tjlc.random_mask(clip.shape, 0.95)
    assert psnr(clip, mask, "tjlc_plus") > psnr(clip, mask, "tjlc") + 1


def test_it_is_tjlc_on_data_without_spatial_structure():
    rng = np.random.default_rng(0)
    tensor = np.einsum("ir,jr,kr->ijk", *(rng.random((side, 2)) for side in (24, 22, 20)))
    mask = tjlc.random_mask(tensor.shape, 0.7)
    result = tjlc.complete(tensor, mask, "tjlc_plus")
    np.testing.assert_array_equal(result.tensor, tjlc.complete(tensor, mask).tensor)
    assert "did not help" in result.notes[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_neighbours_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    mask = rng.random((9, 14, 11, 2)) < 0.1
    root, centre = np.eye(3) + 0.3 * rng.standard_normal((3, 3)), rng.random(3) * 8
    metric = root @ root.T / np.linalg.det(root @ root.T) ** (1 / 3)
    offsets = np.argwhere(mask)[:, :3] - centre
    distances = np.einsum("ni,ij,nj->n", offsets, metric, offsets)
    found = _nearest(Samples.of(mask.astype(np.float32), mask), mask.shape[:3], centre, metric, 20, 0.5)
    np.testing.assert_allclose(distances[found], np.sort(distances)[:20])


def test_its_history_is_that_of_the_solve_it_returns():
    rng = np.random.default_rng(0)
    tensor = np.einsum("ir,jr,kr->ijk", *(rng.random((side, 2)) for side in (24, 22, 20)))
    mask = tjlc.random_mask(tensor.shape, 0.7)
    plus, plain = (tjlc.complete(tensor, mask, name) for name in ("tjlc_plus", "tjlc"))
    assert plus.history["change"] == plain.history["change"]
