"""`lazy=True`, and Dask arrays that are filled at once."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st

import tjlc
from tjlc import TjlcError

ROW, COLUMN, BAND = np.indices((50, 72, 3))
TRUTH = 280 + 9 * np.sin(ROW / 6 + BAND) * np.cos(np.radians(15 * COLUMN)) + 0.3 * ROW
SEEN = np.random.default_rng(0).random(TRUTH.shape) > 0.5
X = np.where(SEEN, TRUTH, np.nan)


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def lazily(data, *mask, method="spline", tile=32, **options):
    return tjlc.complete(data, *mask, method=method, tile=tile, lazy=True, **options)


def half(observed, mask):
    return 0 * observed + 0.5


def tile_mean(observed, mask):
    return 0 * observed + observed[mask].mean()


@settings(max_examples=8)
@given(st.lists(st.integers(1, 60), min_size=2, max_size=3), st.integers(16, 40), st.booleans())
def test_every_tile_has_the_whole_tensors_scaling_and_the_weights_add_up(shape, tile, is_globe):
    shape = (shape[0] + 5, shape[1] + 5, *(min(side, 4) for side in shape[2:]))
    ramp = np.arange(np.prod(shape), dtype=float).reshape(shape)
    seen = np.indices(shape).sum(axis=0) % 2 == 0
    data = xr.DataArray(da.from_array(np.where(seen, ramp, np.nan), 23), dims=("y", "lon", "band")[: len(shape)])
    data = data.assign_coords(lon=np.linspace(0, 360, shape[1], endpoint=False)) if is_globe else data
    got = lazily(data, method=half, tile=tile).tensor.compute()
    np.testing.assert_allclose(got[~seen], (ramp[seen].min() + ramp[seen].max()) / 2, rtol=1e-6)
    np.testing.assert_array_equal(got[seen], ramp[seen])


def test_nothing_is_solved_until_it_is_computed_and_no_tile_is_too_large():
    shapes = []

    def counting(observed, mask):
        shapes.append(observed.shape)
        return observed

    result = lazily(da.from_array(X, (7, 72, 1)), method=counting)
    assert isinstance(result.filled, da.Array) and not shapes
    result.filled[:3, :3].compute()
    assert 0 < len(shapes) <= 4 and max(max(shape) for shape in shapes) <= 32 and {shape[2] for shape in shapes} == {3}


def test_tiles_that_disagree_leave_no_step():
    seen = np.arange(200)[:, None] % 2 == np.arange(2)
    got = lazily(np.where(seen, np.arange(200.0)[:, None], np.nan), method=tile_mean, tile=72).tensor.compute()
    levels = got[~seen]
    assert np.ptp(levels) > 130 and np.abs(np.diff(levels)).max() < 0.2 * 50  # Neighbouring tiles differ by 50.


@pytest.mark.slow
def test_on_a_cluster_the_result_is_as_good_as_a_whole_solve():
    data = xr.DataArray(
        da.from_array(X, 20), {"lon": 5.0 * np.arange(72)}, ("lat", "lon", "band"), "air", {"units": "K"}
    )
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1") as cluster,
        Client(cluster) as client,
        dask.config.set(scheduler=client),
    ):
        filled = lazily(data[:, ::-1]).filled
        assert filled.chunks and filled.attrs == {"units": "K"}
        got = filled.compute().sortby("lon").values
    whole = tjlc.complete(data, method="spline").tensor
    assert (
        np.std(got - TRUTH) < 1.1 * np.std(whole - TRUTH)
        and np.abs(got - TRUTH).max() < 1.5 * np.abs(whole - TRUTH).max()
    )


@pytest.mark.slow
def test_a_mask_of_any_kind_counts():
    expected, spoiled = lazily(X, method=tile_mean).tensor.compute(), np.where(SEEN, TRUTH, -999)
    masked = da.ma.masked_where(da.from_array(~SEEN, 16), da.from_array(spoiled, 16))
    labelled = xr.DataArray(spoiled, {"y": np.arange(50.0)}, ("y", "x", "band"))
    for data, mask, options in (
        (masked, None, {}),
        (spoiled, da.from_array(SEEN, 9), {}),
        (spoiled, None, {"missing_value": -999}),
        (labelled.assign_attrs(_FillValue=-999).chunk(9), None, {}),
        (labelled, (labelled > 0)[::-1].T.chunk(9), {}),
    ):
        np.testing.assert_allclose(lazily(data, mask, method=tile_mean, **options).tensor.compute(), expected)
    at_once = tjlc.complete(masked, method=tile_mean).tensor
    np.testing.assert_array_equal(at_once, tjlc.complete(X, method=tile_mean).tensor)


def test_land_stays_empty_even_where_it_covers_a_tile():
    land = (ROW < 35) & (COLUMN < 35)
    data = xr.DataArray(np.where(land, np.nan, X), dims=("lat", "lon", "time"))
    assert np.array_equal(np.isnan(lazily(data, method=half, keep_missing=land[..., 0]).tensor), land)
    never = np.isnan(lazily(data, method=half, keep_missing="never-observed").tensor.compute())
    assert np.array_equal(never, np.broadcast_to(data.isnull().all("time").values[..., None], land.shape))


def test_a_tile_with_no_observed_entry_gets_the_nearest_values_of_each_band():
    truth = TRUTH + 10 * BAND
    data = da.from_array(np.where(ROW < 30, np.nan, truth), ((20, 0, 30), 72, 3))
    with pytest.warns(tjlc.TjlcWarning, match="nearest values"):
        got = lazily(data, method=tile_mean).tensor.compute()
    np.testing.assert_allclose(got[:10], np.broadcast_to(truth[30], got[:10].shape))


def test_the_safeguards_see_what_the_sample_leaves_out(monkeypatch):
    monkeypatch.setattr("tjlc.filling.lazy.MOST_ENTRIES", 3000)
    result = lazily(X, method=None)
    assert result.method.name == "tjlc" and not result.converged
    assert lazily(np.where(ROW == 1, np.nan, X), method=None).method.name == "auto"
    marked = np.where((ROW == 1) & (COLUMN == 1), -9999, X)
    with pytest.raises(TjlcError, match="missing_value=-9999"):
        lazily(marked)
    assert lazily(marked, method=half, valid_value=-9999).tensor.min().compute() == -9999
    with pytest.warns(tjlc.TjlcWarning, match="iteration limit"):
        lazily(X, max_iter=2).tensor.compute()


def test_angles_bounds_uneven_steps_and_standard_errors():
    directions = 25 * (TRUTH[..., 0] - 285) % 360
    got = lazily(np.where(SEEN[..., 0], directions, np.nan), angles=True).tensor.compute()
    assert np.quantile(np.abs((got - directions + 180) % 360 - 180), 0.995) < 25
    capped = lazily(X.clip(None, 290), bounds=(None, 290)).tensor.compute()
    assert capped.max() == 290

    times = np.cumsum(np.random.default_rng(1).choice([1.0, 30], 50))
    truth = np.sin(times[:, None] / 90 + np.arange(4))
    data = xr.DataArray(np.where(SEEN[:, :4, 0] | SEEN[:, :4, 1], truth, np.nan), {"time": times}, ("time", "band"))
    result = lazily(xr.Dataset({"level": data}), method="auto", max_iter=5)
    filled, std = dask.compute(result.filled["level"], result.std)
    assert np.median(np.abs(filled - truth).values[data.isnull()]) < 0.01
    assert np.array_equal(std > 0, data.isnull())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X, {"validate": True}, "without lazy"),
        (X * np.nan, {}, "no entry is observed"),
        (np.where(SEEN, np.inf, X), {}, "infinite"),
        (X + 1j, {}, "complex"),
        (X[:, 0, 0], {}, "two or more axes"),
        (X.tolist(), {}, "not a list"),
        (X, {"tile": 4}, "at least 16"),
    ],
)
def test_what_cannot_be_done_lazily_is_refused_at_the_call(data, options, message):
    with pytest.raises(TjlcError, match=message):
        lazily(data, **options)
