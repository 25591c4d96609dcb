"""Stray markers are refused and class codes are named, with advice that works; and what must stay empty does."""

import re

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_array_equal
from PIL import Image

import tjlc

pytestmark = pytest.mark.filterwarnings("ignore:.*The method auto")
QUICK = ("--method", "tnn", "max_iter=10", "tol=0")
RNG = np.random.default_rng(0)


def zeros(observed, mask):
    return observed


def with_gaps(array):
    return np.where(np.random.default_rng(1).random(array.shape) < 0.2, np.nan, array)


@pytest.mark.parametrize(
    ("dtype", "markers"),
    [
        ("f4", [-999.9]),
        ("f4", [np.finfo("f4").min, 9999]),
        ("f8", [float(np.float32(1e20))]),
        ("u2", [65535]),
        ("i8", [-(2**63)]),
        ("f8", [-123456.789]),
    ],
)
def test_the_advice_on_stray_markers_works_when_pasted(run, truth, mask, capsys, dtype, markers):
    data = (truth * mask).astype(dtype)
    data.flat[np.flatnonzero(~mask)[: 2 * len(markers)]] = markers * 2
    np.save("in.npy", data)
    assert run("gaps.npy", "-o", "clean.npy", *QUICK) == 0
    assert run("in.npy", "-o", "spoilt.npy", "--missing-value=0", *QUICK) == 2
    advice, valid = re.findall(r"use (--\S+)\.\s", capsys.readouterr().err)
    assert run("in.npy", "-o", "spoilt.npy", "--missing-value=0", valid, "--method=spline", "max_iter=1") == 0
    assert np.isin(np.load("spoilt.npy").astype(dtype), data[~mask & (data != 0)]).any() and capsys.readouterr()
    assert run("in.npy", "-o", "out.npy", advice, *QUICK) == 0
    assert capsys.readouterr().err == ""
    np.testing.assert_allclose(np.load("out.npy"), np.load("clean.npy"), rtol=1e-6)


def test_pythons_advice_names_its_arguments(truth, mask):
    with pytest.raises(tjlc.TjlcError, match=r"use missing_value=-9999\..* use valid_value=-9999\."):
        tjlc.complete(np.where(mask, truth, -9999), method=zeros)
    with pytest.raises(tjlc.TjlcError, match=r"use missing_value=\[0, -99\]\."):
        tjlc.complete(np.where(truth == truth.max(), -99, truth * mask), method=zeros, missing_value=0)


def test_a_marker_that_stands_out_only_in_its_own_column():
    table = with_gaps(RNG.normal([15, 0], [3, 5000], (60, 2)))
    table[7, 0] = 999
    with pytest.raises(tjlc.TjlcError, match="missing_value=999"):
        tjlc.complete(table, method=zeros)


@pytest.mark.parametrize(
    "data",
    [
        RNG.lognormal(0, 2, (40, 30)),
        RNG.gamma(0.3, 20, (40, 30)).round(),
        RNG.poisson(1.5, (40, 30)),
        RNG.integers(1, 6, (40, 30)),
        RNG.normal(180, 50, (40, 30)).clip(0, 255).round(),
        RNG.normal(4, 2, (40, 30)).clip(-1).round(),
        RNG.normal([0.01, 20, 101_000], [0.001, 5, 800], (50, 3)),
        np.column_stack([RNG.random((50, 2)), RNG.integers(1012, 1015, 50)]),
        np.add.outer(np.arange(40), np.arange(30)) // 6,
    ],
    ids=[
        "heavy tail",
        "rain",
        "counts",
        "ratings",
        "saturated",
        "frost",
        "mixed units",
        "a steady column",
        "rounded slope",
    ],
)
def test_ordinary_data_raises_no_alarm(data, recwarn):
    tjlc.complete(with_gaps(data), method=zeros)
    assert not [warning for warning in recwarn if re.search("missing_value|class codes", str(warning.message))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [
        np.kron(RNG.integers(0, 12, (6, 6)), np.ones((5, 5))),
        RNG.choice([11, 21, 42, 90], (30, 30)),
        pd.DataFrame({"mass": RNG.random(60), "soil": RNG.choice([10, 20, 50], 60)}),
    ],
    ids=["patches", "uneven codes", "one column"],
)
def test_class_codes_are_filled_with_codes_or_named_if_the_user_chose_the_method(data):
    gappy = data * with_gaps(np.ones(data.shape))
    with pytest.warns(tjlc.TjlcWarning, match="class codes"):
        tjlc.complete(gappy, method=zeros)
    assert set(tjlc.complete(gappy, threads=1).tensor[:, -1]) <= set(np.ravel(data))


@pytest.fixture
def coast(truth, mask):
    """Maps with land, and with no other place that is always missing; and that land."""
    land = np.add.outer(np.arange(14), np.arange(12)) < 4
    seen = mask | ~mask.any(axis=2, keepdims=True)
    return np.where(seen & ~land[:, :, None], truth, np.nan), np.dstack([land] * 5)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)], ids=["time last", "time first"])
def test_never_observed_finds_the_land_but_not_a_lost_day(coast, order):
    data, land = coast
    data = np.dstack([data, np.full((14, 12), np.nan)]).transpose(order)
    filled = tjlc.complete(np.ma.masked_invalid(data), method=zeros, keep_missing="never-observed").filled
    assert_array_equal(filled.mask, land[:, :, [0] * 6].transpose(order))


def test_the_sea_floor_stays_empty_at_its_own_depth(coast):
    data, land = coast
    deep = xr.DataArray(np.stack([np.nan_to_num(data, nan=90), data]), dims=("depth", "lat", "lon", "time"))
    filled = tjlc.complete(deep, method=zeros, keep_missing="never-observed").filled
    assert_array_equal(filled.isnull(), [land & False, land])


def test_an_inverted_mask_of_what_stays_empty_is_warned_of(coast):
    data, land = coast
    with pytest.warns(tjlc.TjlcWarning, match="keep_missing inverted"):
        result = tjlc.complete(data, method=zeros, keep_missing=~land[:, :, 0])
    assert_array_equal(result.tensor[~np.isnan(data)], data[~np.isnan(data)])


def test_land_from_a_variable_beside_the_data(run, coast):
    data, land = coast
    dims = ("lat", "lon", "time")
    xr.Dataset({"sst": (dims, data), "land": (dims[:2], land[:, :, 0])}).to_netcdf("in.nc")
    assert run("in.nc", "--key=sst", "--keep-missing-key=land", "-o", "out.nc", "--preview", *QUICK) == 0
    out = xr.load_dataset("out.nc")
    assert_array_equal(out["sst"], np.where(land, np.nan, tjlc.complete(data, None, "tnn", max_iter=10, tol=0).tensor))
    assert_array_equal(out["land"], land[:, :, 0])


def test_a_format_that_cannot_leave_gaps_is_refused_first(run, coast, capsys):
    np.save("in.npy", coast[0])
    assert run("in.npy", "-o", "out.y4m", "--keep-missing", "never-observed") == 2
    out, err = capsys.readouterr()
    assert "cannot mark an entry as missing" in err and not out


def test_a_mask_adds_to_what_the_file_marks_and_a_marker_may_be_the_stored_number(run, truth, mask):
    stored = np.where(mask, truth, 0).astype("u2").transpose(2, 0, 1)
    stored[:, 0, :3] = 999
    with rasterio.open("in.tif", "w", "GTiff", 12, 14, 5, "EPSG:4326", rasterio.Affine.scale(2), "uint16", 999) as file:
        file.write(stored)
        file.offsets = [0.5] * 5
    good = np.ones((14, 12), bool)
    good[5, :4] = False
    Image.fromarray(good).save("good.png")
    assert run("in.tif", "-o", "out.npy", "--mask", "good.png", "--missing-value=0", *QUICK) == 0
    known = (stored % 999 > 0).transpose(1, 2, 0) & good[:, :, None]
    assert_array_equal(np.load("out.npy"), tjlc.complete(truth + 0.5, known, "tnn", max_iter=10, tol=0).tensor)


def test_what_stays_empty_is_not_warned_of_as_a_hard_gap(truth, mask, recwarn):
    data = np.where(mask, truth, np.nan)
    data[:2] = np.nan
    tjlc.complete(data, method=zeros, keep_missing=np.isnan(data).all(axis=(1, 2), keepdims=True))
    assert not recwarn.list
