"""Integers that a float64 cannot hold come back exactly, or the user is told."""

from pathlib import Path

import h5py
import hdf5storage
import netCDF4
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from tjlc import TjlcWarning
from tjlc.io import read_tensor, write_tensor

pytestmark = pytest.mark.filterwarnings("error::tjlc.TjlcWarning")

LARGE = 2**62 + 1 + 2 * np.random.default_rng(0).integers(0, 10**6, (4, 3))
FILL = 2**62 + 4096
FILLED = np.where(np.eye(4, 3), FILL, LARGE)
TEXT = f"a,b\n{2**62 + 1},1.5\n,2.5\n-{2**53 + 1},\n"


def fill(name, target, value=FILL):
    file = read_tensor(name)
    write_tensor(target, np.where(np.eye(4, 3), value, file.data.astype(np.float64)), like=file)


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".h5", ".nc", ".nii"])
@pytest.mark.parametrize("dtype", ["i8", "u8"])
def test_arrays_keep_them_into_each_format_and_within_it(suffix, dtype):
    np.save("a.npy", LARGE.astype(dtype))
    fill("a.npy", f"b{suffix}")
    fill(f"b{suffix}", f"c{suffix}")
    assert_array_equal(read_tensor(f"c{suffix}").data, FILLED.astype(dtype), strict=True)


def test_matlab_version_73_keeps_them():
    hdf5storage.savemat("a.mat", {"scan": {"x": LARGE}}, store_python_metadata=False)
    fill("a.mat", "b.mat")
    with h5py.File("b.mat") as file:
        assert (file["scan/x"][()].T.tolist(), file["scan/x"].attrs["MATLAB_class"]) == (FILLED.tolist(), b"int64")


def test_they_survive_a_fill_value_beside_them():
    with netCDF4.Dataset("a.nc", "w") as file:
        sides = [file.createDimension(name, side) for name, side in zip("yx", LARGE.shape, strict=True)]
        file.createVariable("count", "i8", sides)[:] = np.ma.array(LARGE, mask=np.eye(4, 3))
    fill("a.nc", "b.nc")
    assert read_tensor("b.nc").data.tolist() == FILLED.tolist()


def test_an_array_keeps_them_as_a_table():
    np.save("a.npy", LARGE)
    fill("a.npy", "b.csv")
    fill("a.npy", "b.xlsx")
    assert np.loadtxt("b.csv", "i8", delimiter=",").tolist() == FILLED.tolist()
    assert [list(map(int, row)) for row in openpyxl.load_workbook("b.xlsx").active.values] == FILLED.tolist()


@pytest.mark.parametrize(
    ("target", "value", "cure"), [("b.tif", FILL, "write a .npy"), ("b.hdr", FILL, ".npy"), ("b.npy", np.nan, "empty")]
)
def test_an_output_that_must_round_them_says_so(target, value, cure):
    np.save("a.npy", LARGE)
    with pytest.warns(TjlcWarning, match=rf"9 observed integers .*2\*\*53.*{cure}"):
        fill("a.npy", target, value)


def test_a_fill_beyond_the_greatest_integer_does_not_wrap_round():
    np.save("a.npy", LARGE)
    fill("a.npy", "b.npy", 2.0**64)
    assert np.load("b.npy").dtype == np.int64
    assert np.load("b.npy")[0, 0] > 2**63 - 2048


def test_a_table_keeps_them_as_a_table_and_says_so_otherwise():
    Path("a.csv").write_text(TEXT)
    file = read_tensor("a.csv")
    result = np.nan_to_num(file.data, nan=7.0)
    write_tensor("b.xlsx", result, like=file)
    write_tensor("c.csv", result, like=read_tensor("b.xlsx"))
    assert Path("c.csv").read_text().split() == ["a,b", f"{2**62 + 1},1.5", "7,2.5", f"-{2**53 + 1},7"]
    with pytest.warns(TjlcWarning, match=r"2 observed integers .*\.csv"):
        write_tensor("b.npy", result, like=file)


def test_a_workbook_keeps_all_the_digits_of_its_numbers():
    book = openpyxl.Workbook()
    for row in (["a", "b"], [str(2**62 + 1), 1.5], [None, 2.5]):
        book.active.append(row)
    book.active["A2"].data_type = "n"
    book.save("a.xlsx")
    file = read_tensor("a.xlsx")
    write_tensor("b.xlsx", np.nan_to_num(file.data, nan=7.0), like=file)
    assert openpyxl.load_workbook("b.xlsx").active["A2"].value == 2**62 + 1


@pytest.mark.parametrize("step", [1, 10**6], ids=["equal as floats", "distinct as floats"])
def test_labels_stay_exact_and_apart(step):
    labels = [2**62 + 1 + step * k for k in range(4)]
    Path("a.csv").write_text("id,a,b\n" + "".join(f"{label},{k % 3}.5,{k % 2}\n" for k, label in enumerate(labels)))
    assert list(map(int, read_tensor("a.csv").axes[0].labels)) == labels
