"""A variable of an open file of netCDF4 or h5py."""

from dataclasses import replace
from typing import Any

import numpy as np

from tjlc.base.arrays import real_array
from tjlc.filling.adapters import arrays
from tjlc.filling.adapters.common import Unwrapped, decoded, is_instance
from tjlc.io.conventions import declared_bounds
from tjlc.io.formats import netcdf
from tjlc.io.quantities import described


def unwrap(data: Any, what: str) -> Unwrapped | None:
    if is_instance(data, "netCDF4", "Variable"):
        real_array(np.empty(0, data.dtype), what)
        (values, bounds), axes = netcdf.decoded(data), tuple(map(netcdf.axis_of, data.get_dims()))
        return replace(
            arrays.unwrap(values, what), axes=axes, quantities=described(data.name, data.__dict__, bounds, axes)
        )
    if is_instance(data, "h5py", "Dataset"):
        stored = real_array(data[()], what)
        quantities = described(None, data.attrs, declared_bounds(stored.dtype, data.attrs, stored))
        return Unwrapped(decoded(stored, data.attrs), np.asarray, quantities=quantities)
    return None
