"""DICOM through pydicom: a folder of slices, or one file of one or many frames. It is only read."""

import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.axes import CHANNEL, SPACE
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.extras import require
from tjlc.io.formats.dicom_frames import Frame, frame_count, frames_of, laid_out, place_of, stacks_in
from tjlc.io.tensor_file import Packing, TensorFile, check_size, declared_bits, tensor_file

SUFFIXES = (".dcm", ".dicom", ".ima")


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
        warnings.simplefilter("always", TjlcWarning)
        datasets = [pydicom.dcmread(file, defer_size=1024, force=True) for file in files]
        key, frames = _chosen(datasets, key)
        first = frames[0].dataset
        check_size((first.Rows, first.Columns, len(frames)))
        grid, frame_axes = laid_out(frames)
        pairs = [_pixels(pydicom, frame) for row in grid for frame in row]
        place = place_of([row[0] for row in grid])
    if len({stored.shape for stored, _ in pairs}) > 1:
        raise TjlcError("the slices of its series differ in size. Move the odd ones out")
    sides = [(axis, side) for axis, side in zip(frame_axes, (len(grid), len(grid[0])), strict=True) if side > 1]
    axes = (*(SPACE, SPACE, CHANNEL)[: pairs[0][0].ndim], *(axis for axis, _ in sides))
    shape = (*pairs[0][0].shape, *(side for _, side in sides))
    stored, data = (np.stack(arrays, axis=-1).reshape(shape) for arrays in zip(*pairs, strict=True))
    notes = []
    if path.is_dir():
        notes.append(f"{_count(frames)}, in the order of their positions or numbers")
    elif place and len(grid) > 1:
        notes.append(f"its {len(frames)} frames are in the order of their positions")
    if first.get("DoseGridScaling"):
        notes.append("the dose grid's scaling is applied")
    return tensor_file(
        data,
        path,
        *files,
        key=key,
        notes=notes,
        axes=axes,
        place=place,
        packing=Packing(stored, *_slope_and_intercept(grid[0][0])),
        zero_is_white=first.PhotometricInterpretation == "MONOCHROME1",
        bits=None if "PALETTE" in first.PhotometricInterpretation else declared_bits(first.BitsStored, stored.dtype),
    )


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    raise TjlcError("DICOM is only read. Name the output .nii.gz, which keeps the slices' positions")


def _chosen(datasets: list[Any], key: str | None) -> tuple[str | None, list[Frame]]:
    """Return the frames of the only series, or of the one that `key` names. A key such as 3.2 names a stack in it."""
    choices: dict[str, list[Frame]] = {}
    for number, series in _series(datasets).items():
        stacks = stacks_in([frame for one in series for frame in frames_of(one)])
        choices |= {f"{number}.{k}" if len(stacks) > 1 else number: stack for k, stack in enumerate(stacks, 1)}
    if key in choices or (key is None and len(choices) == 1):
        return key, choices[key or next(iter(choices))]
    listing = ", ".join(
        f"{name} ({frames[0].dataset.get('SeriesDescription') or 'unnamed'}, {_count(frames, '')})"
        for name, frames in choices.items()
    )
    what = "series and stacks" if any("." in name for name in choices) else "series"
    raise TjlcError(f"it holds the {what} {listing}. Choose one with --key={next(iter(choices))}")


def _count(frames: list[Frame], kind: str = "DICOM ") -> str:
    return f"{len(frames)} {kind}{'frames' if any(frame.index for frame in frames) else 'files'}"


def _series(datasets: list[Any]) -> dict[str, list[Any]]:
    """Return the datasets that hold pictures, by the number of their series."""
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
    return dict(zip(numbers, by_uid.values(), strict=True))


def _pixels(pydicom: Any, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Return a frame's stored numbers, and the values that they stand for."""
    one = frame.dataset
    if "TransferSyntaxUID" not in one.file_meta:
        one.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    try:
        stored = one.pixel_array  # pydicom decodes a file once, and keeps the result.
    except (RuntimeError, NotImplementedError) as error:
        raise TjlcError(
            f"pydicom cannot decode its compression, {one.file_meta.TransferSyntaxUID.name}. "
            "Run `pip install pylibjpeg pylibjpeg-libjpeg pylibjpeg-openjpeg`, or export the scan uncompressed"
        ) from error
    if frame_count(one) > 1:
        stored = stored[frame.index]
    if one.PhotometricInterpretation == "PALETTE COLOR":
        stored = pydicom.pixels.apply_color_lut(stored, one)
    if dose := one.get("DoseGridScaling"):
        return stored, stored * float(dose)
    return stored, pydicom.pixels.apply_modality_lut(stored, frame.group("PixelValueTransformationSequence"))


def _slope_and_intercept(frame: Frame) -> tuple[float, float]:
    if dose := frame.dataset.get("DoseGridScaling"):
        return float(dose), 0.0
    scaling = frame.group("PixelValueTransformationSequence")
    return float(scaling.get("RescaleSlope") or 1), float(scaling.get("RescaleIntercept") or 0)
