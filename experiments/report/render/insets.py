"""Choose the part of a picture to magnify, and the place for its magnified copy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

FRAME = "#FFD400"
_WINDOW, _INSET, _CLEARANCE = 0.16, 0.48, 0.02  # These are shares of a picture's side.
_LEAST_MAGNIFICATION = 1.5

Window = tuple[slice, slice]
"""The rows and the columns to magnify."""


class Box(NamedTuple):
    """A rectangle on a page whose y axis points down."""

    left: float
    top: float
    width: float
    height: float

    def within(self, outer: "Box") -> "Box":
        """Return where this box lies, if its numbers are shares of the outer box's sides."""
        left, top = outer.left + self.left * outer.width, outer.top + self.top * outer.height
        return Box(left, top, self.width * outer.width, self.height * outer.height)


def telling_window(original: np.ndarray, errors: Sequence[np.ndarray]) -> Window:
    """Return where the original has much contrast, and even the best estimate errs. All are in grey levels of 255."""
    least = min(errors, key=lambda error: float(np.mean(error**2)))
    sides = [max(round(_WINDOW * side), min(side, 3)) for side in least.shape]
    grey = np.atleast_3d(original).mean(axis=2)
    mean, square, error = (ndimage.uniform_filter(each, sides) for each in (grey, grey**2, least))
    centre = np.unravel_index(((square - mean**2) * (error + 1)).argmax(), least.shape)
    starts = np.clip(np.array(centre) - np.array(sides) // 2, 0, np.array(least.shape) - sides)
    rows, columns = (slice(int(start), int(start) + side) for start, side in zip(starts, sides, strict=True))
    return rows, columns


def box_of(window: Window, shape: Sequence[int]) -> Box:
    """Return a window in shares of its picture's sides."""
    (rows, columns), (height, width) = window, shape[:2]
    return Box(
        columns.start / width,
        rows.start / height,
        (columns.stop - columns.start) / width,
        (rows.stop - rows.start) / height,
    )


def inset_for(box: Box, *, only_below: bool = False) -> Box | None:
    """Return the largest magnified copy of a box that fits in a corner of the picture without covering the box.

    Both are in shares of the picture's sides. If no corner has room for a useful copy, there is none.
    """
    options = []
    for is_low in (True,) if only_below else (True, False):
        for is_right in (True, False):
            across = 1 - box.left - box.width if is_right else box.left
            down = 1 - box.top - box.height if is_low else box.top
            clear = max((across - _CLEARANCE) / box.width, (down - _CLEARANCE) / box.height)
            times = min(_INSET / max(box.width, box.height), clear)
            width, height = times * box.width, times * box.height
            inset = Box(is_right * (1 - width), is_low * (1 - height), width, height)
            options.append((times, is_low, across, inset))
    times, _, _, inset = max(options)
    return inset if times >= _LEAST_MAGNIFICATION else None
