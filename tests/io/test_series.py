"""A single series, which has one axis, in and out of the formats."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tjlc import TjlcError
from tjlc.io import read_tensor, write_tensor

FULL = np.random.default_rng(0).normal(0, 3, 9).round(2)
SERIES = np.where(np.arange(9) % 4 == 1, np.nan, FULL)


def read(name, key=None):
    return read_tensor(name, key, series=True)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_series_is_written_as_one_column(suffix):
    np.save("a.npy", SERIES)
    write_tensor(f"b{suffix}", SERIES, like=read("a.npy"))
    assert_array_equal(read(f"b{suffix}", "no-header").data.ravel(), SERIES)


def test_an_empty_line_in_one_column_is_a_gap():
    Path("a.csv").write_text('level\n1.5\n\n2.5\n""\n\n')
    file = read("a.csv")
    write_tensor("b.csv", np.nan_to_num(file.data, nan=7), like=file)
    assert Path("b.csv").read_text() == "level\n1.5\n7.0\n2.5\n7.0\n\n"


def test_a_series_is_told_from_its_coordinate_and_from_other_series():
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("time", 9)
        file.createVariable("time", "f8", "time")[:] = np.arange(9) ** 2
        file.createVariable("level", "f8", "time")[:] = SERIES
    write_tensor("b.h5", FULL, like=read("a.nc"))
    file = read("b.h5")
    assert_array_equal([file.data, file.axes[0].labels], [FULL, np.arange(9) ** 2])
    with netCDF4.Dataset("a.nc", "a") as file:
        file.createVariable("flow", "f8", "time")[:] = FULL
    with pytest.raises(TjlcError, match=r"several series.*--key=level"):
        read("a.nc")


@pytest.mark.parametrize("name", ["b.png", "b.tif", "b.hdr"])
def test_a_series_is_no_picture(name):
    with pytest.raises(TjlcError, match="single series"):
        write_tensor(name, FULL)
