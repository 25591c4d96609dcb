"""DICOM files of many frames: enhanced scans, whose geometry is in functional groups, and RT Dose."""

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tjlc import TjlcError, TjlcWarning
from tjlc.io import read_tensor

VOLUME = np.random.default_rng(0).integers(1, 4000, (6, 8, 6)).astype(np.uint16)
AXIAL, CORONAL = [1, 0, 0, 0, 1, 0], [1, 0, 0, 0, 0, -1]


def group(**fields):
    made = pydicom.Dataset()
    made.update(fields)
    return made


def frame(height, orientation=AXIAL, slope=1, **content):
    position = np.array([10, 20, 0]) + height * np.cross(orientation[:3], orientation[3:])
    return group(
        PlanePositionSequence=[group(ImagePositionPatient=position.tolist())],
        PlaneOrientationSequence=[group(ImageOrientationPatient=orientation)],
        PixelValueTransformationSequence=[group(RescaleSlope=slope, RescaleIntercept=0)],
        FrameContentSequence=[group(**content)],
    )


def save(order, name="a.dcm", **fields):
    """Save the slices of the volume in this order."""
    scan = group(SOPClassUID=pydicom.uid.EnhancedMRImageStorage, SeriesInstanceUID="1.2", SeriesNumber=3, **fields)
    scan.set_pixel_data(VOLUME.transpose(2, 0, 1)[order], "MONOCHROME2", 16)
    scan.save_as(name, enforce_file_format=True)


def enhanced(order, frames, name="a.dcm"):
    shared = [group(PixelMeasuresSequence=[group(PixelSpacing=[0.5, 0.75])])]
    save(order, name, SharedFunctionalGroupsSequence=shared, PerFrameFunctionalGroupsSequence=frames)


def test_interleaved_frames_are_sorted_placed_and_each_rescaled():
    order = [4, 2, 0, 5, 3, 1]
    enhanced(order, [frame(3 * k, slope=k + 1) for k in order])
    file = read_tensor("a.dcm")
    assert_array_equal(file.data, VOLUME * np.arange(1, 7))
    assert_allclose(file.place.affine @ [2, 4, 5, 1], [-13, -21, 15, 1])


@pytest.mark.parametrize(
    "content",
    [
        lambda time: {"TemporalPositionIndex": time + 1},
        lambda time: {"DimensionIndexValues": [1, time + 1]},
        lambda time: {"StackID": str(time + 1), "DimensionIndexValues": time + 1},
    ],
    ids=["times", "dimensions", "stacks in one place"],
)
def test_frames_at_one_position_are_times(content):
    order = [5, 0, 3, 2, 1, 4]
    enhanced(order, [frame(k // 2, **content(k % 2)) for k in order])
    file = read_tensor("a.dcm")
    assert_array_equal(file.data, VOLUME.reshape(6, 8, 3, 2))
    assert [axis.role for axis in file.axes] == ["space", "space", "space", "time"]


def test_a_folder_with_one_volume_for_each_time(tmp_path):
    for time, name in enumerate("ba"):
        order = [4 + time, time, 2 + time]
        enhanced(order, [frame(k // 2, TemporalPositionIndex=time + 1) for k in order], f"{name}.dcm")
    assert_array_equal(read_tensor(tmp_path).data, VOLUME.reshape(6, 8, 3, 2))


def test_stacks_are_listed_and_chosen_by_key():
    frames = [frame(k, StackID="1") for k in range(4)] + [frame(-k, CORONAL, StackID="2") for k in range(2)]
    enhanced(list(range(6)), frames)
    with pytest.raises(TjlcError, match=r"3\.1 \(unnamed, 4 frames\), 3\.2 .*--key=3\.1"):
        read_tensor("a.dcm")
    assert_array_equal(read_tensor("a.dcm", "3.2").data, VOLUME[:, :, [5, 4]])


def test_frames_that_form_no_stack_are_warned_of():
    enhanced([0, 1], [frame(0), frame(0, CORONAL)])
    with pytest.warns(TjlcWarning, match="not parallel"):
        assert read_tensor("a.dcm").place is None


def dose(offsets):
    geometry = {"ImagePositionPatient": [10, 20, 30], "ImageOrientationPatient": AXIAL, "PixelSpacing": [2, 2]}
    save([0, 1, 2], GridFrameOffsetVector=offsets, DoseGridScaling=0.25, **geometry)
    return read_tensor("a.dcm")


@pytest.mark.parametrize(
    ("offsets", "order", "lowest"),
    [([0, 4, 8], [0, 1, 2], 30), ([30, 34, 38], [0, 1, 2], 30), ([0, -4, -8], [2, 1, 0], 22)],
    ids=["relative", "absolute", "descending"],
)
def test_a_dose_is_scaled_and_placed_by_its_offsets(offsets, order, lowest):
    file = dose(offsets)
    assert_array_equal(file.data, VOLUME[:, :, order] / 4)
    assert_allclose(file.place.affine @ [0, 0, 2, 1], [-10, -20, lowest + 8, 1])


def test_a_dose_with_uneven_or_too_few_offsets():
    with pytest.warns(TjlcWarning, match="from 2 to 6 mm apart"):
        dose([0, 2, 8])
    with pytest.raises(TjlcError, match="fewer offsets"):
        dose([0, 2])
