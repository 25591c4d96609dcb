"""TIFF, GeoTIFF and ENVI: what GDAL, Pillow and tifffile see in an input is what they see in its output."""

import sys

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio.control import GroundControlPoint
from spectral.io import envi

from tjlc import TjlcError, TjlcWarning
from tjlc.io import read_tensor, write_tensor

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

RGB = np.random.default_rng(0).integers(5, 250, (6, 8, 3)).astype(np.uint8)
HOLES = np.random.default_rng(1).random((6, 8, 1)) < 0.3
HOLED = np.where(HOLES, np.nan, RGB)
OPACITY = np.where(HOLES, 0, 255).astype(np.uint8)
PLACE = {"crs": "EPSG:3035", "transform": rasterio.Affine(10, 0, 4_000_000, 0, -10, 3_000_000)}


def save(path, cube, driver="GTiff", mask=None, properties=None, **options):
    layout = dict(zip(("height", "width", "count"), cube.shape, strict=True))
    with rasterio.open(path, "w", driver, **layout, dtype=cube.dtype, **(PLACE | options)) as file:
        file.write(cube.transpose(2, 0, 1))
        if mask is not None:
            file.write_mask(mask)
        for name, value in (properties or {}).items():
            setattr(file, name, value)


def seen_by_gdal(path):
    with rasterio.open(path) as file:
        assert (file.crs.to_epsg(), file.transform.almost_equals(PLACE["transform"])) == (3035, True)
        stored = file.read(masked=True).astype(float).filled(np.nan).transpose(1, 2, 0)
        return stored * file.scales + file.offsets


def with_mask_file():
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        save("a.tif", RGB, mask=OPACITY[:, :, 0])


GAPS = {
    "nodata": lambda: save("a.tif", RGB * ~HOLES, nodata=0, compress="lzw"),
    "mask band": lambda: save("a.tif", RGB, mask=OPACITY[:, :, 0]),
    "mask file": with_mask_file,
    "alpha": lambda: save("a.tif", np.dstack([RGB, OPACITY]), photometric="rgb", alpha="yes"),
    "all in side-cars": lambda: save("a.tif", RGB * ~HOLES, nodata=0, profile="baseline", tfw="yes"),
}


@pytest.mark.parametrize("way", GAPS)
def test_a_geotiffs_gaps_are_found_filled_or_kept(way):
    GAPS[way]()
    file = read_tensor("a.tif")
    assert_array_equal(file.data, HOLED)
    result = RGB.astype(float)
    result[0] = np.nan
    write_tensor("b.tif", result, like=file)
    assert_array_equal(seen_by_gdal("b.tif")[:, :, :3], result)


def test_scales_are_applied_and_kept_and_no_fill_becomes_nodata():
    about = {"scales": (0.5, 1, 2), "offsets": (-3, 0, 7), "descriptions": ("a", "b", "c"), "units": ("K", "m", "s")}
    save("a.tif", RGB * ~HOLES, nodata=0, properties=about)
    with rasterio.open("a.tif", "r+") as file:
        file.update_tags(sensor="test")
        file.update_tags(2, wavelength="560", STATISTICS_MEAN="1")
        file.build_overviews([2])
    file = read_tensor("a.tif")
    assert_array_equal(file.data, seen_by_gdal("a.tif"))
    write_tensor("b.tif", np.nan_to_num(file.data, nan=-50), like=file)
    assert_array_equal(seen_by_gdal("b.tif"), np.where(HOLES, [-2.5, 1, 9], file.data))
    with rasterio.open("b.tif") as out:
        assert {name: getattr(out, name) for name in about} == about
        assert (out.dtypes[0], out.tags()["sensor"], out.tags(2)) == ("uint8", "test", {"wavelength": "560"})
    write_tensor("errors.tif", RGB / 1000, like=file.for_errors())
    assert_allclose(seen_by_gdal("errors.tif"), RGB / 1000)


def test_control_points_are_kept():
    points = [GroundControlPoint(row, column, 5 + column, 50 - row) for row, column in ((0, 0), (0, 8), (6, 0))]
    save("a.tif", RGB, gcps=points, transform=None, crs="EPSG:4326")
    write_tensor("b.tif", RGB, like=read_tensor("a.tif"))
    with rasterio.open("b.tif") as out:
        assert ([point.x for point in out.gcps[0]], out.gcps[1].to_epsg()) == ([5, 13, 5], 4326)


def test_a_maps_palette_is_kept_and_warned_of():
    save("a.tif", RGB[:, :, :1])
    with rasterio.open("a.tif", "r+") as file:
        file.write_colormap(1, {7: (1, 2, 3, 255)})
    with pytest.warns(TjlcWarning, match="palette"):
        write_tensor("b.tif", RGB[:, :, 0], like=read_tensor("a.tif"))
    with rasterio.open("b.tif") as out:
        assert out.colormap(1)[7] == (1, 2, 3, 255)


def test_without_rasterio_a_plain_geotiff_still_works_and_a_scaled_one_asks_for_it(monkeypatch):
    save("a.tif", RGB * ~HOLES, nodata=0)
    save("scaled.tif", RGB, properties={"scales": (2, 2, 2)})
    with monkeypatch.context() as plain_install:
        plain_install.setitem(sys.modules, "rasterio", None)
        file = read_tensor("a.tif")
        write_tensor("b.tif", file.data, like=file)
        with pytest.raises(TjlcError, match=r"tjlc\[geo\].*pip install rasterio"):
            read_tensor("scaled.tif")
    assert_array_equal(seen_by_gdal("b.tif"), HOLED)


@pytest.mark.parametrize("geo", [True, False])
def test_a_fourth_band_that_is_only_labelled_alpha_is_data(geo):
    cube = np.dstack([RGB, RGB[:, :, :1] * ~HOLES])
    if geo:
        save("a.tif", cube)
    else:
        tifffile.imwrite("a.tif", cube)
    file = read_tensor("a.tif")
    assert_array_equal(file.data, cube, strict=True)
    write_tensor("b.tif", cube, like=file)
    assert_array_equal(tifffile.imread("b.tif"), cube)


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
@pytest.mark.parametrize("bands", [1, 3])
def test_filled_pixels_turn_opaque_and_the_others_keep_their_opacity(name, bands):
    opacity = OPACITY.copy()
    opacity[0, 0] = 90
    Image.fromarray(np.dstack([RGB[:, :, :bands], opacity])).save(name, dpi=(300, 300))
    file = read_tensor(name)
    assert_array_equal(np.atleast_3d(file.data), np.where(opacity, RGB[:, :, :bands], np.nan))
    result = RGB[:, :, :bands].squeeze().astype(float)
    result[5] = np.nan
    write_tensor(f"out-{name}", result, like=file)
    expected = np.where(opacity, opacity, 255)[:, :, 0]
    expected[5] = 0
    with Image.open(f"out-{name}") as out:
        assert_array_equal(out.getchannel("A"), expected)
        assert_array_equal(np.asarray(out)[:5, :, :bands], RGB[:5, :, :bands])
        assert round(out.info["dpi"][0]) == 300
    write_tensor("errors.tif", result / 1000, like=file.for_errors())
    assert_allclose(tifffile.imread("errors.tif"), result / 1000, rtol=1e-6)


def test_a_palette_is_read_as_its_colours_unless_it_only_tints_measurements():
    Image.fromarray(RGB).quantize(256).save("a.tif")
    file = read_tensor("a.tif")
    assert_array_equal(file.data, RGB)
    write_tensor("b.tif", RGB, like=file)
    with Image.open("b.tif") as out:
        assert_array_equal(out, RGB)
    green = np.outer([0, 256, 0], np.arange(256)).astype(np.uint16)
    tifffile.imwrite("cells.tif", RGB[:, :, 0], imagej=True, colormap=green)
    file = read_tensor("cells.tif")
    write_tensor("out.tif", file.data, like=file)
    with tifffile.TiffFile("out.tif") as out:
        assert_array_equal(out.asarray(), RGB[:, :, 0])
        assert_array_equal(out.pages[0].colormap, green)


@pytest.mark.parametrize("name", ["b.tif", "b.png"])
def test_a_picture_whose_zero_is_white_does_not_turn_negative(name):
    tifffile.imwrite("a.tif", RGB[:, :, 0], photometric="miniswhite")
    file = read_tensor("a.tif")
    write_tensor(name, file.data, like=file)
    with Image.open("a.tif") as before, Image.open(name) as after:
        assert_array_equal(after, before)


def test_a_plain_tiff_keeps_its_inks_description_and_orientation():
    inks = np.dstack([RGB, RGB[:, :, 0]])
    Image.fromarray(inks, "CMYK").save("a.tif", description="plate 4", tiffinfo={274: 3, 315: "A. Printer"})
    file = read_tensor("a.tif")
    write_tensor("b.tif", file.data, like=file)
    with Image.open("a.tif") as before, Image.open("b.tif") as after:
        assert (after.mode, after.tag_v2[270], after.tag_v2[315]) == ("CMYK", "plate 4", "A. Printer")
        assert_array_equal(after, before)


def test_tags_survive_a_change_of_byte_order():
    tags = [(274, "H", 1, 3), (33550, "d", 3, (30, 30, 0)), (315, "s", 0, "Zoë".encode())]
    tifffile.imwrite("a.tif", RGB, byteorder=">", extratags=tags)
    write_tensor("b.tif", RGB, like=read_tensor("a.tif"))
    with tifffile.TiffFile("b.tif") as out:
        assert [out.pages[0].tags[code].value for code in (274, 33550, 315)] == [3, (30, 30, 0), "Zoë"]


@pytest.mark.parametrize(("bands", "photometric"), [(3, "RGB"), (3, "MINISBLACK"), (1, "MINISWHITE")])
def test_a_geotiff_is_shown_as_it_was(bands, photometric):
    save("a.tif", RGB[:, :, :bands], photometric=photometric)
    file = read_tensor("a.tif")
    write_tensor("b.tif", file.data, like=file)
    with tifffile.TiffFile("b.tif") as out:
        assert out.pages[0].photometric.name == photometric
        assert_array_equal(out.asarray(), RGB[:, :, :bands].squeeze())


@pytest.mark.parametrize("target", ["b.png", "b.tif"])
def test_a_picture_keeps_the_place_that_its_side_cars_give(target):
    save("a.png", RGB, "PNG", worldfile="yes")
    write_tensor(target, RGB, like=read_tensor("a.png"))
    assert_array_equal(seen_by_gdal(target), RGB)


def test_one_image_of_an_ome_tiff_keeps_its_own_description():
    stack = np.random.default_rng(2).integers(0, 999, (2, 3, 6, 8)).astype(np.uint16)
    with tifffile.TiffWriter("a.ome.tif") as writer:
        writer.write(RGB[:, :, 0], metadata={"Name": "overview"})
        about = {"Name": "détail", "axes": "TCYX", "PhysicalSizeX": 0.2, "Channel": {"Name": ["x", "y", "z"]}}
        writer.write(stack, photometric="minisblack", metadata=about)
    file = read_tensor("a.ome.tif", "1")
    assert [axis.role for axis in file.axes] == ["space", "space", "time", "channel"]
    for like, scale in ((file, 1), (file.for_errors(), 0.25)):
        write_tensor("b.ome.tif", file.data * scale, like=like)
        with tifffile.TiffFile("b.ome.tif") as out:
            image = tifffile.xml2dict(out.ome_metadata)["OME"]["Image"]
            assert (image["Name"], image["Pixels"]["PhysicalSizeX"], out.series[0].axes) == ("détail", 0.2, "TCYX")
            assert_array_equal(out.asarray(), stack * scale)


def test_an_imagej_stack_keeps_its_labels_and_timing():
    about = {"fps": 4.0, "Info": "slide 2", "Labels": ["one", "two", "three"]}
    tifffile.imwrite("a.tif", RGB.transpose(2, 0, 1), imagej=True, metadata={"axes": "TYX", **about})
    write_tensor("b.tif", RGB, like=read_tensor("a.tif"))
    with tifffile.TiffFile("b.tif") as out:
        assert about.items() <= out.imagej_metadata.items()


@pytest.mark.parametrize(("source", "target"), [("a.img", "b.bil"), ("a.img", "b.tif"), ("a.tif", "b.img")])
def test_the_place_on_earth_crosses_between_envi_and_geotiff(source, target):
    save(source, RGB * ~HOLES, "ENVI" if source == "a.img" else "GTiff", nodata=0)
    file = read_tensor(source)
    write_tensor(target, file.data, like=file)
    assert_array_equal(seen_by_gdal(target), HOLED)


def test_envis_gains_are_applied_and_kept(tmp_path):
    save("a.img", RGB, "ENVI", properties={"scales": (0.1, 0.2, 0.3), "offsets": (1, 2, 3)})
    file = read_tensor("a.hdr")
    assert_allclose(file.data, seen_by_gdal("a.img"))
    for like in (file, file.for_errors()):
        write_tensor("b.hdr", file.data + 0.01, like=like)
        assert_allclose(seen_by_gdal("b.img"), file.data + 0.01, rtol=1e-6)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [("samples = 8", "samples = 7", "18 bytes longer"), ("bands = 3\n", "", "no line `bands")],
)
def test_an_envi_header_that_does_not_fit_its_binary(tmp_path, right, wrong, message):
    envi.save_image("a.hdr", RGB)
    (tmp_path / "a.hdr").write_text((tmp_path / "a.hdr").read_text().replace(right, wrong))
    with pytest.raises(TjlcError, match=message):
        read_tensor("a.hdr")


def test_an_envi_header_may_leave_out_what_gdal_assumes(tmp_path):
    RGB.transpose(2, 0, 1).astype(np.int16).tofile("a.img")
    (tmp_path / "a.hdr").write_text("ENVI\nsamples = 8\nlines = 6\nbands = 3\ndata type = 2\n")
    with rasterio.open("a.img") as file:
        assert_array_equal(read_tensor("a.hdr").data, file.read().transpose(1, 2, 0))


def test_a_folder_of_geotiffs_keeps_each_ones_place_and_scale(tmp_path):
    (tmp_path / "days").mkdir()
    for k in range(3):
        save(f"days/day{k}.tif", (RGB * ~HOLES)[:, :, k : k + 1], nodata=0, properties={"scales": (k + 1,)})
    file = read_tensor("days")
    assert_array_equal(file.data, HOLED * [1, 2, 3])
    write_tensor("filled", RGB * [1.0, 2, 3], like=file)
    assert_array_equal(seen_by_gdal("filled/day2.tif"), RGB[:, :, 2:] * 3.0)
