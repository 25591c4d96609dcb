"""A DataArray or a Dataset of xarray."""

from dataclasses import replace
from typing import Any

import numpy as np

from tjlc.base.arrays import real_array
from tjlc.base.axes import Axis, named
from tjlc.base.errors import TjlcError
from tjlc.filling.adapters.common import Unwrapped, decoded, is_instance
from tjlc.io.conventions import FILL, STORAGE, declared_bounds, packing_in
from tjlc.io.dates import days_of
from tjlc.io.quantities import described


def unwrap(data: Any, what: str) -> Unwrapped | None:
    if is_dataset(data):
        return _dataset(data, what)
    return _data_array(data, what) if is_instance(data, "xarray", "DataArray") else None


def unwrap_lazily(data: Any) -> Unwrapped | None:
    """Do what `unwrap` does for a DataArray, but give a Dask array."""
    if not is_instance(data, "xarray", "DataArray"):
        return None
    lazy = data.data if data.chunks else data.chunk("auto").data
    return _labelled(
        data, lazy.map_blocks(_decoded_as_nan, _storage_of(data), dtype=np.result_type(lazy.dtype, np.float32))
    )


def is_dataset(data: Any) -> bool:
    return is_instance(data, "xarray", "Dataset")


def _decoded_as_nan(block: np.ndarray, attributes: Any) -> np.ndarray:
    values = decoded(block, attributes)
    return np.ma.filled(values.astype(np.result_type(values.dtype, np.float32)), np.nan)


def _dataset(data: Any, what: str) -> Unwrapped:
    names = [name for name, variable in data.data_vars.items() if variable.ndim > 1]
    if len(names) != 1:
        found = ", ".join(map(repr, names)) or "none"
        raise TjlcError(f"the {what} is a Dataset, whose tensors are: {found}. Give one of them, as dataset[name].")
    one = _data_array(data[names[0]], what)
    return replace(one, rewrap=lambda array: data.assign({names[0]: one.rewrap(array)}))


def _storage_of(data: Any) -> dict[str, Any]:
    # Once xarray has unpacked the values, a valid range that it leaves behind is in other units than theirs.
    packed = packing_in(data.encoding) != (1, 0)
    return {name: value for name, value in data.attrs.items() if name in FILL or not packed}


def _data_array(data: Any, what: str) -> Unwrapped:
    return _labelled(data, decoded(real_array(data.data, what), _storage_of(data)))


def _labelled(data: Any, array: Any) -> Unwrapped:
    """Describe a DataArray, whose decoded values are `array`."""

    def rewrap(array: np.ndarray) -> Any:
        filled = data.copy(data=array)
        # Fills need not fit the type and the range in which the input was stored.
        filled.attrs = {name: value for name, value in filled.attrs.items() if name not in STORAGE}
        filled.encoding = {name: value for name, value in filled.encoding.items() if name not in (*STORAGE, "dtype")}
        return filled

    axes = tuple(_dimension(data, dim) for dim in data.dims)
    bounds = declared_bounds(np.dtype(data.encoding.get("dtype", data.dtype)), data.encoding | data.attrs)
    return Unwrapped(array, rewrap, axes, quantities=described(data.name, data.attrs, bounds, axes))


def _dimension(data: Any, dim: Any) -> Axis:
    """Return one axis of a DataArray. If it has no coordinate of its own, any dates that run along it order it."""
    if dim in data.coords:
        return named(dim, data[dim].values, data[dim].attrs)
    dates = (each.values for each in data.coords.values() if each.dims == (dim,) and each.dtype.kind == "M")
    return replace(named(dim), positions=next(map(days_of, dates), None))
