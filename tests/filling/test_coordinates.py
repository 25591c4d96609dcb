"""Dates, coordinates and sources decide the order and the steps in which data is filled."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline

import tjlc
from tjlc import TjlcWarning
from tjlc.cli import main
from tjlc.io.dates import days_of, days_of_digits, days_of_parts
from tjlc.methods import Problem
from tjlc.methods.blend.lines import cubic_curves, straight_lines

pytestmark = pytest.mark.filterwarnings("error::tjlc.TjlcWarning")
DAYS = pd.date_range("2021-01-01", periods=70)
SHUFFLE = np.random.default_rng(0).permutation(70)


def drifting(times, count=3, span=8.0, seed=0):
    rates, phases = np.random.default_rng(seed).uniform(0.4, 1.5, (2, count, 4))
    return 20 + 2 * np.sin(np.multiply.outer(np.asarray(times, float), rates / span) + 9 * phases).sum(-1)


def gappy(truth, share=0.2):
    return np.where(np.random.default_rng(1).random(truth.shape) < share, np.nan, truth)


def spline(data, **options):
    return tjlc.complete(data, method="spline", threads=1, **options)


def rmse(got, truth):
    return np.sqrt(np.mean((np.asarray(got) - truth) ** 2))


X = gappy(drifting(range(70)))
NAMES = ["a", "b", "c"]
LABELS = {
    "ISO": {"date": DAYS.strftime("%Y-%m-%d")},
    "day first": {"when": DAYS.strftime("%d/%m/%Y")},
    "month first": {"date": DAYS.strftime("%m/%d/%y")},
    "words": {"date": DAYS.strftime("%d %b %Y")},
    "time zones": {
        "t": [day.tz_localize("UTC").tz_convert(f"Etc/GMT+{n % 5}").isoformat() for n, day in enumerate(DAYS)]
    },
    "digits": {"date": DAYS.strftime("%Y%m%d")},
    "parts": {"day": DAYS.day, "month": DAYS.month, "year": DAYS.year},
    "date and clock": {
        "date": DAYS[np.arange(70) // 24].strftime("%d.%m.%Y"),
        "time": [f"{n % 24}:30" for n in range(70)],
    },
    "months": {"month": pd.date_range("2015-01", periods=70, freq="MS").strftime("%d/%m/%Y")},
    "seconds": {"time (s)": np.arange(70) / 4},
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_a_shuffled_file_is_filled_as_the_sorted_one_and_keeps_its_order(labels, tmp_path):
    table = pd.DataFrame(labels).assign(**dict(zip(NAMES, X.T, strict=True))).iloc[SHUFFLE]
    table.to_csv(tmp_path / "in.csv", index=False)
    assert main(["complete", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--method", "spline"]) == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")[NAMES], spline(X).tensor[SHUFFLE], atol=1e-4)


@pytest.mark.parametrize(
    "shuffled",
    [
        lambda: pd.DataFrame(X, DAYS, NAMES).iloc[SHUFFLE],
        lambda: pd.DataFrame(X, DAYS.tz_localize("Asia/Tokyo")).iloc[SHUFFLE],
        lambda: pd.DataFrame(X, DAYS.to_period("D"), NAMES).iloc[SHUFFLE],
        lambda: pd.DataFrame(X, DAYS - DAYS[0], NAMES).iloc[SHUFFLE],
        lambda: pd.DataFrame(X, DAYS.date, NAMES).iloc[SHUFFLE],
        lambda: xr.DataArray(X, {"depth": 5.0 * np.arange(70)}, ("depth", "k"))[SHUFFLE],
        lambda: xr.DataArray(X, {"time": ("obs", DAYS)}, ("obs", "k"))[SHUFFLE],
        lambda: xr.DataArray(X, {"t": xr.date_range("2000", periods=70, calendar="360_day")}, ("t", "k"))[SHUFFLE],
    ],
)
def test_a_shuffled_object_is_filled_as_the_sorted_one(shuffled):
    seen = []
    result = spline(shuffled(), callback=lambda progress: seen.append(progress.tensor()))
    np.testing.assert_allclose(result.tensor, spline(X).tensor[SHUFFLE], atol=1e-4)
    np.testing.assert_allclose(seen[-1], result.tensor, atol=1e-4)


def test_dates_may_head_the_columns_and_kept_gaps_follow_their_rows():
    keep = np.isnan(X) & (np.arange(70) < 30)[:, None]
    result = spline(pd.DataFrame(X.T, NAMES, DAYS).iloc[:, SHUFFLE], keep_missing=keep[SHUFFLE].T)
    np.testing.assert_allclose(result.tensor, np.where(keep.T, np.nan, spline(X.T).tensor)[:, SHUFFLE], atol=1e-4)


def test_labels_that_are_no_coordinates_change_nothing():
    plain = spline(X).tensor
    weather = np.random.default_rng(3).choice(["sun", "rain"], 70)
    for frame in (
        pd.DataFrame(X, SHUFFLE, NAMES),
        pd.DataFrame(X, columns=NAMES).assign(hour=np.arange(70) % 24),
        pd.DataFrame(X, DAYS[::-1], NAMES).assign(weather=weather),
    ):
        np.testing.assert_array_equal(spline(frame).tensor, plain)
    np.testing.assert_array_equal(spline(xr.DataArray(X, {"gauge": 7 * SHUFFLE**2}, ("gauge", "k"))).tensor, plain)


@given(st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2100").date()), st.sampled_from(["%d/%m/%Y", "%m-%d-%Y"]))
def test_day_and_month_are_told_apart(start, form):
    stamps = pd.date_range(start, periods=9)
    assert np.diff(days_of(stamps.strftime(form).to_numpy(str))).tolist() == [1] * 8


@pytest.mark.parametrize("form", ["%m/%d/%y", "%d.%m.%y %H:%M", "%Y-%m-%d", "%d%b%Y"])
def test_a_whole_year_is_in_order_though_swapping_day_and_month_gives_the_same_dates(form):
    assert set(np.diff(days_of(pd.date_range("2021", periods=365).strftime(form).to_numpy(str)))) == {1}


def test_a_date_that_does_not_exist_is_no_other_date():
    expected = [(pd.Timestamp("2021-02-28") - pd.Timestamp(0)).days + days for days in (0, np.nan, 3)]
    for days in (
        days_of(np.array(["28.02.2021", "31.02.2021", "03.03.2021"])),
        days_of_digits(np.array([20210228.0, 20210231, 20210303])),
        days_of_parts(np.full(3, 2021.0), np.array([2.0, 2, 3]), np.array([28.0, 31, 3])),
    ):
        np.testing.assert_array_equal(days, expected)


@pytest.mark.parametrize("texts", [["A-1", "B-2"], ["may", "june"], ["S1999", "S2000"], ["10:30", "11:00"], ["1.2.x"]])
def test_other_text_is_no_date(texts):
    assert days_of(np.array(texts)) is None


@pytest.mark.slow
def test_uneven_steps_are_filled_as_well_as_by_straight_lines_and_other_methods_warn():
    depths = np.cumsum(np.random.default_rng(2).choice([1.0, 2, 40], 250))
    truth = drifting(depths, 4, span=25).T
    data = xr.DataArray(gappy(truth), {"depth": depths}, ("cast", "depth"))
    lines = data.interpolate_na("depth").to_pandas().ffill(axis=1).bfill(axis=1)
    labelled, bare = (tjlc.complete(each, method="auto", threads=1).tensor for each in (data, data.values))
    assert rmse(labelled, truth) < min(1.15 * rmse(lines, truth), 0.95 * rmse(bare, truth))
    with pytest.warns(TjlcWarning, match='Spline may fill poorly.*axis depth are uneven.*method="auto"'):
        spline(data)


@given(st.integers(0, 10**6))
def test_the_curves_in_true_coordinates_are_numpys_and_scipys(seed):
    rng = np.random.default_rng(seed)
    along, values, mask = np.cumsum(rng.exponential(1, 14) + 0.01), rng.random((14, 2)), rng.random((14, 2)) < 0.6
    mask[[1, 5, 9, 12], 0], mask[:, 1] = True, False
    problem, seen = Problem(values * mask, mask, positions={0: along}), mask[:, 0]
    lines, curves = (curve(problem, 0, np.full(mask.shape, 7.0)) for curve in (straight_lines, cubic_curves))
    np.testing.assert_allclose(lines[:, 0], np.interp(along, along[seen], values[seen, 0]))
    hermite = CubicHermiteSpline(along[seen], values[seen, 0], np.gradient(values[seen, 0], along[seen]))
    np.testing.assert_allclose(curves[:, 0], hermite(along.clip(along[seen][0], along[seen][-1])), atol=1e-9)
    assert (lines[:, 1] == 7).all() and (curves[:, 1] == 7).all()


def test_dates_without_a_row_are_counted_and_months_are_even():
    with warnings.catch_warnings(record=True, action="always") as caught:
        spline(pd.DataFrame(X, DAYS, NAMES).drop(DAYS[[7, *range(30, 38)]]))
    assert "9 of their regular steps have no row" in str(caught[0].message)
    spline(pd.DataFrame(X, pd.date_range("2000", periods=70, freq="ME"), NAMES))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["columns", "index", "numbers", "one series", "no times"])
def test_the_rows_of_each_source_are_filled_together(form):
    rng = np.random.default_rng(4)
    who, minutes = rng.integers(3, size=150), np.cumsum(rng.integers(1, 4, 150))
    truth = np.choose(who[:, None], [drifting(minutes, 2, 70, seed) + 6 * seed for seed in range(3)])
    frame = pd.DataFrame(gappy(truth, 0.1), columns=["a", "b"])
    frame.insert(0, "logger", who + 1 if form == "numbers" else np.array(list("xyz"))[who])
    frame.insert(0, "at", DAYS[0] + pd.to_timedelta(minutes, "min"))
    frame = {"index": frame.set_index(["at", "logger"]), "one series": frame.drop(columns="b")}.get(form, frame)
    frame = frame.drop(columns="at") if form == "no times" else frame
    result = tjlc.complete(frame, method="auto", max_iter=10, threads=1)
    assert rmse(result.filled["a"], truth[:, 0]) < 0.1 and "grouped by 'logger'" in " ".join(result.notes)


def test_sources_without_a_name_keep_their_order_with_a_note():
    stacked = np.vstack([X, X[::-1] + 9])
    result = spline(pd.DataFrame(stacked, DAYS.append(DAYS), NAMES))
    assert "names each row's station" in " ".join(result.notes)
    np.testing.assert_array_equal(result.tensor, spline(stacked).tensor)


def globe(longitudes):
    turn, rows = np.radians(longitudes), np.linspace(0, 2, 12)[:, None]
    return xr.DataArray(sum(np.sin(k * turn + k * rows) for k in range(1, 5)), {"lon": longitudes}, ("lat", "lon"))


@pytest.mark.parametrize("longitudes", [np.arange(0.0, 360, 5), np.arange(180, -180, -5)])
def test_a_gap_at_the_edge_of_a_global_map_is_filled_from_both_sides(longitudes):
    truth = globe(longitudes)
    data = truth.where(np.arange(72) < 67)
    centred = np.roll(spline(np.roll(data.values, 36, 1)).tensor, -36, 1)
    assert rmse(spline(data).tensor, truth.values) < 1.05 * rmse(centred, truth.values)
    assert rmse(spline(data.values).tensor, truth.values) > 2 * rmse(centred, truth.values)


@pytest.mark.parametrize("lazy", [False, True])
def test_the_fill_does_not_depend_on_where_the_seam_is_stored(lazy):
    truth = globe(np.arange(-175.0, 180, 10)).T
    data = truth.where(abs(truth.lon) < 150)
    turned = data.assign_coords(lon=data.lon % 360).sortby("lon")
    here, there = (np.asarray(tjlc.complete(each, threads=1, lazy=lazy).tensor) for each in (data, turned))
    np.testing.assert_array_equal(here, np.roll(there, 18, axis=0))


def test_every_longitude_may_have_gaps():
    truth = globe(np.arange(0.0, 360, 5))
    data = truth.where((np.arange(72) - 3 * np.arange(12)[:, None]) % 18 >= 5)
    round_ = spline(np.tile(data.values, 3)).tensor[:, 72:144]
    assert np.abs(spline(data).tensor - round_).max() < 0.25 * np.abs(spline(data.values).tensor - round_).max()


def test_a_region_does_not_wrap_and_stays_in_one_piece_across_the_date_line():
    data = globe(np.arange(150.0, 215, 5)).where(np.random.default_rng(0).random((12, 13)) > 0.3)
    plain = spline(data.values).tensor
    np.testing.assert_array_equal(spline(data).tensor, plain)
    crossing = data.assign_coords(lon=(data.lon + 180) % 360 - 180)
    np.testing.assert_array_equal(spline(crossing).tensor, plain)
    np.testing.assert_array_equal(spline(crossing.sortby("lon")).filled.sel(lon=crossing.lon), plain)


def test_a_score_matches_two_files_by_their_labels(tmp_path, capsys):
    def psnr(reference, estimate):
        with warnings.catch_warnings(action="ignore"):
            status = main(["score", str(tmp_path / reference), str(tmp_path / estimate)])
        out, err = capsys.readouterr()
        return err if status else re.search(r"PSNR +(\S+)", out)[1]

    truth = globe(np.arange(0.0, 360, 5)).assign_coords(lat=np.arange(12.0)).rename("air")
    guess = truth + np.random.default_rng(0).normal(0, 0.1, truth.shape)
    turned = guess.assign_coords(lon=(guess.lon + 180) % 360 - 180).sortby("lon")[::-1].T
    for name, data in {"truth": truth, "same": guess, "turned": turned, "other": guess[1:]}.items():
        data.to_netcdf(tmp_path / f"{name}.nc")
    assert psnr("truth.nc", "turned.nc") == psnr("truth.nc", "same.nc") != "inf"
    assert "another grid" in psnr("truth.nc", "other.nc")

    table = pd.DataFrame(drifting(range(70)), DAYS.rename("date"), NAMES)
    table.to_csv(tmp_path / "truth.csv")
    table.iloc[SHUFFLE, ::-1].to_csv(tmp_path / "shuffled.csv")
    assert psnr("truth.csv", "shuffled.csv") == "inf"
