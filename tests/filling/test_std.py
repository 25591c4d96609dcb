"""`--std` writes standard errors as floats in the data's units, whatever the input's type."""

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_allclose
from PIL import Image

import tjlc
from tjlc.methods import METHODS, Estimate

SHARE = 0.001


@pytest.fixture(autouse=True)
def sure():
    """A method whose standard error is a thousandth of the observed range."""

    class Sure(tjlc.Method):
        name = "sure"
        gives_std = True

        def recover(self, problem, kernel):
            return Estimate(problem.start("mean"), std=np.full(problem.shape, SHARE))

    yield
    del METHODS["sure"]


def as_png(data):
    Image.fromarray(np.nan_to_num(data).astype("u1")).save("in.png")
    return "in.png --missing-value=0 -o out.png --std std.tif", tifffile.imread


def as_netcdf(data):
    packing = {"dtype": "i2", "scale_factor": 1.0, "add_offset": 100.0, "_FillValue": -999}
    xr.DataArray(data, name="x", attrs={"valid_min": np.int16(-100)}).to_netcdf("in.nc", encoding={"x": packing})
    return "in.nc -o out.nc --std std.nc", xr.load_dataarray


def as_table(data):
    pd.DataFrame(data).add_prefix("c").to_csv("in.csv")
    return "in.csv -o out.csv --std std.csv", lambda path: pd.read_csv(path, index_col=0)


@pytest.mark.parametrize("save", [as_png, as_netcdf, as_table])
def test_errors_are_never_rounded(run, save):
    data = np.load("gaps.npy")[:, :, 0]
    line, load = save(data)
    assert run(*line.split(), "--method", "sure") == 0
    assert_allclose(load(line.split()[-1]), np.isnan(data) * SHARE * (np.nanmax(data) - np.nanmin(data)), rtol=1e-6)


def test_auto_writes_the_errors_that_python_returns(run):
    matrix = np.load("gaps.npy")[:, :, 0]
    np.save("in.npy", matrix)
    assert run("in.npy", "-o", "out.npy", "--std", "std.npy", "max_iter=5") == 0
    assert_allclose(np.load("std.npy"), tjlc.complete(matrix, method="auto", max_iter=5, threads=1).std)
    assert (np.load("std.npy") > 0).tolist() == np.isnan(matrix).tolist()


def test_the_preview_gains_a_panel_in_colour(run):
    assert run("gaps.npy", "-o", "out.npy", "--method", "sure", "--preview") == 0
    with Image.open("out_preview.png") as preview:
        colourful = np.ptp(np.asarray(preview.convert("RGB")), axis=2) > 50
    assert [third.mean() > 0.1 for third in np.array_split(colourful, 3, axis=1)] == [True, False, True]
