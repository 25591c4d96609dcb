"""Angles and bounds, whether the metadata declares them, the user does, or only a name suggests them."""

import warnings
from functools import partial

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tjlc
from tjlc import TjlcError, TjlcWarning
from tjlc.cli import main

pytestmark = pytest.mark.filterwarnings("error::tjlc.TjlcWarning")
ROW, COLUMN = np.indices((40, 6))
SEEN = np.random.default_rng(0).random(ROW.shape) > 0.25
SWING = 170 * np.sin(ROW / 9 + COLUMN / 5)
WIND = 30 * np.sin(np.arange(40) / 1.7)
COVER = (60 + 110 * np.sin(ROW / 2.2 + COLUMN)).clip(0, 100)


def spline(data, **options):
    return tjlc.complete(data, method="spline", threads=1, **options)


def gappy(truth):
    return np.where(SEEN, truth, np.nan)


def most_off(got, truth, turn=360):
    return np.abs((np.asarray(got) - truth + turn / 2) % turn - turn / 2).max() * 360 / turn


@pytest.mark.parametrize(
    ("turn", "start", "attributes"),
    [
        (360, 0, {"standard_name": "wind_from_direction", "units": "degree"}),
        (360, -180, {"units": "degrees_true"}),
        (2 * np.pi, 0, {"standard_name": "sensor_azimuth_angle", "units": "rad"}),
        (24, 0, {"modulo": 24}),
    ],
)
def test_a_declared_angle_is_filled_the_short_way_round(turn, start, attributes):
    truth = start + SWING * turn / 360 % turn
    result = spline(xr.DataArray(gappy(truth), attrs=attributes), validate=True)
    assert most_off(result.tensor, truth, turn) < 20 < 90 < most_off(spline(gappy(truth)).tensor, truth, turn)
    assert start <= result.tensor.min() and result.tensor.max() <= start + turn
    assert np.array_equal(result.tensor[SEEN], truth[SEEN]) and result.validation.rmse < turn / 30


def test_the_standard_error_of_an_angle_is_in_its_own_units():
    truth = (SWING + np.random.default_rng(1).normal(0, 5, SWING.shape)) % 360
    result = tjlc.complete(gappy(truth), method="auto", angles=True, max_iter=10, threads=1)
    assert 2 < np.median(result.std[~SEEN]) < 15 and not result.std[SEEN].any()


def by_default_and_overruled(table, flag, tmp_path):
    """Fill a file without the flag, and then with it. Return both results."""
    table.to_csv(tmp_path / "in.csv", index=False, na_rep="NA")
    line = ["complete", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--method", "spline", "--force"]
    for flags in ([], [flag]):
        assert main([*line, *flags]) == 0
        yield pd.read_csv(tmp_path / "out.csv")


def test_a_name_that_suggests_an_angle_makes_one_unless_the_flag_says_no(tmp_path, capsys):
    table = pd.DataFrame({"wind dir": np.where(SEEN[:, 0], WIND % 360, np.nan), "level": gappy(180 + SWING)[:, 1]})
    first, second = by_default_and_overruled(table, "--angles=wind dir=0", tmp_path)
    assert most_off(first.iloc[:, 0], WIND) < 25 < 60 < most_off(second.iloc[:, 0], WIND)
    assert np.abs(first["level"] - 180 - SWING[:, 1]).max() < 25
    assert capsys.readouterr().out.count("'wind dir' is an angle") == 1


def test_the_bounds_that_a_name_suggests_hold_unless_the_flag_says_no(tmp_path):
    table = pd.DataFrame({"humidity": gappy(COVER)[:, 0], "level": gappy(COVER)[:, 1]})
    first, second = by_default_and_overruled(table, "--bounds=humidity=-inf,inf", tmp_path)
    assert second["humidity"].max() > 101 and second["level"].equals(first["level"]) and first["level"].max() > 101
    np.testing.assert_allclose(first["humidity"], second["humidity"].clip(0, 100))


@pytest.mark.parametrize(("name", "values"), [("phase", ROW % 6 + 1.0), ("rain anomaly", SWING), ("terrain", COVER)])
def test_a_name_that_does_not_suit_the_values_changes_nothing(name, values):
    with warnings.catch_warnings(action="ignore"):
        assert np.array_equal(spline(xr.DataArray(gappy(values), name=name)).tensor, spline(gappy(values)).tensor)


def test_declared_bounds_hold_in_files_and_objects(tmp_path):
    free = spline(gappy(COVER)).tensor
    assert free.max() > 101 and free.min() < -1
    data = xr.DataArray(gappy(COVER), dims=("y", "x"), name="ice", attrs={"valid_range": [0.0, 100.0]})
    data.to_netcdf(tmp_path / "in.nc")
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file.create_dataset("ice", data=data.values).attrs.update(data.attrs)
    with netCDF4.Dataset(tmp_path / "in.nc") as first, h5py.File(tmp_path / "in.h5") as second:
        results = [spline(each).tensor for each in (data, first["ice"], second["ice"])]
    for name in ("in.nc", "in.h5"):
        main(["complete", str(tmp_path / name), "-o", str(tmp_path / "out.npy"), "--method", "spline", "--force"])
        results.append(np.load(tmp_path / "out.npy"))
    for result in results:
        np.testing.assert_allclose(result, free.clip(0, 100), atol=1e-3)
    np.testing.assert_allclose(spline(gappy(COVER), bounds=(0, None)).tensor, free.clip(0))


@pytest.mark.parametrize("limits", [np.int16([0, 10000]), np.float32([0, 100])])
def test_the_bounds_of_packed_data_are_in_either_unit(tmp_path, limits):
    data = xr.DataArray(gappy(COVER), dims=("y", "x"), name="ice", attrs={"valid_range": limits})
    data.encoding = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}
    data.to_netcdf(tmp_path / "in.nc")
    with xr.open_dataarray(tmp_path / "in.nc") as packed, netCDF4.Dataset(tmp_path / "in.nc") as file:
        for result in (spline(packed), spline(file["ice"])):
            assert result.tensor.max() == pytest.approx(100) and np.abs(result.tensor - COVER)[SEEN].max() < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"angles": "wnd"}, "Did you mean 'wind'"),
        ({"angles": {"wind": -1}}, "whole turn"),
        ({"bounds": (5, 1)}, "a lower and a higher"),
        ({"bounds": 100}, "a lower and a higher"),
        ({"bounds": {"wind": (0, 50)}}, "'wind' is observed from 0 to 100"),
    ],
)
def test_a_bad_declaration_is_refused(options, message):
    with pytest.raises(TjlcError, match=message):
        spline(pd.DataFrame(gappy(COVER)[:, :2], columns=["wind", "level"]), **options)


def test_a_partial_sets_a_users_parameters_of_these_names():
    def own(observed, mask, bounds=None, angles=0, lazy=False):
        return 0 * observed + bounds + angles + lazy

    result = tjlc.complete(gappy(COVER), method=partial(own, bounds=4, angles=2, lazy=True), normalize=False)
    assert set(result.tensor[~SEEN]) == {7}


def test_whole_numbers_that_move_gradually_are_not_called_class_codes():
    rng = np.random.default_rng(2)
    held = np.repeat(np.rint(55 + 12 * np.sin(np.arange(40) / 4)), 8)
    codes = np.repeat(rng.permutation(held[::8]), 8)
    seen = rng.random(320) > 0.1
    spline(pd.DataFrame({"a": np.where(seen, held, np.nan), "b": 55 + rng.normal(0, 8, 320)}))
    with pytest.warns(TjlcWarning, match="class codes"):
        spline(pd.DataFrame({"a": np.where(seen, codes, np.nan), "b": 55 + rng.normal(0, 8, 320)}))
