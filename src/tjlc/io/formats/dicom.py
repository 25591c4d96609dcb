"""DICOM through pydicom: a folder of slices, or one file of one or many frames. It is only read."""

import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.axes import CHANNEL, SPACE, TIME, Axis
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.extras import require
from tjlc.io.tensor_file import Packing, Place, TensorFile, check_size, tensor_file

SUFFIXES = (".dcm", ".dicom", ".ima")
TO_NIFTI = np.diag([-1.0, -1, 1, 1])  # DICOM's x and y point left and back, NIfTI's right and forward


def is_dicom(path: Path) -> bool:
    """Scanners often give their files no extension."""
    if not path.is_file() or path.name.startswith("."):
        return False
    with path.open("rb") as stream:
        return path.suffix.lower() in SUFFIXES or stream.read(132)[128:] == b"DICM"


def read(path: Path, key: str | None) -> TensorFile:
    pydicom = require("pydicom", "dicom", "A DICOM file")
    files = sorted(filter(is_dicom, path.iterdir())) if path.is_dir() else [path]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of values that break the standard
        key, slices = _series([pydicom.dcmread(file, defer_size=1024, force=True) for file in files], key)
        stacks = _by_position(slices)
        first = stacks[0][0]
        check_size((first.Rows, first.Columns, len(slices), int(first.get("NumberOfFrames") or 1)))
        pairs = [_pixels(pydicom, one) for stack in stacks for one in stack]
    if len({stored.shape for stored, _ in pairs}) > 1:
        raise TjlcError("the slices of its series differ in size. Move the odd ones out")
    sides = {SPACE: len(stacks), TIME: len(stacks[0])}
    axes = [SPACE, SPACE, *[CHANNEL] * (first.get("SamplesPerPixel", 1) > 1)]
    axes += [Axis()] * (pairs[0][0].ndim - len(axes)) + [axis for axis, side in sides.items() if side > 1]
    shape = (*pairs[0][0].shape, *(side for side in sides.values() if side > 1))
    stored, data = (np.stack(arrays, axis=-1).reshape(shape) for arrays in zip(*pairs, strict=True))
    return tensor_file(
        data,
        path,
        *files,
        key=key,
        notes=[f"{len(slices)} DICOM files, in the order of their positions or numbers"] if path.is_dir() else [],
        axes=tuple(axes),
        place=_place([stack[0] for stack in stacks]),
        packing=Packing(stored, float(first.get("RescaleSlope") or 1), float(first.get("RescaleIntercept") or 0)),
        zero_is_white=first.PhotometricInterpretation == "MONOCHROME1",
    )


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    raise TjlcError("DICOM is only read. Name the output .nii.gz, which keeps the slices' positions")


def _series(datasets: list[Any], key: str | None) -> tuple[str | None, list[Any]]:
    """The only series of pictures, or the one whose number is `key`."""
    by_uid = defaultdict(list)
    for one in datasets:
        if "Rows" in one:
            by_uid[one.get("SeriesInstanceUID")].append(one)
        elif "Image" in getattr(one.file_meta.get("MediaStorageSOPClassUID"), "name", "Image") or not len(one):
            raise ValueError(f"{Path(one.filename).name} is not a whole DICOM file")
    if not by_uid:
        raise TjlcError("it holds no DICOM picture")
    numbers = [str(slices[0].get("SeriesNumber") or "") for slices in by_uid.values()]
    if "" in numbers or len(set(numbers)) < len(numbers):
        numbers = [str(number + 1) for number in range(len(numbers))]
    series = dict(zip(numbers, by_uid.values(), strict=True))
    if key in series or (key is None and len(series) == 1):
        return key, series[key or numbers[0]]
    listing = ", ".join(
        f"{n} ({s[0].get('SeriesDescription') or 'unnamed'}, {len(s)} files)" for n, s in series.items()
    )
    raise TjlcError(f"it holds the series {listing}. Choose one with --key={numbers[0]}")


def _by_position(slices: list[Any]) -> list[list[Any]]:
    """The slices at each position along the stack. Several at each are a series in time."""
    slices = sorted(slices, key=lambda one: int(one.get("InstanceNumber") or 0))
    if not _are_stacked(slices):
        return [[one] for one in slices]
    normal = np.cross(*np.reshape(slices[0].ImageOrientationPatient, (2, 3)))
    stacks = defaultdict(list)
    for one in slices:
        stacks[round(float(normal @ np.array(one.ImagePositionPatient)), 2)].append(one)
    if len({len(stack) for stack in stacks.values()}) > 1:
        raise TjlcError("some positions have more slices than others. Remove the copies, or add the absent slices")
    return [stacks[position] for position in sorted(stacks)]


def _are_stacked(slices: list[Any]) -> bool:
    """Whether the slices have positions, and are parallel."""
    if not all(one.get("ImagePositionPatient") and one.get("ImageOrientationPatient") for one in slices):
        return False
    return bool(np.ptp([list(one.ImageOrientationPatient) for one in slices], axis=0).max() < 1e-3)


def _pixels(pydicom: Any, one: Any) -> tuple[np.ndarray, np.ndarray]:
    """The stored numbers and the values that they stand for, with any frames last."""
    if "TransferSyntaxUID" not in one.file_meta:
        one.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    try:
        stored = one.pixel_array
    except (RuntimeError, NotImplementedError) as error:
        raise TjlcError(
            f"pydicom cannot decode its compression, {one.file_meta.TransferSyntaxUID.name}. "
            "Run `pip install pylibjpeg pylibjpeg-libjpeg pylibjpeg-openjpeg`, or export the scan uncompressed"
        ) from error
    if one.PhotometricInterpretation == "PALETTE COLOR":
        stored = pydicom.pixels.apply_color_lut(stored, one)
    frames = stored if int(one.get("NumberOfFrames") or 1) > 1 else [stored]
    values = [pydicom.pixels.apply_modality_lut(frame, _scaling(one, k)) for k, frame in enumerate(frames)]
    if len(frames) == 1:
        return stored, values[0]
    return np.moveaxis(stored, 0, -1), np.stack(values, axis=-1)


def _scaling(one: Any, frame: int) -> Any:
    """The dataset that holds a frame's slope and intercept. An enhanced file has them in its functional groups."""
    groups = [
        *one.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1],
        *one.get("SharedFunctionalGroupsSequence", []),
    ]
    return next((item for group in groups for item in group.get("PixelValueTransformationSequence", [])), one)


def _place(slices: list[Any]) -> Place | None:
    first = slices[0]
    if not _are_stacked(slices):
        return None
    along_row, down_column = np.reshape(first.ImageOrientationPatient, (2, 3))
    positions = np.array([one.ImagePositionPatient for one in slices], float)
    steps = np.diff(positions, axis=0) if len(slices) > 1 else np.cross([along_row], [down_column])
    lengths = np.linalg.norm(steps, axis=1)
    if lengths.max() > 1.1 * lengths.min():
        warnings.warn(
            f"The DICOM slices lie from {lengths.min():.3g} to {lengths.max():.3g} mm apart, so some may be absent. "
            "They are stacked as if evenly spaced, and none is added.",
            TjlcWarning,
            stacklevel=2,
        )
    between_rows, between_columns = first.get("PixelSpacing") or (1, 1)
    affine = np.eye(4)
    affine[:3] = np.transpose(
        [down_column * between_rows, along_row * between_columns, steps.mean(axis=0), positions[0]]
    )
    return Place(TO_NIFTI @ affine)
