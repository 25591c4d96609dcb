"""Lay a mask or an estimate from another file on the data, as its own geometry says."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tjlc.base.arrays import fit_mask
from tjlc.base.axes import Axis, aligned
from tjlc.base.errors import TjlcError
from tjlc.base.warning import warn
from tjlc.io.formats import matlab
from tjlc.io.reading import read_array
from tjlc.io.tensor_file import Place, TensorFile

Axes = tuple[Axis, ...]


def read_mask(
    path: str | os.PathLike[str],
    shape: Sequence[int],
    key: str | None = None,
    option: str = "--mask-key",
    like: TensorFile | None = None,
    meaning: str | None = None,
) -> np.ndarray:
    """Read a mask as booleans of `shape`, true where observed. What the file itself marks as missing is missing.

    `like` is the data's file, whose affine or coordinates the mask's are matched with. `meaning` is for `fit_mask`.
    """
    mask, called = read_array(Path(path), key, option), f"The mask {path}"
    try:
        values = np.nan_to_num(matlab.as_mask(mask, shape, like))
        own, axes = _common_axes(mask, like, called) if like else (mask.axes, ())
    except TjlcError as error:
        raise TjlcError(f"{called} {error}") from error
    if mask.zero_is_white:
        warn(f"{called} shows 0 as white. Its numbers are used, not its shades.")
    return fit_mask(values, shape, called, axes, own if values.shape == mask.data.shape else (), meaning)


def laid_on(file: TensorFile, data: TensorFile, called: str) -> np.ndarray:
    """Return a file's values in the order of the data's, as far as the labels or the affines of both say how."""
    try:
        own, axes = _common_axes(file, data, called)
        values = aligned(file.data, own, axes, data.data.shape)
    except TjlcError as error:
        raise TjlcError(f"{called} {error}") from error
    return file.data if values is None or values.shape != data.data.shape else values


def _common_axes(file: TensorFile, data: TensorFile, called: str) -> tuple[Axes, Axes]:
    if data.place and file.place and data.place.affine.shape == file.place.affine.shape:
        return _on_one_grid(file, data, called)
    return file.axes, data.axes


def _on_one_grid(mask: TensorFile, data: TensorFile, called: str) -> tuple[Axes, Axes]:
    """The axes of both, named after the data's and with the data's indices as their coordinates."""
    assert mask.place and data.place
    count = len(data.place.affine) - 1
    if not np.allclose(mask.place.affine, data.place.affine) and (_is_unset(mask.place) or _is_unset(data.place)):
        warn(f"{called} and the data have different affines, and one is the identity. It is applied as stored.")
        return mask.axes, data.axes
    to_data = np.linalg.pinv(data.place.affine) @ mask.place.affine
    steps = np.rint(to_data[:count, :count])
    turned = not np.allclose(to_data[:count, :count], steps, atol=1e-3) or (np.abs(steps).sum(axis=0) != 1).any()
    if turned or (mask.place.crs and data.place.crs and not _same_system(mask.place.crs, data.place.crs)):
        raise TjlcError(
            "lies on another grid than the data: its affine or its coordinate system differs. Resample it to the "
            "data's grid, or save it as .npy to have it applied as stored."
        )
    own, axes = list(mask.axes), list(data.axes)
    for k, side in enumerate(data.data.shape[:count]):
        axes[k] = Axis(f"axis {k} of the affine", axes[k].role, np.arange(side, dtype=float))
    for k, side in enumerate(mask.data.shape[:count]):
        along = int(np.abs(steps[:, k]).argmax())
        indices = to_data[along, count] + steps[along, k] * np.arange(side)
        own[k] = Axis(f"axis {along} of the affine", own[k].role, indices)
    return tuple(own), tuple(axes)


def _is_unset(place: Place) -> bool:
    return np.array_equal(place.affine, np.eye(len(place.affine)))


def _same_system(first: object, second: object) -> bool:
    """Formats spell one coordinate system differently."""
    codes = [getattr(crs, "to_epsg", lambda: None)() for crs in (first, second)]
    return first == second or None in codes or codes[0] == codes[1]
