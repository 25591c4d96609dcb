"""Solving in tiles."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tjlc
from tjlc.methods import resolve
from tjlc.methods.core.shapes import Axes
from tjlc.methods.core.tiles import tiles, weighted


@given(rows=st.integers(1, 150), columns=st.integers(1, 150), side=st.integers(16, 70))
def test_tiles_keep_within_their_side_and_their_weights_add_up_to_one(rows, columns, side):
    total = np.zeros((rows, columns))
    for window, weights in tiles(Axes(total.shape), side):
        assert max(total[window].shape) <= side
        total[window] += weighted(np.ones(total[window].shape), weights)
    np.testing.assert_allclose(total, 1)


def test_each_tile_has_the_whole_tensors_scale_and_all_its_bands(smooth):
    data, mask, seen = 5 + 20 * smooth((60, 44, 20)), tjlc.random_mask((60, 44, 20), 0.5), []

    def fill(observed, mask):
        seen.append(observed.shape)
        return np.full(observed.shape, 0.25)

    result = tjlc.complete(data, mask, fill, tile=16)
    assert len(seen) == 20 and all(max(shape[:2]) <= 16 and shape[2] == 20 for shape in seen)
    np.testing.assert_allclose(result.tensor[~mask], data[mask].min() + 0.25 * np.ptp(data[mask]), rtol=1e-5)
    np.testing.assert_array_equal(result.tensor[mask], data[mask])


@pytest.mark.slow
def test_a_tiled_solve_has_the_whole_tensors_parameters_and_about_its_quality():
    data = tjlc.load("demo")[:56, :56, :12]
    mask = tjlc.random_mask(data.shape, 0.7)
    whole, tiled = tjlc.complete(data, mask), tjlc.complete(data, mask, tile=32)
    assert tiled.method == resolve("tjlc", data.shape) and tiled.converged
    assert tjlc.score(data, tiled.tensor).psnr > tjlc.score(data, whole.tensor).psnr - 0.5


def test_a_tile_without_data_is_refused(smooth):
    data = smooth((60, 60))
    data[:30, :30] = np.nan
    with pytest.raises(tjlc.TjlcError, match="larger tile"):
        tjlc.complete(data, tile=16)


@pytest.mark.slow
def test_a_solve_that_does_not_fit_suggests_a_tile_that_does(monkeypatch):
    room = SimpleNamespace(size=150 * 2**20, called="free", addresses=False)
    monkeypatch.setattr("tjlc.filling.footprint.rooms", lambda: [room])
    data = np.random.default_rng(0).random((400, 400, 12))
    mask = tjlc.random_mask(data.shape, 0.5)
    with pytest.raises(tjlc.TjlcError, match="add tile=") as refusal:
        tjlc.complete(data, mask, max_iter=1, tol=0)
    side = int(re.search(r"tile=(\d+)", str(refusal.value))[1])
    assert "tiles of" in " ".join(tjlc.complete(data, mask, max_iter=1, tol=0, tile=side).notes)
