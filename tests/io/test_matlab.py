"""Tensors inside MATLAB's containers, and cubes unfolded into a matrix."""

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from tjlc import TjlcError
from tjlc.io import read_tensor, write_tensor

CUBE = np.random.default_rng(0).random((4, 6, 3))
# Pixel k lies in row k % 4 and column k // 4.
PIXELS = np.array([CUBE[k % 4, k // 4] for k in range(24)])


@pytest.fixture(params=["v5", "v7.3"])
def save(request):
    if request.param == "v5":
        return scipy.io.savemat
    return lambda path, variables: hdf5storage.savemat(path, variables, store_python_metadata=False)


def load(path):
    return hdf5storage.loadmat(path) if h5py.is_hdf5(path) else scipy.io.loadmat(path)


def cell_of(arrays):
    cell = np.empty((1, len(arrays)), object)
    for k, array in enumerate(arrays):
        cell[0, k] = array
    return cell


@pytest.mark.parametrize(
    ("matrix", "rows", "columns"), [(PIXELS.T, "nRow", "nCol"), (PIXELS, "H", "W"), (PIXELS.T, "lines", "samples")]
)
def test_an_unfolded_cube_is_read_as_a_cube_and_written_as_it_came(save, matrix, rows, columns):
    save("a.mat", {"Y": matrix, rows: 4.0, columns: np.uint8(6), "nBand": 3.0})
    file = read_tensor("a.mat")
    assert_array_equal(file.data, CUBE)
    assert "unfolded cube" in file.notes[0]
    write_tensor("b.mat", CUBE + 1, like=file)
    out = load("b.mat")
    assert_array_equal(out["Y"], matrix + 1)
    assert (out[rows].item(), out[columns].item()) == (4, 6)
    assert h5py.is_hdf5("b.mat") == h5py.is_hdf5("a.mat")


def test_sides_that_fit_no_unfolding_leave_a_matrix_alone(save):
    save("a.mat", {"Y": PIXELS, "nRow": 24.0, "nCol": 3.0})
    assert_array_equal(read_tensor("a.mat").data, PIXELS)


def test_a_field_of_a_nested_struct_goes_back_beside_its_siblings(save):
    save("a.mat", {"study": {"scan": {"Y": PIXELS, "rows": 4.0, "cols": 6.0}, "gain": 2.5}})
    file = read_tensor("a.mat")
    assert file.key == "study.scan.Y"
    assert_array_equal(file.data, CUBE)
    write_tensor("b.mat", CUBE + 1, like=file)
    study = load("b.mat")["study"].ravel()[0]
    assert_array_equal(study["scan"].ravel()[0]["Y"], PIXELS + 1)
    assert study["gain"].item() == 2.5


def test_a_cell_of_equal_frames_is_one_tensor(save):
    save("a.mat", {"frames": cell_of(CUBE.transpose(2, 0, 1))})
    file = read_tensor("a.mat")
    assert_array_equal(file.data, CUBE)
    write_tensor("b.mat", CUBE + 1, like=file)
    assert_array_equal(load("b.mat")["frames"][0, 2], CUBE[:, :, 2] + 1)


def test_a_struct_array_of_frames_is_one_tensor(save):
    movie = np.array([[(frame,) for frame in CUBE.transpose(2, 0, 1)]], [("cdata", object)])
    save("a.mat", {"movie": movie})
    assert_array_equal(read_tensor("a.mat", "movie.cdata").data, CUBE)


def test_unequal_cells_are_listed_and_chosen_by_number(save):
    save("a.mat", {"c": cell_of([PIXELS, CUBE])})
    with pytest.raises(TjlcError, match=r'c\{1\} \(24x3\), c\{2\} \(4x6x3\).*--key="c\{1\}"'):
        read_tensor("a.mat")
    assert_array_equal(read_tensor("a.mat", "c{2}").data, CUBE)
