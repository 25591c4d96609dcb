"""The attributes by which netCDF and HDF5 say how numbers are stored, which of them are missing, and which valid."""

import math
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


def packing_in(attributes: Mapping[str, Any]) -> tuple[float, float]:
    """Return the scale and the offset that unpack the stored numbers."""
    scale, offset = (numbers_in(attributes, name) for name in PACKING)
    return scale[0] if scale else 1.0, offset[0] if offset else 0.0


def as_declared(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Return the stored numbers, as unsigned integers if `_Unsigned` says that they are."""
    return stored.view(_declared_type(stored.dtype, attributes))


def declared_gaps(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Return where the stored numbers are a fill value, or lie outside the valid range."""
    stored = as_declared(stored, attributes)
    return _filled(stored, attributes) | _outside(stored, *_valid_range(stored.dtype, attributes, stored)[0])


def declared_bounds(
    stored_dtype: Any, attributes: Mapping[str, Any], stored: np.ndarray | None = None
) -> tuple[float, float]:
    """Return the least and the greatest valid value in physical units. A side that is not declared is infinite.

    Give the `stored` numbers if they are at hand. They settle the units of a range that could have either.
    """
    dtype = _declared_type(np.dtype(stored_dtype), attributes)
    return _valid_range(dtype, attributes, None if stored is None else as_declared(stored, attributes))[1]


def _valid_range(
    dtype: np.dtype, attributes: Mapping[str, Any], stored: np.ndarray | None
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the valid range in stored units, and then in physical units.

    The conventions ask for stored units. Many files give floats in physical units beside packed integers, so floats
    are read in that way, unless they are whole numbers that fit the stored ones better.
    """
    low, high, integers = _limits(dtype, attributes)
    scale, offset = packing_in(attributes)
    if not scale or not math.isfinite(scale + offset):
        return (low, high), (-math.inf, math.inf)
    by_convention = (low, high), _ordered(low * scale + offset, high * scale + offset)
    if integers or dtype.kind not in "iu" or (scale, offset) == (1, 0):
        return by_convention
    # Packing rounds, so a value at the very limit may be stored up to half a step beyond it.
    first, last = _ordered((low - offset) / scale, (high - offset) / scale)
    physical = (first - 0.5, last + 0.5), (low, high)
    span = np.iinfo(dtype)
    if all(math.isinf(limit) or (limit % 1 == 0 and span.min <= limit <= span.max) for limit in (low, high)):
        if first > span.max + 0.5 or last < span.min - 0.5:
            return by_convention
        if stored is not None and np.isfinite([low, high]).any():
            present = stored[~_filled(stored, attributes)]
            if _outside(present, low, high).sum() < _outside(present, *physical[0]).sum() > present.size / 20:
                return by_convention
    return physical


def _limits(dtype: np.dtype, attributes: Mapping[str, Any]) -> tuple[float, float, bool]:
    """Return the limits as they are written, and whether they are written as integers."""
    both = len(numbers_in(attributes, "valid_range")) == 2
    names = ("valid_range", "valid_range") if both else ("valid_min", "valid_max")
    limits, integers = [-math.inf, math.inf], True
    for side, name in enumerate(names):
        values = _stored_numbers(dtype, attributes, name)
        if values and not math.isnan(values[-side]):
            limits[side] = values[-side]
            integers &= np.asarray(attributes[name]).dtype.kind in "iu"
    if dtype.kind == "f":  # A limit of 0.1 as a double must admit 0.1 as a single.
        with np.errstate(over="ignore"):
            limits = [float(dtype.type(limit)) for limit in limits]
    return *_ordered(*limits), integers


def _declared_type(dtype: np.dtype, attributes: Mapping[str, Any]) -> np.dtype:
    unsigned = dtype.kind == "i" and "true" in str(attributes.get("_Unsigned", "")).lower()
    return np.dtype(dtype.str.replace("i", "u")) if unsigned else dtype


def _stored_numbers(dtype: np.dtype, attributes: Mapping[str, Any], name: str) -> list[float]:
    """Return an attribute's numbers. Where `_Unsigned` holds, it also holds for attributes of the stored type."""
    numbers = numbers_in(attributes, name)
    if numbers and dtype.kind == "u" and "_Unsigned" in attributes and np.asarray(attributes[name]).dtype.kind == "i":
        return [number + 256**dtype.itemsize if number < 0 else number for number in numbers]
    return numbers


def _filled(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    gaps = np.zeros(stored.shape, bool)
    for name in FILL:
        for value in _stored_numbers(stored.dtype, attributes, name):
            gaps |= equals(stored, value)
    return gaps


def _outside(stored: np.ndarray, low: float, high: float) -> np.ndarray:
    return (stored < low) | (stored > high)


def _ordered(one: float, other: float) -> tuple[float, float]:
    return min(one, other), max(one, other)
