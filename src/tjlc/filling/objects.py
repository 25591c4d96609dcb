"""Convert a user's Python object to an array with its axes, through the adapter of its library."""

from typing import Any

import numpy as np

from tjlc.base.arrays import fit_mask, real_array
from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.filling.adapters import arrays, file_variables, pandas_objects, tables, xarray_objects
from tjlc.filling.adapters.common import Unwrapped, is_instance

_ADAPTERS = (pandas_objects.unwrap, xarray_objects.unwrap, file_variables.unwrap, tables.unwrap)


def unwrap(data: Any, what: str = "data") -> Unwrapped:
    """Take the array out of any supported object. `what` is its name in messages."""
    if isinstance(data, list | tuple) and data and all(np.ndim(getattr(part, "shape", 0)) for part in data):
        return _stack(data, what)
    return next(filter(None, (adapter(data, what) for adapter in _ADAPTERS)), None) or arrays.unwrap(data, what)


def _stack(parts: Any, what: str) -> Unwrapped:
    """Stack a list of arrays of any kind, such as one for each day."""
    each = [unwrap(part, what) for part in parts]

    def rewrap(array: np.ndarray) -> Any:
        return type(parts)(one.rewrap(part) for one, part in zip(each, array, strict=True))

    axes = (Axis(), *each[0].axes) if each[0].axes else ()
    return Unwrapped(real_array([one.array for one in each], what), rewrap, axes)


def unwrap_lazily(data: Any, what: str = "data") -> Unwrapped:
    """Do what `unwrap` does, but give a Dask array. Data that is lazy already is not read."""
    da = require("dask.array", "dask", "lazy=True")
    if (found := xarray_objects.unwrap_lazily(data)) is None:
        if not (isinstance(data, da.Array | np.ndarray) or is_instance(data, "zarr", "Array")):
            if what != "mask":
                kind = type(data).__name__
                raise TjlcError(f"lazy=True takes a Dask, Zarr or NumPy array or an xarray object, not a {kind}.")
            data = unwrap(data, what).array
        found = Unwrapped(data if isinstance(data, da.Array) else da.from_array(data, asarray=False), lambda x: x)
    real_array(np.empty(0, found.array.dtype), what)
    return found


def mask_for(source: Unwrapped, mask: Any, called: str = "the mask", meaning: str | None = None) -> np.ndarray:
    """Convert a mask of any kind to booleans of the array's shape. Its labels, if any, are matched with the data's."""
    if (found := pandas_objects.as_mask(mask) or tables.as_mask(mask)) is None:
        given = unwrap(mask, "mask")
        found = given.array, given.axes
    values, own = np.nan_to_num(np.ma.filled(found[0], 0)), found[1]
    if source.table and values.shape == source.table[0] and (source.table[1].keys or not own):
        arrangement = source.table[1]
        values, own = values[arrangement.rows, arrangement.columns] * (arrangement.rows >= 0), ()
    return fit_mask(values, source.array.shape, called, source.axes, own, meaning)
