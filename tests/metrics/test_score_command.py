import json

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat

from tjlc.cli import main

PICTURE = np.random.default_rng(0).integers(0, 200, (16, 16), np.uint8)


@pytest.mark.parametrize(
    ("reference", "options", "peak"),
    [
        (PICTURE, [], 255),
        (PICTURE.astype(np.uint16), [], 65535),
        (PICTURE / 255, [], 1),
        (PICTURE / 195 - 0.01, [], 1),
        (PICTURE / 100, [], PICTURE.max() / 100),
        (PICTURE.astype(float), [], 255),
        (PICTURE.astype(np.int64), [], 255),
        (PICTURE + 273.0, [], float(np.ptp(PICTURE))),
        (PICTURE, ["--data-range", "1023"], 1023),
    ],
)
def test_the_data_range(tmp_path, capsys, reference, options, peak):
    np.save(tmp_path / "a.npy", reference)
    savemat(tmp_path / "b.mat", {"x": reference + 2.0, "y": reference})
    files = [str(tmp_path / "a.npy"), str(tmp_path / "b.mat"), "--estimate-key", "x"]
    assert main(["score", *files, "--json", *options]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["data_range"], printed["psnr"]) == (peak, pytest.approx(20 * np.log10(peak / 2)))


def test_indices_that_are_not_finite(tmp_path, capsys):
    Image.fromarray(PICTURE[:8]).save(tmp_path / "a.png")
    command = ["score", *[str(tmp_path / "a.png")] * 2]
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert out.split()[:4] == ["PSNR", "inf", "SSIM", "n/a"]
    assert "SSIM has no meaning" in err
    assert main([*command, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["psnr"], printed["exact"], printed["ssim"], printed["ergas"]) == (None, True, None, 0)


def write_y4m(path, values):
    path.write_bytes(b"YUV4MPEG2 W16 H16 F25:1 Ip Cmono12\n" + b"FRAME\n" + values.astype("<u2").tobytes())


def write_ome(path, values):
    tifffile.imwrite(path, values, metadata={"SignificantBits": 12})


def write_geotiff(path, values):
    rasterio = pytest.importorskip("rasterio")
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 0, 0, -10, 0)}
    with rasterio.open(path, "w", "GTiff", 16, 16, 1, dtype="uint16", nbits=12, **place) as file:
        file.write(values, 1)


def write_dicom(path, values):
    pydicom = pytest.importorskip("pydicom")
    scan = pydicom.Dataset()
    scan.SOPClassUID, scan.RescaleSlope, scan.RescaleIntercept = pydicom.uid.CTImageStorage, 1, -1024
    scan.set_pixel_data(values, "MONOCHROME2", 12)
    scan.save_as(path, enforce_file_format=True)


@pytest.mark.parametrize(
    ("write", "suffix"), [(write_y4m, "y4m"), (write_ome, "ome.tif"), (write_geotiff, "tif"), (write_dicom, "dcm")]
)
def test_the_peak_follows_a_declared_bit_depth_however_dim_the_picture(write, suffix, tmp_path, capsys):
    paths = [tmp_path / f"{name}.{suffix}" for name in ("true", "made")]
    for path, error in zip(paths, (0, 4), strict=True):
        write(path, PICTURE.astype(np.uint16) + 300 + error)
    assert main(["score", *map(str, paths), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["psnr"] == pytest.approx(20 * np.log10(4095 / 4))
