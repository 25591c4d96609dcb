"""`tjlc.complete` takes a user's own kind of object, and `Result.filled` is one of the same kind."""

import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr
from numpy.testing import assert_array_equal

import tjlc
from tjlc.methods import METHODS

pytestmark = pytest.mark.filterwarnings("error::tjlc.TjlcWarning")
QUICK = {"method": "tnn", "max_iter": 15, "tol": 0, "threads": 1}


@pytest.fixture(scope="module")
def gappy(truth, mask):
    return np.where(mask, truth, np.nan)


@pytest.fixture(scope="module")
def clean(gappy):
    return tjlc.complete(gappy, **QUICK).tensor


@pytest.fixture
def frame(gappy):
    return pd.DataFrame(gappy[:, :6, 0], pd.date_range("2024-01-01", periods=14), list("abcdef"))


def test_masked_arrays_alone_and_in_a_list(truth, mask, clean):
    masked = np.ma.array(np.where(mask, truth, -1), mask=~mask, dtype="i2", fill_value=-1)
    filled = tjlc.complete(masked, **QUICK).filled
    assert_array_equal(filled.filled(), clean)
    assert filled.fill_value == -1
    days = tjlc.complete(list(masked), **QUICK).filled
    assert isinstance(days, list) and np.ma.isMaskedArray(days[0])
    assert_array_equal(days, clean)


def test_nested_lists_with_none(truth, mask, clean):
    assert tjlc.complete(np.where(mask, truth, None).tolist(), **QUICK).filled == clean.tolist()


def test_open_variables_keep_their_conventions(tmp_path, truth, mask, clean):
    stored = np.where(mask, 2 * truth, -7).astype("i2")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", data=stored).attrs.update(_FillValue=-7, scale_factor=0.5)
        assert_array_equal(tjlc.complete(file["x"], **QUICK).filled, clean)
    xr.DataArray(stored, name="x", attrs={"_FillValue": -7, "scale_factor": 0.5}).to_netcdf(tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert_array_equal(tjlc.complete(file["x"], **QUICK).filled, clean)
    for decoded in (True, False):
        filled = tjlc.complete(xr.load_dataset(tmp_path / "a.nc", mask_and_scale=decoded), **QUICK).filled
        filled.to_netcdf(tmp_path / "b.nc")
        assert_array_equal(xr.load_dataset(tmp_path / "b.nc")["x"], clean)


def test_a_data_array_keeps_its_labels_and_aligns_its_mask(truth, mask, clean):
    coordinates = {"lat": np.arange(14) / 4, "lon": np.arange(12.0), "band": list("vwxyz")}
    data = xr.DataArray(truth, coordinates, name="radiance", attrs={"units": "W"})
    shuffled = data.copy(data=mask).T.sortby("lat", ascending=False)
    xr.testing.assert_identical(tjlc.complete(data, shuffled, **QUICK).filled, data.copy(data=clean))
    with pytest.raises(tjlc.TjlcError, match="'a', 'b'"):
        tjlc.complete(data, xr.Dataset({"a": shuffled, "b": shuffled}))


@pytest.fixture
def spy():
    class Spy(tjlc.Method):
        name = "spy"

        def recover(self, problem, kernel):
            problem.notes.extend(problem.axes.roles)
            return problem.observed

    yield Spy()
    del METHODS["spy"]


@pytest.mark.parametrize(
    ("dims", "roles", "expected"),
    [
        (("valid_time", "y", "x"), None, ("time", "space", "space")),
        (("band", "station", "wavelength"), None, ("channel", "sample", "sample")),
        (("time", "y", "x"), ["sample", "space", "channel"], ("sample", "space", "channel")),
    ],
)
def test_named_axes_set_the_roles(gappy, spy, dims, roles, expected):
    assert tjlc.complete(xr.DataArray(gappy, dims=dims), method=spy, roles=roles).notes == expected


def test_names_never_change_the_default_parameters(gappy):
    named = xr.DataArray(gappy, dims=("time", "y", "x"))
    short = {"max_iter": 2, "tol": 0, "threads": 1}
    assert tjlc.complete(named, **short).method == tjlc.complete(gappy, **short).method


@pytest.mark.parametrize(
    ("dtype", "filled_as"), [("f8", "f8"), ("f4", "f4"), ("Float64", "Float64"), ("Int64", "Float64"), (object, "f8")]
)
def test_a_frame_of_any_numbers_with_labels_among_them(frame, dtype, filled_as):
    labels = {"year": 2024, "who": list("ab") * 7, "kind": pd.Categorical([1, 2] * 7), "seen": frame.index, "ok": True}
    expected = frame.copy()
    expected[:] = tjlc.complete(frame.to_numpy(), **QUICK).tensor
    result = tjlc.complete(frame.astype(dtype).assign(**labels), **QUICK)
    pd.testing.assert_frame_equal(result.filled, expected.astype(filled_as).assign(**labels))
    assert "kept as labels: 'year', 'who'" in result.notes[0]


def test_a_frames_mask_is_matched_by_its_labels_or_its_shape(frame):
    expected = tjlc.complete(frame, **QUICK).tensor
    junk = frame.fillna(3).assign(who="me")
    for mask in (frame.notna().iloc[::-1, ::-1], frame.assign(who="me").notna().to_numpy(), frame.notna().to_numpy()):
        assert_array_equal(tjlc.complete(junk, mask, **QUICK).tensor, expected)


def test_a_long_frame_is_filled_as_its_pivot(frame):
    long = frame.rename_axis("day").reset_index().melt("day")
    filled = tjlc.complete(long, **QUICK).filled
    assert_array_equal(
        filled.pivot(index="day", columns="variable", values="value"), tjlc.complete(frame, **QUICK).tensor
    )


def test_a_column_of_numbers_and_text_is_named(frame):
    with pytest.raises(tjlc.TjlcError, match="'g' has numbers and also 'n/a'"):
        tjlc.complete(frame.assign(g=[1.5] * 13 + ["n/a"]))


def test_a_sparse_matrix_needs_to_be_told_what_its_zeros_are(frame):
    sparse = scipy.sparse.coo_array(frame.fillna(0))
    with pytest.raises(tjlc.TjlcError, match="missing_value=0"):
        tjlc.complete(sparse)
    filled = tjlc.complete(sparse, missing_value=0, **QUICK).filled
    assert_array_equal(filled.toarray(), tjlc.complete(frame, **QUICK).tensor)


@pytest.mark.slow
def test_an_array_loads_no_library_of_tables_or_figures():
    code = (
        "import sys, numpy, tjlc; tjlc.complete(numpy.array([[1, 2], [3, numpy.nan]]), method=lambda x, m: x);"
        "sys.exit(bool({'pandas', 'xarray', 'matplotlib'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
