"""NIfTI pairs and DICOM."""

import os
import sys

import nibabel
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tjlc import TjlcError, TjlcWarning
from tjlc.io import read_tensor, write_tensor

VOLUME = np.random.default_rng(0).integers(1, 4000, (6, 8, 4)).astype(np.int16)
AFFINE = np.array([[-2, 0, 0, 5], [0, 1.5, 0, -5.25], [0, 0, 3, -4.5], [0, 0, 0, 1]])


@pytest.mark.parametrize("kind", [nibabel.Nifti1Pair, nibabel.Nifti2Pair, nibabel.AnalyzeImage])
@pytest.mark.parametrize(("source", "target"), [("a.img", "b.hdr"), ("a.hdr.gz", "b.nii")])
def test_a_pair_is_a_scan_and_not_envi(kind, source, target):
    kind(VOLUME, AFFINE).to_filename(source)
    file = read_tensor(source)
    write_tensor(target, file.data + 0.5, like=file)
    assert_array_equal(nibabel.load(target).get_fdata(), VOLUME + 0.5)
    assert_allclose(nibabel.load(target).affine, AFFINE)


def test_half_a_pair():
    nibabel.Nifti1Pair(VOLUME, AFFINE).to_filename("a.img")
    os.remove("a.img")
    with pytest.raises(TjlcError, match=r"a\.img, is not beside it"):
        read_tensor("a.hdr")


def save(name, pixels, height, series=1, **more):
    one = pydicom.Dataset()
    one.SOPClassUID, one.SeriesInstanceUID, one.SeriesNumber = pydicom.uid.CTImageStorage, f"1.2.{series}", series
    one.ImagePositionPatient, one.ImageOrientationPatient = [10, 20, height], [1, 0, 0, 0, 1, 0]
    one.set_pixel_data(pixels, "MONOCHROME2", 16)
    one.update({"PixelSpacing": [0.5, 0.75], **more})
    os.makedirs("scan", exist_ok=True)
    one.save_as(f"scan/{name}", enforce_file_format=True)


def test_slices_are_ordered_by_position_rescaled_and_placed():
    for name, k in zip("CADB", range(4), strict=True):
        save(name, VOLUME[:, :, k], 2.0 * k, RescaleSlope=k + 1, RescaleIntercept=-1024, InstanceNumber=9 - k)
    file = read_tensor("scan")
    assert_array_equal(file.data, VOLUME * np.arange(1, 5) - 1024)
    write_tensor("b.nii", file.data, like=file)
    # Row 2, column 4 of slice 3 lies 4 columns to the left and 2 rows to the back of its corner.
    assert_allclose(nibabel.load("b.nii").affine @ [2, 4, 3, 1], [-13, -21, 6, 1])


def test_several_series_are_listed_and_repeated_positions_are_times():
    for k in range(4):
        save(f"a{k}.dcm", VOLUME[:, :, k], k // 2, series=3, InstanceNumber=k, SeriesDescription="perfusion")
    save("scout.dcm", VOLUME[:3, :, 0], 0, series=5)
    with pytest.raises(TjlcError, match=r"3 \(perfusion, 4 files\), 5 .*--key=3"):
        read_tensor("scan")
    assert_array_equal(read_tensor("scan", "3").data, VOLUME.reshape(6, 8, 2, 2))


def test_an_absent_slice_is_warned_of_and_a_cut_one_refused(tmp_path):
    for k in (0, 1, 3):
        save(f"{k}.dcm", VOLUME[:, :, k], k)
    with pytest.warns(TjlcWarning, match="from 1 to 2 mm apart"):
        read_tensor("scan")
    content = (tmp_path / "scan/3.dcm").read_bytes()
    for size in (len(content) - 20, len(content) - 230, 140):
        (tmp_path / "scan/3.dcm").write_bytes(content[:size])
        with pytest.raises(TjlcError, match="cut, corrupt"):
            read_tensor("scan")


def test_the_frames_of_one_file_come_last(monkeypatch):
    save("film", np.ascontiguousarray(VOLUME.transpose(2, 0, 1)), 0)
    assert_array_equal(read_tensor("scan/film").data, VOLUME)
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(TjlcError, match=r"tjlc\[dicom\]"):
        read_tensor("scan/film")
