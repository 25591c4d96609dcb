"""What every adapter returns, and what several of them need."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tjlc.base.axes import Axis
from tjlc.io.conventions import STORAGE, as_declared, declared_gaps, packing_in
from tjlc.io.quantities import Quantities
from tjlc.io.tables import Arrangement


@dataclass(frozen=True, eq=False)
class Unwrapped:
    """An array, which may be masked. `rewrap` turns an array of its shape into an object like the original."""

    array: Any
    """A NumPy array, or from `unwrap_lazily` a Dask array."""
    rewrap: Callable[[np.ndarray], Any]
    axes: tuple[Axis, ...] = ()
    notes: tuple[str, ...] = ()
    table: tuple[tuple[int, int], Arrangement] | None = None
    """A table's shape, and where the array lies in it."""
    quantities: Quantities = field(default_factory=Quantities)


def is_instance(value: Any, module: str, name: str) -> bool:
    """Test for an instance of a library's class, without importing the library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def decoded(stored: np.ndarray, attributes: Any) -> np.ndarray:
    """Apply the conventions that the object's library has left in its attributes."""
    if not any(name in attributes for name in STORAGE):
        return stored
    (scale, offset), values = packing_in(attributes), as_declared(stored, attributes)
    values = values if (scale, offset) == (1, 0) else values.astype(np.float64) * scale + offset
    return np.ma.array(values, mask=declared_gaps(stored, attributes))
