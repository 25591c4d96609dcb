"""Each format is written by its own library and read by ours, then written by ours and read by its own."""

import os
import pickle
import struct
import sys
import zlib

import h5py
import hdf5storage
import imagecodecs
import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import io as scipy_io
from spectral.io import envi

from tjlc import TjlcError, TjlcWarning
from tjlc.io import read_mask, read_tensor, write_tensor

CUBE = np.random.default_rng(0).integers(1, 60000, (6, 8, 5)).astype(np.uint16)
RGB = (CUBE[:, :, :3] % 256).astype(np.uint8)
GAPS = np.random.default_rng(1).random(CUBE.shape) < 0.3
AFFINE = np.array([[0, -2, 0, 10], [1.5, 0, 0, -7], [0, 0, 3, 4], [0, 0, 0, 1.0]])


def save_h5(path, array, name="scan/cube", fillvalue=None, **attributes):
    with h5py.File(path, "w") as file:
        file["wavelengths"] = np.arange(5.0)
        file.create_dataset(name, data=array, fillvalue=fillvalue).attrs.update(attributes)


def load_h5(path):
    with h5py.File(path) as file:
        return file["scan/cube"][()]


def save_npz(path, array):
    with path.open("wb") as stream:
        np.savez_compressed(stream, cube=array, bands=np.arange(5), gain=2.0, title="x", more=np.array([{}]))


def save_v73(path, variables):
    hdf5storage.savemat(str(path), variables, appendmat=False, store_python_metadata=False)


BESIDE = {"bands": np.arange(5.0), "gain": 2.0, "title": "a scene", "empty": np.zeros((0, 3))}
FORMATS = {
    "a.npy": (np.save, np.load),
    "a.npz": (save_npz, lambda path: np.load(path)["cube"]),
    "v5.mat": (lambda p, x: scipy_io.savemat(p, {"cube": x, **BESIDE}), lambda p: scipy_io.loadmat(p)["cube"]),
    "v73.mat": (lambda p, x: save_v73(p, {"cube": x, **BESIDE}), lambda p: hdf5storage.loadmat(str(p))["cube"]),
    "a.h5": (save_h5, load_h5),
    "a.nii": (lambda p, x: nibabel.Nifti1Image(x, AFFINE).to_filename(p), lambda p: nibabel.load(p).get_fdata()),
    "a.nii.gz": (lambda p, x: nibabel.Nifti2Image(x, AFFINE).to_filename(p), lambda p: nibabel.load(p).get_fdata()),
    "a.tif": (
        lambda p, x: tifffile.imwrite(p, np.moveaxis(x, 2, 0), metadata=None),
        lambda p: np.moveaxis(tifffile.imread(p), 0, 2),
    ),
    "a.hdr": (lambda p, x: envi.save_image(str(p), x), lambda p: np.array(envi.open(str(p)).open_memmap())),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("array", [CUBE, CUBE / 7], ids=["uint16", "float64"])
def test_in_and_out(tmp_path, name, array):
    save, load = FORMATS[name]
    save(tmp_path / name, array)
    file = read_tensor(name)
    assert_array_equal(file.data, array, strict=True)
    write_tensor(f"out-{name}", file.data.astype(np.float64), like=file)
    assert_array_equal(load(tmp_path / f"out-{name}"), array)
    assert h5py.is_hdf5(f"out-{name}") == h5py.is_hdf5(name)


@pytest.mark.parametrize("name", FORMATS)
def test_upper_case_and_awkward_names(tmp_path, name):
    FORMATS[name][0](tmp_path / name, CUBE)
    folder = tmp_path / "Données [1], (été)"
    folder.mkdir()
    for file in tmp_path.glob("*.*"):
        file.rename(folder / f"É [2], {file.name.upper()}")
    file = read_tensor(folder / f"É [2], {name.upper()}")
    write_tensor(folder / f"Ö [3], {name.upper()}", file.data, like=file)
    assert_array_equal(read_tensor(folder / f"Ö [3], {name.upper()}").data, CUBE)


@pytest.mark.parametrize("name", [*FORMATS, "a.y4m", "a_8x6_mono_16bit.yuv", "bands"])
def test_from_one_format_to_any_other(name):
    np.save("source.npy", CUBE)
    write_tensor(name, CUBE.astype(np.float64), like=read_tensor("source.npy"))
    assert_array_equal(read_tensor(name).data, CUBE)


@pytest.mark.parametrize("name", [*FORMATS, "a.png", "a.jpg"])
def test_a_cut_file_is_refused_or_still_whole(tmp_path, name):
    if name in FORMATS:
        FORMATS[name][0](tmp_path / name, CUBE)
    else:
        Image.fromarray(RGB).save(name)
    whole, victim = read_tensor(name).data, tmp_path / name.replace(".hdr", ".img")
    content, refused = victim.read_bytes(), 0
    for size in np.linspace(0, len(content) - 1, 40, dtype=int):
        victim.write_bytes(content[:size])
        try:
            assert_array_equal(read_tensor(name).data, whole)  # only what follows the tensor was lost
        except TjlcError as error:
            assert str(error).startswith(f"Cannot read {name}")
            refused += 1
    assert refused >= 20


@pytest.mark.parametrize("name", ["a.npz", "a.nii.gz"])
def test_a_flipped_bit_fails_the_formats_checksum(tmp_path, name):
    FORMATS[name][0](tmp_path / name, CUBE)
    content = bytearray((tmp_path / name).read_bytes())
    content[400] ^= 1
    (tmp_path / name).write_bytes(content)
    with pytest.raises(TjlcError, match="corrupt"):
        read_tensor(name)


class Trap:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


@pytest.mark.parametrize("name", ["objects.npy", "dumped.npy", "objects.npz", "a.pkl"])
def test_a_pickle_is_never_loaded(tmp_path, name):
    objects = np.full((2, 2), Trap())
    np.save("objects.npy", objects)
    np.savez("objects.npz", x=objects)
    for dumped in ("dumped.npy", "a.pkl"):
        (tmp_path / dumped).write_bytes(pickle.dumps(objects))
    with pytest.raises(TjlcError, match=r"pickle|not a numeric array"):
        read_tensor(name)
    assert not (tmp_path / "unpickled").exists()


def huge_npy(path):
    with path.open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": (30000,) * 3})


def huge_h5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (30000,) * 3, "f4", chunks=(8, 8, 8))


def huge_nifti(path):
    header = nibabel.Nifti1Header()
    header.set_data_shape((30000,) * 3)
    header["vox_offset"] = 352
    path.write_bytes(header.binaryblock + bytes(400))


def huge_mat(path):
    scipy_io.savemat(path, {"x": CUBE})
    path.write_bytes(path.read_bytes().replace(struct.pack("<3i", *CUBE.shape), struct.pack("<3i", *[30000] * 3)))


def huge_tiff(path):
    tifffile.imwrite(path, CUBE[:, :, 0], metadata=None)
    with tifffile.TiffFile(path, mode="r+b") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages[0].tags[tag].overwrite(4_000_000)


def huge_png(path):
    Image.fromarray(RGB).save(path)
    content = path.read_bytes()
    chunk = b"IHDR" + struct.pack(">2I", 4_000_000, 4_000_000) + content[24:29]
    path.write_bytes(content[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + content[33:])


def huge_envi(path):
    envi.save_image(str(path), CUBE)
    path.write_text(path.read_text().replace("lines = 6", "lines = 900000000000"))


def huge_y4m(path):
    path.write_bytes(b"YUV4MPEG2 W4000000 H4000000\nFRAME\n")


@pytest.mark.parametrize(
    ("suffix", "make"),
    {
        ".npy": huge_npy,
        ".h5": huge_h5,
        ".nii": huge_nifti,
        ".mat": huge_mat,
        ".tif": huge_tiff,
        ".png": huge_png,
        ".hdr": huge_envi,
        ".y4m": huge_y4m,
    }.items(),
)
def test_a_header_that_claims_more_than_memory_holds(tmp_path, suffix, make):
    make(tmp_path / f"a{suffix}")
    with pytest.raises(TjlcError, match=r"limit (is the|of) \d"):
        read_tensor(f"a{suffix}")


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "v5.mat", "v73.mat", "a.h5", "a.nii", "a.tif", "a.hdr"])
def test_complex_data(tmp_path, name):
    FORMATS[name][0](tmp_path / name, CUBE * (1 + 1j))
    with pytest.raises(TjlcError, match="complex numbers"):
        read_tensor(name)


@pytest.mark.parametrize("save", [lambda p, v: np.savez(p, **v), scipy_io.savemat, save_v73], ids=["npz", "v5", "v73"])
def test_several_tensors_are_listed(save, request):
    name = "a.npz" if "npz" in request.node.name else "a.mat"
    save(name, {"first": CUBE, "second": RGB, "bands": np.arange(5)})
    with pytest.raises(TjlcError, match=r"first \(6x8x5\), second \(6x8x3\)\. Choose one with --key"):
        read_tensor(name)
    with pytest.raises(TjlcError, match=r"no numeric array named 'third'.*second"):
        read_tensor(name, "third")
    assert_array_equal(read_tensor(name, "second").data, RGB)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("v73.mat", "h5py", "hdf5"),
        ("a.h5", "h5py", "hdf5"),
        ("a.nii", "nibabel", "nifti"),
        ("a.hdr", "spectral.io.envi", "envi"),
    ],
)
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, module, extra):
    FORMATS[name][0](tmp_path / name, CUBE)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(TjlcError, match=rf"tjlc\[{extra}\]"):
        read_tensor(name)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.nc", lambda x: save_h5("a.nc", x, _FillValue=np.float32(-9999.9))),
        ("a.h5", lambda x: save_h5("a.h5", x, missing_value=[-1, -9999.9])),
        ("a.h5", lambda x: save_h5("a.h5", x, fillvalue=-9999.9)),
        ("a.hdr", lambda x: envi.save_image("a.hdr", x, metadata={"data ignore value": -9999.9})),
        ("a.tif", lambda x: tifffile.imwrite("a.tif", x.transpose(2, 0, 1), extratags=[(42113, "s", 0, "-9999.9")])),
    ],
)
def test_the_formats_own_fill_value(name, save):
    save(np.where(GAPS, -9999.9, CUBE).astype(np.float32))
    assert_array_equal(read_tensor(name).data, np.where(GAPS, np.nan, CUBE))


def test_hdf5_is_unpacked_after_its_fill_value_is_found_and_keeps_its_units():
    stored = np.where(GAPS, 65535, CUBE).astype(np.uint16)
    stored[0, 0, 0] = 0
    save_h5("a.h5", stored, _FillValue=65535, scale_factor=0.25, add_offset=200, units="K")
    file = read_tensor("a.h5", "/scan/cube")
    assert_array_equal(file.data, np.where(stored == 65535, np.nan, stored / 4 + 200))
    write_tensor("b.h5", CUBE / 3, like=file)
    with h5py.File("b.h5") as out:
        assert dict(out["scan/cube"].attrs) == {"units": "K"}
        assert_array_equal(out["scan/cube"], CUBE / 3)


def test_nifti_keeps_its_geometry_and_header_and_applies_its_slope():
    image = nibabel.Nifti1Image(CUBE, None, nibabel.Nifti1Header(endianness=">"), dtype=">u2")
    image.set_qform(AFFINE, code=1)
    image.set_sform(AFFINE + np.eye(4, k=3), code=4)
    image.header.set_slope_inter(0.125, -3)
    image.header.set_xyzt_units("mm", "msec")
    image.header["descrip"] = b"subject 7"
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a note"))
    image.to_filename("a.nii")
    file = read_tensor("a.nii")
    assert_array_equal(file.data, CUBE / 8 - 3)
    write_tensor("b.nii.gz", file.data, like=file)
    before, after = nibabel.load("a.nii"), nibabel.load("b.nii.gz")
    assert_array_equal(after.get_fdata(), CUBE / 8 - 3)
    changed = {key for key in before.header if before.header[key].tobytes() != after.header[key].tobytes()}
    assert changed == {"datatype", "bitpix"}
    assert after.header.extensions == before.header.extensions


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
def test_envi_in_each_interleave_from_either_file(tmp_path, interleave):
    fields = {"wavelength": [400, 450, 500, 550, 600], "reflectance scale factor": 10000}
    envi.save_image("a.hdr", CUBE, interleave=interleave, byteorder="big", ext=".dat", metadata=fields)
    header, binary = tmp_path / "a.hdr", tmp_path / "a.dat"
    header.write_text(header.read_text().replace("offset = 0", "offset = 3").replace(interleave, interleave.title()))
    binary.write_bytes(b"pad" + binary.read_bytes())
    assert_array_equal(read_tensor("a.dat").data, CUBE)
    write_tensor("b.hdr", CUBE / 2, like=read_tensor("a.hdr"))
    out = envi.open("b.hdr")
    assert (out.bands.centers, out.metadata["interleave"], out.scale_factor) == (fields["wavelength"], interleave, 1e4)
    assert_array_equal(out.open_memmap(), CUBE / 2)


@pytest.mark.parametrize(
    "options",
    [{"planarconfig": "contig"}, {"planarconfig": "separate"}, {"planarconfig": "contig", "compression": "lzw"}],
)
def test_geotiff_keeps_its_bands_and_place(options):
    stored = CUBE if options["planarconfig"] == "contig" else np.moveaxis(CUBE, 2, 0)
    place = [(33550, "d", 3, (30, 30, 0)), (34737, "s", 0, "WGS 84|")]
    tifffile.imwrite("a.tif", stored, photometric="minisblack", extratags=place, metadata=None, **options)
    file = read_tensor("a.tif")
    assert_array_equal(file.data, CUBE)
    write_tensor("b.tif", file.data, like=file)
    with tifffile.TiffFile("b.tif") as out:
        assert [out.pages[0].tags[code].value for code in (33550, 34737)] == [(30, 30, 0), "WGS 84|"]
        assert_array_equal(out.asarray(), stored, strict=True)


def test_tiff_pages_written_one_by_one_and_imagej_stacks():
    with tifffile.TiffWriter("pages.tif") as writer:
        for frame in (RGB, RGB // 2):
            writer.write(frame)
    assert_array_equal(read_tensor("pages.tif").data, np.stack([RGB, RGB // 2], axis=-1))
    tifffile.imwrite("a.tif", CUBE.transpose(2, 0, 1), imagej=True, metadata={"axes": "ZYX", "spacing": 2.5})
    write_tensor("b.tif", CUBE + 0.4, like=read_tensor("a.tif"))
    with tifffile.TiffFile("b.tif") as out:
        assert (out.imagej_metadata["slices"], out.imagej_metadata["spacing"]) == (5, 2.5)
        assert_array_equal(out.asarray(), CUBE.transpose(2, 0, 1), strict=True)


@pytest.mark.parametrize("pixels", [RGB, RGB[:, :, 0], CUBE[:, :, 0], CUBE[:, :, :3]], ids=["rgb", "grey", "16", "48"])
def test_png_keeps_its_depth_and_does_not_wrap(tmp_path, pixels):
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(np.ascontiguousarray(pixels)))
    file = read_tensor("a.png")
    assert_array_equal(file.data, pixels, strict=True)
    result, expected = pixels + 0.4, pixels.copy()
    result[0], result[1], expected[0], expected[1] = -3, 1e6, 0, np.iinfo(pixels.dtype).max
    write_tensor("b.png", result, like=file)
    assert_array_equal(imagecodecs.png_decode((tmp_path / "b.png").read_bytes()), expected, strict=True)


def test_transparent_pixels_are_missing_and_palettes_are_colours():
    Image.fromarray(np.dstack([RGB, np.where(GAPS[:, :, 0], 0, 255).astype(np.uint8)])).save("holes.png")
    assert_array_equal(read_tensor("holes.png").data, np.where(GAPS[:, :, :1], np.nan, RGB))
    Image.fromarray(RGB).quantize(256).save("palette.png")
    assert_array_equal(read_tensor("palette.png").data, RGB, strict=True)


def test_jpeg_is_turned_upright_and_its_loss_is_owned_up_to():
    exif = Image.Exif()
    exif[0x0112] = 6  # shown turned clockwise
    Image.fromarray(RGB).save("a.jpg", exif=exif)
    file = read_tensor("a.jpg")
    with Image.open("a.jpg") as stored:
        assert_array_equal(file.data, np.rot90(stored, -1))
    with pytest.warns(TjlcWarning, match="JPEG changes the observed"):
        write_tensor("b.jpg", file.data, like=file)
    with Image.open("b.jpg") as out:
        np.testing.assert_allclose(np.asarray(out, float), file.data, atol=16)


@pytest.fixture
def bands(tmp_path):
    (tmp_path / "scene").mkdir()
    for k, number in enumerate((1, 2, 9, 10, 11)):
        Image.fromarray(CUBE[:, :, k]).save(f"scene/band{number}.png")
    Image.fromarray(CUBE[:, :, 0]).save("scene/preview.png")
    for junk in ("Thumbs.db", "._band2.png", "._band1.png"):
        (tmp_path / "scene" / junk).write_bytes(b"junk")


def test_a_folder_in_natural_order_with_16_bits(bands):
    file = read_tensor("scene")
    assert_array_equal(file.data, CUBE, strict=True)
    assert "left out preview.png" in file.notes
    write_tensor("filled", file.data.astype(float), like=file)
    assert sorted(os.listdir("filled")) == ["band1.png", "band10.png", "band11.png", "band2.png", "band9.png"]
    with Image.open("filled/band10.png") as band:
        assert_array_equal(band, CUBE[:, :, 3])


def test_a_folder_with_two_series_or_an_odd_band(bands):
    for k in range(2):
        Image.fromarray(RGB // (k + 1)).save(f"scene/frame{k}.png")
    with pytest.raises(TjlcError, match=r"band\*\.png \(5\), frame\*\.png \(2\).*--key"):
        read_tensor("scene")
    assert_array_equal(read_tensor("scene", "frame*").data, np.stack([RGB, RGB // 2], axis=-1))
    Image.fromarray(RGB[:, :, 0]).save("scene/band9.png")
    with pytest.raises(TjlcError, match=r"band9\.png is 6x8 uint8, but band1\.png is 6x8 uint16"):
        read_tensor("scene", "band*")


@pytest.mark.parametrize(
    ("name", "header", "chroma", "dtype"),
    [
        ("a.y4m", b"YUV4MPEG2 W5 H3 F30:1 Ip A1:1\n", (2, 2), "u1"),
        ("a.y4m", b"YUV4MPEG2 H3 W5 C420mpeg2 XYSCSS=420MPEG2\n", (2, 2), "u1"),
        ("a.y4m", b"YUV4MPEG2 W5 H3 C422p10\n", (1, 2), "<u2"),
        ("a.Y4M", b"YUV4MPEG2 W5 H3 C444\n", (1, 1), "u1"),
        ("a_5x3.yuv", b"", (2, 2), "u1"),
        ("a_5x3_yuv422p10le.yuv", b"", (1, 2), "<u2"),
    ],
)
def test_video_planes_come_back_byte_for_byte(tmp_path, name, header, chroma, dtype):
    rng, (down, across) = np.random.default_rng(0), chroma
    small = np.empty((3, 5))[::down, ::across].shape
    frames = [[rng.integers(0, 256, shape).astype(dtype) for shape in ((3, 5), small, small)] for _ in range(2)]
    content = header + b"".join(b"FRAME\n" * bool(header) + b"".join(map(bytes, planes)) for planes in frames)
    (tmp_path / name).write_bytes(content)
    file = read_tensor(name)
    assert file.data.shape == (3, 5, 3, 2)
    for (i, j, plane, frame), value in np.ndenumerate(file.data):
        assert value == frames[frame][plane][(i // down, j // across) if plane else (i, j)]
    result = file.data.astype(float)
    result[0, 0, 1, 0] += 40 * (across > 1)  # a filled pixel must not move the sample that its neighbours observed
    write_tensor(f"out-{name}", result, like=file)
    assert (tmp_path / f"out-{name}").read_bytes() == content
    (tmp_path / name).write_bytes(content[:-1])
    with pytest.raises(TjlcError, match="frame 2 is cut"):
        read_tensor(name)


def test_raw_video_takes_its_size_from_its_name(tmp_path):
    for name in ("clip.yuv", "clip_qcif.yuv"):
        (tmp_path / name).write_bytes(bytes(176 * 144 * 3))
    assert read_tensor("clip_qcif.yuv").data.shape == (144, 176, 3, 2)
    with pytest.raises(TjlcError, match=r"clip_352x288\.yuv"):
        read_tensor("clip.yuv")


def test_masks_serve_all_bands_or_all_colours():
    Image.fromarray(GAPS[:, :, 0]).convert("RGB").save("painted.png")
    assert_array_equal(read_mask("painted.png", (6, 8, 5)), np.dstack([GAPS[:, :, 0]] * 5), strict=True)
    np.save("frames.npy", GAPS.astype(float))
    assert_array_equal(read_mask("frames.npy", (6, 8, 3, 5)), np.stack([GAPS] * 3, axis=2))
    with pytest.raises(TjlcError, match="another order"):
        read_mask("frames.npy", (5, 6, 8))
    np.save("soft.npy", RGB)
    with pytest.raises(TjlcError, match="Use 0 for missing"):
        read_mask("soft.npy", RGB.shape)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_envi_header_in_any_encoding(tmp_path, encoding):
    envi.save_image("a.hdr", CUBE)
    (tmp_path / "a.hdr").write_text((tmp_path / "a.hdr").read_text() + "wavelength units = µm\n", encoding)
    file = read_tensor("a.hdr")
    assert_array_equal(file.data, CUBE)
    write_tensor("b.hdr", file.data, like=file)
    assert "= µm".encode("cp1252" if encoding == "cp1252" else "utf-8") in (tmp_path / "b.hdr").read_bytes()


@pytest.mark.parametrize("name", ["a.npy", "a.hdr", "bands"])
def test_an_output_never_lies_in_a_private_folder(monkeypatch, name):
    """On Windows a file keeps the permissions that it inherited from such a folder."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), mkdir(path, mode)))
    write_tensor(name, CUBE.astype(np.float64))
    assert set(modes) == {0o777}
