"""Single series, Datasets of several variables, tables of other libraries, and Parquet files."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from scipy.io import loadmat, savemat

import tjlc
from tjlc import TjlcError, TjlcWarning

DAYS = pd.date_range("2021-01-01", periods=60, name="date")
TRUTH = 20 + 5 * np.sin(np.arange(60)[:, None] / 7 + np.arange(3))
X = np.where(np.random.default_rng(0).random(TRUTH.shape) < 0.2, np.nan, TRUTH)
SHUFFLE = np.random.default_rng(1).permutation(60)
TABLE = pd.DataFrame(X, DAYS, ["a", "b", "c"]).iloc[SHUFFLE].reset_index().assign(remark="fine")


def spline(data, *mask, **options):
    return tjlc.complete(data, *mask, method="spline", threads=1, **options)


@pytest.mark.parametrize(
    "make", [np.array, list, pd.Series, pl.Series, lambda x: pa.chunked_array([x]), xr.DataArray, np.ma.masked_invalid]
)
def test_a_series_comes_back_as_it_came(make):
    series = make(X[:, 0])
    result = spline(series)
    assert type(result.filled) is type(series) and result.tensor.shape == (60,)
    assert np.abs(np.asarray(result.filled) - TRUTH[:, 0]).max() < 0.3


def test_a_dated_series_keeps_its_labels_and_a_method_of_low_rank_gives_way_to_auto():
    series = TABLE.set_index("date")["a"].astype("Float32")
    with pytest.warns(TjlcWarning, match="TJLC cannot fill a single series"):
        result = tjlc.complete(series.fillna(-1), series.notna().sort_index(), "tjlc", threads=1)
    assert result.filled.index.equals(series.index) and (result.filled.name, result.filled.dtype) == ("a", "Float32")
    assert np.abs(result.tensor - TRUTH[SHUFFLE, 0]).max() < 0.3 and result.std.shape == (60,)


def test_a_file_may_hold_one_series(run):
    TABLE[["date", "a"]].to_csv("in.csv", index=False)
    np.save("in.npy", X[:, 0])
    assert run("in.csv", "-o", "out.csv", "--method", "spline", "--preview") == 0
    assert run("in.npy", "-o", "series.npy", "--method", "spline", "--preview", "--validate") == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")["a"], np.load("series.npy")[SHUFFLE], atol=1e-4)
    assert np.abs(np.load("series.npy") - TRUTH[:, 0]).max() < 0.3


def test_each_variable_of_a_dataset_is_filled_in_its_own_units():
    data = xr.Dataset(
        {
            "air": (("time", "x"), X, {"units": "K"}),
            "salt": (("x", "time"), 1000 * X.T),
            "time_bnds": (("time", "side"), np.full((60, 2), np.nan)),
            "name": ("x", list("abc")),
        },
        {"time": ("time", DAYS, {"bounds": "time_bnds"})},
        {"title": "A cruise"},
    )
    result = spline(data, bounds={"air": (None, np.nanmax(X))})
    np.testing.assert_array_equal(result.filled["air"], spline(X).tensor.clip(None, np.nanmax(X)))
    np.testing.assert_array_equal(result.tensor["salt"], spline(1000 * X.T).tensor)
    assert result.filled.drop_vars(["air", "salt"]).identical(data.drop_vars(["air", "salt"]))
    assert result.filled["air"].attrs == {"units": "K"} and set(result.tensor) == {"air", "salt"}
    with pytest.raises(TjlcError, match=r"salt: no entry is observed.*drop_vars"):
        spline(data.assign(salt=data["salt"] * np.nan))
    with pytest.warns(TjlcWarning, match=r"The gaps in \['tide'\] stay"):
        spline(data.assign(tide=("time", X[:, 0])))
    masked = spline(data.fillna(0), data[["air", "salt"]].notnull())
    np.testing.assert_array_equal(masked.filled["salt"], result.filled["salt"])


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_a_table_of_another_library_is_filled_as_a_dataframe_is(convert):
    frame = TABLE.assign(b=TABLE["b"].astype("f4"), c=TABLE["c"].round().astype("Int64"))
    table = convert(frame)
    result = spline(table)
    assert type(result.filled) is type(table)
    pd.testing.assert_frame_equal(
        result.filled.to_pandas().astype({"c": float}), spline(frame).filled.astype({"c": float}), atol=1e-6
    )


def test_the_mask_of_such_a_table_is_matched_by_its_columns_names():
    table, mask = pl.from_pandas(TABLE), pl.from_pandas(TABLE[["c", "a", "b"]].notna().assign(date=TABLE["date"]))
    np.testing.assert_array_equal(spline(table.fill_null(0), mask).tensor, spline(table).tensor)


def test_a_lazy_table_is_collected_and_durations_order_its_rows():
    table = pl.DataFrame({"since": [datetime.timedelta(hours=int(n)) for n in SHUFFLE], "a": X[SHUFFLE, 0]})
    np.testing.assert_array_equal(spline(table.lazy()).filled["a"], spline(X[:, 0]).tensor[SHUFFLE])


def test_a_parquet_file_keeps_its_labels_types_and_metadata(run):
    frame = TABLE.set_index("date").assign(c=TABLE["c"].round().astype("Int64").array, id=2**60 + SHUFFLE)
    frame.attrs = {"site": "roof"}
    frame.to_parquet("in.parquet")
    assert run("in.parquet", "-o", "out.parquet", "--method", "spline") == 0
    before, after = pd.read_parquet("in.parquet"), pd.read_parquet("out.parquet")
    pd.testing.assert_frame_equal(after[["remark", "id"]], before[["remark", "id"]])
    np.testing.assert_allclose(after[["a", "b", "c"]], spline(before).tensor)
    assert after.attrs == {"site": "roof"}


def test_what_parquet_cannot_carry_is_refused(run, capsys):
    TABLE.to_parquet("in.parquet")
    TABLE.to_csv("in.csv", index=False)
    for source, target in (("in.parquet", "out.csv"), ("in.csv", "out.parquet"), ("gaps.npy", "out.parquet")):
        assert run(source, "-o", target) == 2
    with open("in.parquet", "r+b") as file:
        file.truncate(500)
    assert run("in.parquet", "-o", "out.parquet") == 2 and "cut, corrupt" in capsys.readouterr().err
    np.save("matrix.npy", X)
    assert (
        run("matrix.npy", "-o", "out.parquet", "--method", "spline") == 0
        and pq.read_table("out.parquet").shape == X.shape
    )


def test_whole_numbers_that_a_float_cannot_hold_get_a_warning():
    counts = 2**60 + np.arange(40, dtype=np.int64).reshape(10, 4) * 1001
    frame = pd.DataFrame({"a": pd.array([None, *counts[1:, 0]], "Int64"), "b": np.cos(np.arange(10.0))})
    for data in (np.ma.array(counts, mask=counts == counts[3, 3]), frame, pl.from_pandas(frame)):
        with pytest.warns(TjlcWarning) as caught:
            spline(data)
        assert any("whole numbers above 2^53" in str(warning.message) for warning in caught)


def test_rounded_integers_of_a_parquet_file_are_counted_only_where_they_are_rounded(run, capsys):
    pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "big": 2**60 + 1 + 2 * SHUFFLE}).to_parquet("in.parquet")
    for output, warns in (("out.npy", True), ("out.parquet", False)):
        assert run("in.parquet", "-o", output, "--method", "spline", f"--valid-value={2**60}") == 0
        assert ("2**53" in capsys.readouterr().err) == warns
    assert pd.read_parquet("out.parquet")["big"].tolist() == (2**60 + 1 + 2 * SHUFFLE).tolist()


def test_a_vector_in_a_matlab_file_is_a_series(run, capsys):
    savemat("in.mat", {"level": X[:, 0]})
    assert run("in.mat", "-o", "out.mat", "max_iter=20") == 0 and "single series" in capsys.readouterr().err
    assert np.abs(loadmat("out.mat")["level"] - TRUTH[None, :, 0]).max() < 0.3
