"""netCDF and HDF5: what their conventions and links mean, and what an output keeps."""

import os
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tjlc import TjlcError
from tjlc.io import read_tensor, write_tensor
from tjlc.io.conventions import declared_bounds

VALUES = np.random.default_rng(0).integers(10, 250, (3, 4, 5))
GAPS = np.random.default_rng(1).random(VALUES.shape) < 0.3
EXPECTED = np.where(GAPS, np.nan, VALUES)


def save(stored, model="NETCDF4", fill=None, **attributes):
    with netCDF4.Dataset("a.nc", "w", format=model) as file:
        file.history = "made for a test"
        for name, side in (("time", None), ("lat", 4), ("lon", 5)):
            file.createDimension(name, side)
            file.createVariable(name, "f8", (name,))[:] = 10 + np.arange(side or 3)
        file["time"].units = "hours since 2020-01-01"
        variable = file.createVariable("rain", stored.dtype, ("time", "lat", "lon"), fill_value=fill)
        variable[:] = stored
        variable.setncatts({"units": "mm", **attributes})


def marked(marker, dtype):
    return np.where(GAPS, marker, VALUES).astype(dtype)


CONVENTIONS = {
    "unsigned": lambda: save(marked(254, "u1").view("i1"), "NETCDF3_CLASSIC", fill=-2, _Unsigned="true"),
    "valid maximum": lambda: save(marked(999, "i2"), valid_max=np.int16(300)),
    "default fill": lambda: save(marked(netCDF4.default_fillvals["f4"], "f4"), "NETCDF3_64BIT_OFFSET"),
    "a marker of another type": lambda: save(marked(-99.9, "f4"), missing_value=-99.9),
    "packed": lambda: save(marked(-5, "i2") * 2 - 200, fill=-210, scale_factor=0.5, add_offset=100.0),
}


@pytest.mark.filterwarnings("ignore:WARNING")
@pytest.mark.parametrize("convention", CONVENTIONS)
def test_conventions_are_read_and_never_hide_a_fill(convention):
    CONVENTIONS[convention]()
    file = read_tensor("a.nc")
    assert_array_equal(file.data, EXPECTED)
    result = np.where(GAPS, 40_000.5, VALUES)  # outside every packed and valid range
    result[0, 0, 0] = np.nan
    write_tensor("b.nc", result, like=file)
    assert_array_equal(xr.load_dataset("b.nc")["rain"], result)
    with netCDF4.Dataset("a.nc") as before, netCDF4.Dataset("b.nc") as after:
        assert_array_equal(after["rain"][:].filled(np.nan), result)
        assert (after.data_model, after.dimensions["time"].isunlimited()) == (before.data_model, True)


@pytest.mark.parametrize(("fill", "kept"), [(-1, True), (0, False)])
def test_the_marker_stays_unless_a_fill_equals_it(fill, kept):
    save(marked(fill, "f4"), fill=fill)
    write_tensor("b.nc", marked(0, "f8"), like=read_tensor("a.nc"))
    with netCDF4.Dataset("b.nc") as out:
        assert not np.ma.is_masked(out["rain"][:])
        assert (out["rain"]._FillValue == fill) == kept


def test_all_else_in_the_file_is_kept_and_servants_are_not_the_data():
    save(EXPECTED, coordinates="height", grid_mapping="crs")
    with netCDF4.Dataset("a.nc", "a") as file:
        file.createVariable("height", "i2", ("lat", "lon"), zlib=True)[:] = VALUES[0]
        file["height"].scale_factor = 0.5
        file.createVariable("crs", "i4").grid_mapping_name = "latitude_longitude"
        group = file.createGroup("station")
        group.createVariable("name", str, ("lat",))[:] = np.array(list("abcd"), object)
        state = file.createEnumType("u1", "state", {"off": 0, "on": 1})
        group.createVariable("power", state, ("lat",), fill_value=0)[:] = np.ones(4, "u1")
    file = read_tensor("a.nc")
    assert [axis.role for axis in file.axes] == ["time", "space", "space"]
    write_tensor("b.nc", VALUES + 0.5, like=file)
    before, after = xr.load_dataset("a.nc"), xr.load_dataset("b.nc")
    xr.testing.assert_identical(after, before.assign(rain=before["rain"].copy(data=VALUES + 0.5)))
    with netCDF4.Dataset("b.nc") as out:
        assert (list(out["station/name"][:]), out["station/power"].datatype.enum_dict["on"]) == (list("abcd"), 1)


def test_coordinates_and_units_cross_between_netcdf_and_hdf5():
    save(EXPECTED)
    write_tensor("b.h5", VALUES + 0.5, like=read_tensor("a.nc"))
    write_tensor("c.nc", VALUES + 0.5, like=read_tensor("b.h5"))
    before = xr.load_dataset("a.nc")["rain"]
    xr.testing.assert_identical(xr.load_dataset("c.nc")["rain"], before.copy(data=VALUES + 0.5))


@pytest.mark.parametrize("model", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_cut_file_is_refused(tmp_path, model):
    save(EXPECTED, model)
    content = (tmp_path / "a.nc").read_bytes()
    for cut in (9, 300):
        (tmp_path / "a.nc").write_bytes(content[:-cut])
        with pytest.raises(TjlcError, match="cut, corrupt"):
            read_tensor("a.nc")


def test_hdf5_links_lead_to_one_dataset_and_are_never_written_through(tmp_path):
    with h5py.File("raw.h5", "w") as file:
        file["frames/counts"] = EXPECTED
    with h5py.File("a.h5", "w") as file:
        file.attrs["title"] = "run 7"
        file["entry"] = h5py.ExternalLink("raw.h5", "/frames")
        file["alias"] = h5py.SoftLink("/entry/counts")
        file["loop"] = h5py.SoftLink("/")
    assert_array_equal(read_tensor("a.h5").data, EXPECTED)
    assert_array_equal(read_tensor("a.h5", "alias").data, EXPECTED)
    file = read_tensor("a.h5", "entry/counts")
    assert "raw.h5" in [path.name for path in file.files]
    write_tensor("b.h5", VALUES + 0.5, like=file)
    with h5py.File("b.h5") as out, h5py.File("raw.h5") as raw:
        assert_array_equal(out["entry/counts"], VALUES + 0.5)
        assert_array_equal(raw["frames/counts"], EXPECTED)
        assert out.attrs["title"] == "run 7"


@pytest.mark.parametrize("virtual", [False, True])
def test_a_link_to_an_absent_file_is_named(virtual):
    with h5py.File("a.h5", "w") as file:
        if virtual:
            layout = h5py.VirtualLayout(VALUES.shape, "f8")
            layout[:] = h5py.VirtualSource("gone.h5", "x", VALUES.shape)
            file.create_virtual_dataset("x", layout)
        else:
            file["x"] = h5py.ExternalLink("gone.h5", "/x")
    with pytest.raises(TjlcError, match=r"gone\.h5, which is not there"):
        read_tensor("a.h5")


def test_hdf5s_valid_range_is_in_stored_units():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", data=marked(-3, "i2")).attrs.update(valid_range=[0, 300], scale_factor=10.0)
    assert_allclose(read_tensor("a.h5").data, EXPECTED * 10)


def test_an_hdf5_compression_that_is_not_installed_is_named():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", VALUES.shape, "f8", compression=399, allow_unknown_filter=True)
    with pytest.raises(TjlcError, match=r"filter 399.*hdf5plugin"):
        read_tensor("a.h5")


def save_either(suffix, stored, **attributes):
    if suffix == ".nc":
        save(stored, **attributes)
    else:
        with h5py.File("a.h5", "w") as file:
            file.create_dataset("rain", data=stored).attrs.update(attributes)
    return f"a{suffix}"


@pytest.mark.parametrize("suffix", [".nc", ".h5"])
@pytest.mark.parametrize(
    ("scale", "limits", "bounds"),
    [
        (0.5, {"valid_range": np.float32([5, 300])}, (5, 300)),
        (0.5, {"valid_min": 5.0, "valid_max": 300.0}, (5, 300)),
        (0.5, {"valid_max": np.float32(300)}, (-np.inf, 300)),
        (-0.5, {"valid_range": [5.0, 300.0]}, (5, 300)),
        (0.5, {"valid_range": np.int16([-190, 400])}, (5, 300)),
        (-0.5, {"valid_min": np.int16(-400)}, (-np.inf, 300)),
        (0.125, {"valid_range": [-760.0, 1600.0]}, (5, 300)),
    ],
    ids=["floats", "min and max", "max alone", "negative scale", "packed", "packed min is max", "packed as floats"],
)
def test_the_valid_range_of_packed_data_in_either_unit(suffix, scale, limits, bounds):
    physical = marked(310, "f8")
    if scale == 0.125:  # Only the data can show that these floats are packed: as physical limits they reject more.
        physical, limits, bounds = physical + 2000, limits | {"add_offset": 2100.0}, (2005, 2300)
    offset = limits.get("add_offset", 100.0)
    stored = ((physical - offset) / scale).astype("i2")
    file = read_tensor(save_either(suffix, stored, **{"scale_factor": scale, "add_offset": offset, **limits}))
    assert_array_equal(file.data, np.where(GAPS, np.nan, physical))
    assert file.bounds == bounds


@pytest.mark.parametrize("suffix", [".nc", ".h5"])
def test_unsigned_holds_for_the_valid_range_too(suffix):
    stored = marked(254, "u1").view("i1")
    file = read_tensor(save_either(suffix, stored, _Unsigned="true", valid_range=np.int8([0, -6]), scale_factor=2.0))
    assert_array_equal(file.data, 2 * EXPECTED)
    assert file.bounds == (0, 500)


def test_a_value_that_packing_rounded_past_its_limit_is_kept():
    save(np.full(VALUES.shape, 334, "i2"), scale_factor=0.3, valid_max=100.1)
    assert_allclose(read_tensor("a.nc").data, 100.2)


def test_bounds_without_the_data():
    assert declared_bounds("f4", {}) == (-np.inf, np.inf)
    assert declared_bounds("f4", {"valid_max": 0.1}) == (-np.inf, np.float32(0.1))
    # No stored number reaches 7500 when it is unpacked, so these floats are packed.
    assert declared_bounds("u2", {"valid_range": [7500.0, 65535.0], "scale_factor": 0.02}) == (150, 1310.7)


def test_a_byte_of_255_is_no_gap():
    save(marked(255, "u1"))
    assert_array_equal(read_tensor("a.nc").data, marked(255, "u1"), strict=True)


@pytest.mark.parametrize("model", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("name", ["rain.nc", "pluie d'été.nc"])
def test_a_path_with_accents_where_the_library_opens_none(tmp_path, monkeypatch, model, name):
    """The library behaves so on Windows."""
    save(EXPECTED, model)
    (folder := tmp_path / "Données").mkdir()
    Path("a.nc").rename(folder / name)
    dataset = netCDF4.Dataset

    def ascii_only(path, *arguments, **options):
        if not str(path).isascii():
            raise FileNotFoundError(2, "No such file or directory")
        return dataset(path, *arguments, **options)

    monkeypatch.setattr(netCDF4, "Dataset", ascii_only)
    write_tensor(folder / f"new {name}", VALUES + 0.5, like=read_tensor(folder / name))
    assert_array_equal(read_tensor(folder / f"new {name}").data, VALUES + 0.5)
    assert (sorted(os.listdir(folder)), Path.cwd()) == ([f"new {name}", name], tmp_path)
