"""Where and when each picture of a DICOM series lies, whether it is a file of its own or one of a file's frames."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tjlc.base.axes import SPACE, TIME, Axis
from tjlc.base.errors import TjlcError
from tjlc.base.warning import warn
from tjlc.io.tensor_file import Place, check_size

TO_NIFTI = np.diag([-1.0, -1, 1, 1])  # DICOM's x and y point left and back, NIfTI's right and forward
PARALLEL = 1e-3
"""Two frames are parallel if their direction cosines differ by less than this."""


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture. `index` counts the frames of its dataset from 0."""

    dataset: Any
    index: int

    def group(self, name: str) -> Any:
        """Return what holds the attributes of a functional group: the frame's own, the shared one, or the dataset."""
        own = (self.dataset.get("PerFrameFunctionalGroupsSequence") or [])[self.index : self.index + 1]
        groups = [*own, *(self.dataset.get("SharedFunctionalGroupsSequence") or [])]
        return next((item for group in groups for item in group.get(name) or []), self.dataset)

    @cached_property
    def orientation(self) -> np.ndarray | None:
        """The direction along a row, and that down a column."""
        cosines = self.group("PlaneOrientationSequence").get("ImageOrientationPatient")
        return np.array(cosines, float).reshape(2, 3) if cosines else None

    @cached_property
    def position(self) -> np.ndarray | None:
        """The centre of the first pixel in millimetres. It is None where the file does not place this frame."""
        holder = self.group("PlanePositionSequence")
        if not holder.get("ImagePositionPatient") or self.orientation is None:
            return None
        corner = np.array(holder.ImagePositionPatient, float)
        offsets = self.dataset.get("GridFrameOffsetVector")
        if holder is not self.dataset or np.ndim(offsets) != 1:
            return corner
        if len(offsets) < frame_count(self.dataset):
            raise TjlcError("its GridFrameOffsetVector has fewer offsets than it has frames. Export the dose again")
        # RT Dose counts these from the first frame, or gives each frame's z. Their differences are the same.
        return corner + (float(offsets[self.index]) - float(offsets[0])) * np.cross(*self.orientation)

    @cached_property
    def order(self) -> tuple[Any, ...]:
        """What orders the frames at one position: their time, their declared indices, and last how they are stored."""
        content = self.group("FrameContentSequence")
        indices = np.ravel(content.get("DimensionIndexValues") or []).tolist()
        time = 0 if content is self.dataset else int(content.get("TemporalPositionIndex") or 0)
        return time, indices, int(self.dataset.get("InstanceNumber") or 0), self.index


def frame_count(dataset: Any) -> int:
    return int(dataset.get("NumberOfFrames") or 1)


def frames_of(dataset: Any) -> list[Frame]:
    check_size((dataset.Rows, dataset.Columns, frame_count(dataset)))
    return [Frame(dataset, index) for index in range(frame_count(dataset))]


def stacks_in(frames: list[Frame]) -> list[list[Frame]]:
    """Split a series into the stacks that its frames declare, unless those are single frames or lie in one place."""
    stacks = defaultdict(list)
    for frame in frames:
        stacks[str(frame.group("FrameContentSequence").get("StackID") or "")].append(frame)
    places = {frozenset(str(frame.position) for frame in stack) for stack in stacks.values()}
    if all(len(stack) == 1 for stack in stacks.values()) or (len(places) == 1 and _geometry(frames) is not None):
        return [frames]
    return [stacks[name] for name in sorted(stacks, key=lambda name: (len(name), name))]


def laid_out(frames: list[Frame]) -> tuple[list[list[Frame]], tuple[Axis, Axis]]:
    """Return the frames as a grid, and its two axes. Those are position and time, if the frames have positions."""
    frames = sorted(frames, key=lambda frame: frame.order)
    if (geometry := _geometry(frames)) is None:
        return _as_stored(frames)
    orientation, positions = geometry
    stacks = defaultdict(list)
    for frame, height in zip(frames, positions @ np.cross(*orientation), strict=True):
        stacks[round(float(height), 2)].append(frame)
    if len({len(stack) for stack in stacks.values()}) > 1:
        raise TjlcError("some positions have more slices than others. Remove the copies, or add the absent slices")
    # A file that gives one position for all its frames does not say that they are times.
    is_film = frame_count(first := frames[0].dataset) > 1 and frames[0].group("PlanePositionSequence") is first
    return [stacks[height] for height in sorted(stacks)], (SPACE, Axis() if is_film else TIME)


def place_of(slices: list[Frame]) -> Place | None:
    """Return the place of a stack that has one frame at each position, or None if its frames do not form one."""
    if (geometry := _geometry(slices)) is None:
        return None
    orientation, positions = geometry
    measures = slices[0].group("PixelMeasuresSequence")
    if len(slices) == 1:
        thickness = measures.get("SpacingBetweenSlices") or measures.get("SliceThickness") or 1
        return _place(slices[0], orientation, np.cross(*orientation) * abs(float(thickness)), positions[0])
    steps = np.diff(positions, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    if lengths.max() > 1.1 * lengths.min():
        warn(
            f"The DICOM slices lie from {lengths.min():.3g} to {lengths.max():.3g} mm apart, so some may be absent. "
            "They are stacked as if evenly spaced, and none is added."
        )
    return _place(slices[0], orientation, steps.mean(axis=0), positions[0])


def _geometry(frames: list[Frame]) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the frames' common orientation and their positions, or None unless they have those and are parallel."""
    if any(frame.position is None for frame in frames):
        return None
    orientations = np.array([frame.orientation for frame in frames])
    if np.ptp(orientations, axis=0).max() >= PARALLEL:
        return None
    return orientations[0], np.array([frame.position for frame in frames])


def _as_stored(frames: list[Frame]) -> tuple[list[list[Frame]], tuple[Axis, Axis]]:
    """Lay out frames that form no stack: first those of each file, then the files."""
    if all(frame.position is not None for frame in frames):
        warn("The DICOM slices are not parallel, so they stay in their stored order, and the output has no position.")
    files = defaultdict(list)
    for frame in frames:
        files[id(frame.dataset)].append(frame)
    if len({len(file) for file in files.values()}) > 1:
        raise TjlcError("the files of its series differ in their number of frames. Move the odd ones out")
    if len(files) == len(frames):
        return [[frame] for frame in frames], (SPACE, TIME)
    return [list(row) for row in zip(*files.values(), strict=True)], (Axis(), SPACE)


def _place(first: Frame, orientation: np.ndarray, step: np.ndarray, corner: np.ndarray) -> Place:
    along_row, down_column = orientation
    between_rows, between_columns = first.group("PixelMeasuresSequence").get("PixelSpacing") or (1, 1)
    affine = np.eye(4)
    affine[:3] = np.transpose([down_column * between_rows, along_row * between_columns, step, corner])
    return Place(TO_NIFTI @ affine)
