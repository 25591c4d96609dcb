"""The attributes by which netCDF and HDF5 say how numbers are stored, for sources whose library leaves them unread."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tjlc.base.arrays import equals

FILL = ("_FillValue", "missing_value")
PACKING = ("scale_factor", "add_offset")
STORAGE = (*FILL, *PACKING, "valid_min", "valid_max", "valid_range", "_Unsigned")
"""These describe the stored numbers, and so need not hold for a result."""


def numbers_in(attributes: Mapping[str, Any], name: str) -> list[float]:
    """Return an attribute's numbers, even if they are written as text. The list is empty if it holds none."""
    try:
        return [float(value) for value in np.ravel(attributes.get(name, []))]
    except (TypeError, ValueError):
        return []


def declared_gaps(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Return where the stored numbers are a fill value, or lie outside the valid range."""
    gaps = np.zeros(stored.shape, bool)
    for name in FILL:
        for value in numbers_in(attributes, name):
            gaps |= equals(stored, value)
    # Floats beside packed whole numbers give the range in unpacked units.
    packed = stored.dtype.kind in "iu" and any(name in attributes for name in PACKING)
    for name, side, beyond in (("valid_min", 0, np.less), ("valid_max", -1, np.greater)):
        name = "valid_range" if "valid_range" in attributes else name
        if (limits := numbers_in(attributes, name)) and not (packed and np.asarray(attributes[name]).dtype.kind == "f"):
            gaps |= beyond(stored, limits[side])
    return gaps


def packing_in(attributes: Mapping[str, Any]) -> tuple[float, float]:
    """Return the scale and the offset that unpack the stored numbers."""
    scale, offset = (numbers_in(attributes, name) for name in PACKING)
    return scale[0] if scale else 1.0, offset[0] if offset else 0.0
