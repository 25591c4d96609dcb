"""A table or a series of polars, Arrow or any other library that Narwhals knows."""

from typing import Any

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError
from tjlc.filling.adapters.common import Unwrapped
from tjlc.io import frames
from tjlc.io.quantities import UNBOUNDED, described, of_columns


def unwrap(data: Any, what: str) -> Unwrapped | None:
    if (wrapped := _wrap(data)) is None:
        return None
    if len(wrapped.shape) == 1:
        column = frames.column_of(wrapped)
        if not column.numeric:
            raise TjlcError(f"the series has the type {wrapped.dtype}. It must hold real numbers.")
        quantities = described(wrapped.name, {}, UNBOUNDED)
        return Unwrapped(column.values, lambda x: frames.series_like(wrapped, x).to_native(), quantities=quantities)
    try:
        frame = frames.frame_of(wrapped, "pivot it first")
    except TjlcError as error:
        raise TjlcError(f"Cannot use the table: {error}.") from error
    array, arrangement = frame.tensor(), frame.arrangement
    arrangement.tell_of_absent_rows()
    quantities = of_columns(arrangement.names, array.ndim)
    return Unwrapped(array, frame.filled, arrangement.axes, arrangement.notes, (wrapped.shape, arrangement), quantities)


def as_mask(mask: Any) -> tuple[np.ndarray, tuple[Axis, ...]] | None:
    """Return the values and the axes of a mask."""
    if (table := _wrap(mask)) is None:
        return None
    values, names = frames.as_mask(table)
    return values, () if names is None else (Axis("rows"), Axis("columns", labels=names))


def _wrap(data: Any) -> Any:
    """Plain arrays need not wait for Narwhals to be imported."""
    return None if isinstance(data, np.ndarray | list | tuple) else frames.wrap(data)
