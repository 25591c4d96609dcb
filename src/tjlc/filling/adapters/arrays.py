"""An array of NumPy or SciPy, a nested list, and anything else that NumPy can convert."""

from typing import Any

import numpy as np

from tjlc.base.arrays import real_array
from tjlc.filling.adapters.common import Unwrapped, is_instance


def unwrap(data: Any, what: str) -> Unwrapped:
    array = real_array(data, what)
    if isinstance(array, np.ma.MaskedArray) and not isinstance(data, list | tuple):
        fill_value = array.fill_value
        return Unwrapped(array, lambda x: np.ma.array(x, mask=np.isnan(x), fill_value=fill_value))
    if isinstance(data, list | tuple):
        return Unwrapped(array, lambda x: type(data)(x.tolist()))
    return Unwrapped(array, type(data) if is_sparse(data) or isinstance(data, np.matrix) else np.asarray)


def is_sparse(data: Any) -> bool:
    return is_instance(data, "scipy.sparse", "sparray") or is_instance(data, "scipy.sparse", "spmatrix")
