"""A mask is laid on the data as its own geometry says, or refused."""

import h5py
import hdf5storage
import nibabel
import numpy as np
import pandas as pd
import pytest
import rasterio
import scipy.io
import scipy.sparse
import xarray as xr
from numpy.testing import assert_array_equal

from tjlc import TjlcError, TjlcWarning
from tjlc.io import read_mask, read_tensor

# All sides are equal, so that no shape gives the right answer away.
KNOWN = np.random.default_rng(0).random((4, 4, 4)) < 0.6
AFFINE = np.array([[0, -2, 0, 10], [1.5, 0, 0, -7], [0, 0, 3, 4], [0, 0, 0, 1.0]])
COORDINATES = {"time": [0, 1, 2, 3], "lat": [50.1, 50.2, 50.3, 50.4], "lon": [-2.0, -1, 0, 1]}


def mask_for(data, mask, key=None):
    like = read_tensor(data, key)
    return read_mask(mask, like.data.shape, like=like)


def save_scan(name, array, affine=AFFINE):
    nibabel.save(nibabel.Nifti1Image(array.astype(np.uint8), affine), name)


@pytest.mark.parametrize("turn", [[[0, 1], [1, 1], [2, 1]], [[0, 1], [1, -1], [2, 1]], [[2, -1], [0, 1], [1, -1]]])
def test_a_volume_in_any_orientation_serves_every_time(turn):
    save_scan("series.nii", np.ones((4, 4, 4, 4)))
    nibabel.Nifti1Image(KNOWN.astype(np.uint8), AFFINE).as_reoriented(turn).to_filename("mask.nii")
    assert_array_equal(mask_for("series.nii", "mask.nii"), np.stack([KNOWN] * 4, axis=-1))


@pytest.mark.parametrize("affine", [AFFINE + np.eye(4, k=3) * 2, AFFINE @ np.diag([2, 1, 1, 1])])
def test_a_volume_on_another_grid_is_refused(affine):
    save_scan("scan.nii", KNOWN)
    save_scan("mask.nii", KNOWN, affine)
    with pytest.raises(TjlcError, match=r"mask\.nii lies on another grid.*affine"):
        mask_for("scan.nii", "mask.nii")


def test_a_volume_saved_with_no_real_affine_is_applied_as_stored():
    save_scan("scan.nii", KNOWN)
    save_scan("mask.nii", KNOWN, np.eye(4))
    with pytest.warns(TjlcWarning, match="identity"):
        assert_array_equal(mask_for("scan.nii", "mask.nii"), KNOWN)


@pytest.fixture
def good():
    xr.DataArray(np.ones(KNOWN.shape), COORDINATES, name="x").to_netcdf("data.nc")
    return xr.DataArray(KNOWN[0].astype("i1"), {name: COORDINATES[name] for name in ("lat", "lon")}, name="good")


@pytest.mark.parametrize(
    "respell",
    [
        lambda mask: mask[::-1],
        lambda mask: mask.T.rename(lat="latitude"),
        lambda mask: mask.assign_coords(lon=mask.lon % 360, lat=mask.lat.astype("f4")).sortby("lon"),
        lambda mask: mask.reindex(lon=np.arange(-4.0, 4), fill_value=0).expand_dims(time=[9]),
    ],
    ids=["north first", "transposed", "from 0 to 360", "larger"],
)
def test_a_map_is_matched_by_its_coordinates(good, respell):
    respell(good).to_netcdf("mask.nc")
    assert_array_equal(mask_for("data.nc", "mask.nc"), [KNOWN[0]] * 4)


def test_a_map_of_another_place_is_refused_and_a_plain_one_takes_the_axes_of_space(good):
    good.assign_coords(lat=good.lat + 0.05).to_netcdf("mask.nc")
    with pytest.raises(TjlcError, match=r"along lat it has no coordinate 50\.1"):
        mask_for("data.nc", "mask.nc")
    np.save("mask.npy", KNOWN[0])
    assert_array_equal(mask_for("data.nc", "mask.npy"), [KNOWN[0]] * 4)


def test_a_geotiff_is_matched_with_another_and_with_netcdf(good):
    grids = {"down.tif": (-0.1, 50.45, KNOWN[0, ::-1]), "up.tif": (0.1, 50.05, KNOWN[0])}
    for name, (step, edge, values) in grids.items():
        transform = rasterio.Affine(1, 0, -2.5, 0, step, edge)
        with rasterio.open(name, "w", "GTiff", 4, 4, 1, "EPSG:4326", transform, "uint8") as file:
            file.write(values.astype(np.uint8), 1)
    assert_array_equal(mask_for("up.tif", "down.tif"), KNOWN[0])
    assert_array_equal(mask_for("data.nc", "down.tif"), [KNOWN[0]] * 4)


def test_a_table_is_matched_by_its_labels():
    table = pd.DataFrame(KNOWN[0], list("wxyz"), list("abcd"))
    (table * 2.5).to_csv("data.csv")
    table.iloc[::-1, [1, 0, 3, 2]].to_csv("mask.csv")
    assert_array_equal(mask_for("data.csv", "mask.csv"), KNOWN[0])


@pytest.mark.parametrize(
    "save", [scipy.io.savemat, lambda *given: hdf5storage.savemat(*given, store_python_metadata=False)]
)
@pytest.mark.parametrize("listed", [np.flatnonzero(KNOWN.T)[::-1] + 1.0, KNOWN.T.ravel()], ids=["find", "(:)"])
def test_matlabs_lists(save, listed):
    save("mask.mat", {"Omega": listed})
    assert_array_equal(read_mask("mask.mat", KNOWN.shape), KNOWN)


def test_indices_that_may_count_from_zero_are_not_guessed():
    scipy.io.savemat("mask.mat", {"Omega": np.arange(9)})
    np.save("mask.npy", np.flatnonzero(KNOWN))
    for name in ("mask.mat", "mask.npy"):
        with pytest.raises(TjlcError, match="indices"):
            read_mask(name, KNOWN.shape)


def test_sparse_logicals_in_both_versions():
    sparse = scipy.sparse.csc_array(KNOWN[0, :3])
    scipy.io.savemat("v5.mat", {"Omega": sparse})
    hdf5storage.savemat("v73.mat", {"n": 1.0})
    with h5py.File("v73.mat", "a") as file:
        group = file.create_group("Omega")
        group.attrs.update(MATLAB_class=np.bytes_("logical"), MATLAB_sparse=np.uint64(3))
        group.update(data=sparse.data.astype("u1"), ir=sparse.indices.astype("u8"), jc=sparse.indptr.astype("u8"))
    for name in ("v5.mat", "v73.mat"):
        assert_array_equal(read_mask(name, (3, 4)), KNOWN[0, :3])


def test_the_mask_of_an_unfolded_cube_is_folded_like_it():
    matrix = KNOWN.reshape(16, 4, order="F").T
    scipy.io.savemat("data.mat", {"Y": matrix * 1.0, "nRow": 4, "nCol": 4})
    for omega in (matrix, np.flatnonzero(matrix.T) + 1):
        scipy.io.savemat("mask.mat", {"Omega": omega})
        assert_array_equal(mask_for("data.mat", "mask.mat"), KNOWN)


def test_a_plain_mask_that_fits_in_two_ways_is_refused():
    np.save("mask.npy", KNOWN[:2, :3])
    with pytest.raises(TjlcError, match="2x3x4x1 or 2x3x1x4"):
        read_mask("mask.npy", (2, 3, 4, 4))
