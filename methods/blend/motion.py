"""Sort a clip's entries by how much moves there, because still and moving parts suit different members."""

import numpy as np
from scipy import ndimage

from tjlc.methods.core.shapes import Axes
from tjlc.methods.diagnostics.field import from_field, time_axis, to_field

CLASSES = 3
_PIXELS, _FRAMES = 2, 4  # The change between frames is smoothed over these widths.


def motion_classes(estimate: np.ndarray, axes: Axes) -> np.ndarray:
    """Return each entry's class, from 0 for the stillest. The classes are of equal size."""
    field, time = to_field(estimate, axes), time_axis(axes)
    assert time is not None
    change = np.square(np.gradient(field, axis=time)).mean(axis=3)
    change = ndimage.gaussian_filter(change, [_FRAMES if axis == time else _PIXELS for axis in range(3)])
    classes = np.searchsorted(np.quantile(change, np.arange(1, CLASSES) / CLASSES), change).astype(np.int8)
    return from_field(np.broadcast_to(classes[..., None], field.shape), axes)
