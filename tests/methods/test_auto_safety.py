"""`auto` is never badly wrong, and never far too sure of itself."""

import itertools
import re

import made_up_gaps as made_up
import numpy as np
import pytest

import tjlc
from tjlc.methods.blend import members
from tjlc.methods.blend.uncertainty import _distances
from tjlc.methods.core.units import find_units

pytestmark = pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")


def rms(values, mask):
    return np.sqrt(np.mean(np.broadcast_to(values, mask.shape)[~mask] ** 2))


def auto(truth, mask, **options):
    return tjlc.complete(truth, mask, "auto", threads=1, max_iter=25, **options)


def errors_of_the_mean(truth, mask):
    return np.ma.array(truth, mask=~mask).mean(axis=0).filled(truth[mask].mean()) - truth


@pytest.mark.slow
@pytest.mark.parametrize(("data", "gaps"), list(itertools.product(made_up.DATA, made_up.GAPS)))
def test_it_is_never_much_worse_than_the_mean_and_never_claims_a_far_smaller_error(data, gaps):
    truth, mask = made_up.case(data, gaps, seed=0)
    result = auto(truth, mask)
    scale = truth.std(axis=0) + 1e-9 if data in (made_up.weather, made_up.sales) else 1
    error = rms((result.tensor - truth) / scale, mask)
    assert error <= 1.15 * rms(errors_of_the_mean(truth, mask) / scale, mask)
    assert (result.std[~mask] > 0).all()
    varies = np.ptp(truth, axis=0) > 0
    assert rms(result.std / scale * varies, mask) >= error / 3


def test_the_fills_hold_about_as_much_rain_as_fell():
    rng = np.random.default_rng(1)
    truth = made_up.lone_showers(rng, 730, 8)
    mask = made_up.scattered(rng, truth.shape)
    result = auto(truth, mask)
    assert result.tensor[~mask].sum() == pytest.approx(truth[~mask].sum(), rel=0.3)
    assert not any("outliers" in note or "units" in note for note in result.notes)


@pytest.mark.parametrize("data", [made_up.showers, made_up.lone_showers, made_up.rain_maps, made_up.heavy_tails])
@pytest.mark.parametrize("shape", [(730, 8), (100, 40)])
def test_days_have_no_units_of_their_own(data, shape):
    rng = np.random.default_rng(0)
    truth = data(rng, *shape)
    assert find_units(truth, made_up.scattered(rng, truth.shape)).axes == ()


def test_a_rain_gauge_beside_a_barometer_has_the_units_of_its_wet_days():
    rng = np.random.default_rng(0)
    table = np.column_stack([made_up.lone_showers(rng, 700, 3), 1e5 + 500 * rng.standard_normal(700)])
    units = find_units(table, np.ones(table.shape, bool))
    assert units.axes == (1,)
    assert np.abs(units.standard(table)).max() < 6


@pytest.mark.parametrize(("data", "plain"), [(made_up.noise, "the mean"), (made_up.walks, "straight lines")])
def test_members_that_fail_give_way_to_the_best_plain_fill(data, plain, monkeypatch):
    def wild(inputs):
        return np.random.default_rng(0).random(inputs.guide.shape, np.float32)

    monkeypatch.setattr("tjlc.methods.auto.stages_for", lambda *_: [(members.Member("wild", wild),)])
    truth, mask = made_up.case(data, made_up.scattered, seed=0)
    result, rows = auto(truth, mask), np.arange(len(truth))
    if plain == "the mean":
        expected = truth + errors_of_the_mean(truth, mask)
    else:
        expected = np.column_stack([np.interp(rows, rows[m], x[m]) for x, m in zip(truth.T, mask.T, strict=True)])
    np.testing.assert_allclose(result.tensor[~mask], expected[~mask], atol=1e-4)
    assert f"the gaps hold {plain}" in result.notes[0]


@pytest.mark.slow
def test_only_an_accurate_fill_may_leave_the_observed_range():
    rng = np.random.default_rng(0)
    truth = np.outer(np.append(rng.uniform(1, 2, 39), 4), np.append(rng.uniform(1, 2, 35), 4))
    mask = tjlc.random_mask(truth.shape, 0.2)
    mask[-1, -1] = False
    assert tjlc.complete(truth, mask, "auto").tensor[-1, -1] == pytest.approx(16, rel=0.05)

    wave = np.sin(np.arange(400) / 9)
    early_end = (np.arange(400) < 300) & (rng.random(400) > 0.1)
    assert np.abs(auto(wave, early_end).tensor).max() < 1.5


def test_the_standard_error_grows_with_the_distance_from_the_data():
    truth, _ = made_up.case(made_up.walks, made_up.scattered, seed=0)
    mask = tjlc.random_mask(truth.shape, 0.1)
    mask[80:140] = False
    result = auto(truth, mask)
    assert result.std[110].mean() > 2 * result.std[80].mean()
    assert 0.5 < float(re.search(r"RMSE (\S+),", result.notes[-1])[1]) / rms(result.tensor - truth, mask) < 2


def test_the_distances_are_those_of_brute_force():
    mask = tjlc.random_mask((9, 7), 0.7)
    depth, down, across = _distances(mask)
    for row, column in np.argwhere(~mask):
        assert depth[row, column] == np.abs(np.argwhere(mask) - (row, column)).sum(axis=1).min()
        for found, fibre, place in ((down, mask[:, column], row), (across, mask[row], column)):
            offsets = np.flatnonzero(fibre) - place
            nearness = sum(1 / np.abs(side).min() for side in (offsets[offsets < 0], offsets[offsets > 0]) if side.size)
            assert found[row, column] == pytest.approx(2 / max(nearness, 1 / fibre.size))


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_a_column_that_is_out_for_a_whole_tile_keeps_its_units(lazy):
    if lazy:
        pytest.importorskip("dask")
    rng = np.random.default_rng(2)
    wave = np.sin(np.arange(600)[:, None] / 25) + 0.05 * rng.standard_normal((600, 4))
    truth, mask = wave * [1, 5, 300, 0.1] + [10, 60, 1e5, 0], rng.random((600, 4)) > 0.05
    mask[200:420, 3] = False
    result = auto(truth, mask, tile=128, lazy=lazy)
    assert np.abs(np.asarray(result.tensor)[:, 3]).max() < 0.3
    assert 0.02 < np.asarray(result.std)[300, 3] < 0.3
    if not lazy:
        assert result.notes.count("Each slice along axis 1 has its own units.") == 1
        assert any(re.search(r"tiles: Estimated error: RMSE \S+ to \S+", note) for note in result.notes)


@pytest.mark.slow
def test_a_dry_tile_has_a_standard_error():
    truth, mask = made_up.case(made_up.lone_showers, made_up.scattered, seed=0)
    truth[:100] = 0
    assert (auto(truth, mask, tile=48).std[~mask] > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "spline"])
def test_the_hold_back_does_not_imitate_the_land(method):
    row, column, step = np.ogrid[:40, :40, :6]
    truth, land = np.sin(row / 3 + step / 3) * np.cos(column / 2.5), np.zeros((40, 40, 6), bool)
    truth += 0.01 * np.random.default_rng(0).standard_normal(truth.shape)
    land[6:30, 6:26] = True
    mask = tjlc.random_mask(truth.shape, 0.1) & ~land
    result = tjlc.complete(truth, mask, method, keep_missing=land, validate=method == "spline", max_iter=60)
    estimate = result.validation.rmse if result.trials else float(re.search(r"RMSE (\S+),", result.notes[-1])[1])
    assert 0.5 < estimate / rms(np.nan_to_num(result.tensor) - truth, mask | land) < 2
