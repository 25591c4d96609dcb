"""Convert a user's Python object to an array with its axes, and a result back to the same kind of object.

pandas and xarray are never imported here, because whoever has one of their objects has imported them already.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from tjlc.base.arrays import fit_mask, real_array
from tjlc.base.axes import Axis, named
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.io.conventions import FILL, STORAGE, declared_gaps, packing_in
from tjlc.io.tables import Arrangement, Column, arrange


@dataclass(frozen=True, eq=False)
class Unwrapped:
    """An array, which may be masked. `rewrap` turns an array of its shape into an object like the original."""

    array: np.ndarray
    rewrap: Callable[[np.ndarray], Any]
    axes: tuple[Axis, ...] = ()
    notes: tuple[str, ...] = ()
    table: tuple[tuple[int, int], Arrangement] | None = None
    """A DataFrame's shape, and where the array lies in it."""


def unwrap(data: Any, what: str = "data") -> Unwrapped:
    """Take the array out of any supported object. `what` is its name in messages."""
    if _is(data, "pandas", "DataFrame"):
        return _frame(data)
    if _is(data, "xarray", "Dataset"):
        return _dataset(data, what)
    if _is(data, "xarray", "DataArray"):
        return _data_array(data, what)
    if _is(data, "netCDF4", "Variable"):
        return replace(unwrap(data[...], what), axes=tuple(map(named, data.dimensions)))
    if _is(data, "h5py", "Dataset"):
        return Unwrapped(_decoded(real_array(data[()], what), data.attrs), np.asarray)
    if isinstance(data, list | tuple) and data and all(np.ndim(getattr(part, "shape", 0)) for part in data):
        return _stack(data, what)
    array = real_array(data, what)
    if np.ma.isMaskedArray(data):
        fill_value = data.fill_value
        return Unwrapped(array, lambda x: np.ma.array(x, mask=np.isnan(x), fill_value=fill_value))
    if isinstance(data, list | tuple):
        return Unwrapped(array, lambda x: type(data)(x.tolist()))
    return Unwrapped(array, type(data) if is_sparse(data) or isinstance(data, np.matrix) else np.asarray)


def is_sparse(data: Any) -> bool:
    return _is(data, "scipy.sparse", "sparray") or _is(data, "scipy.sparse", "spmatrix")


def mask_for(source: Unwrapped, mask: Any, called: str = "the mask", meaning: str | None = None) -> np.ndarray:
    """Convert a mask of any kind to booleans of the array's shape. Its labels, if any, are matched with the data's."""
    if _is(mask, "pandas", "DataFrame"):
        values = np.column_stack([_numbers(column) for _, column in mask.items()])
        own = _frame_axes(mask, np.arange(mask.shape[1]))
    else:
        given = unwrap(mask, "mask")
        values, own = given.array, given.axes
    values = np.nan_to_num(np.ma.filled(values, 0))
    if source.table and values.shape == source.table[0] and (source.table[1].keys or not own):
        arrangement = source.table[1]
        values, own = values[arrangement.rows, arrangement.columns] * (arrangement.rows >= 0), ()
    return fit_mask(values, source.array.shape, called, source.axes, own, meaning)


def _is(value: Any, module: str, name: str) -> bool:
    """Test for an instance of a library's class, without importing the library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _decoded(stored: np.ndarray, attributes: Any) -> np.ndarray:
    """Apply the conventions that the object's library has left in its attributes."""
    if not any(name in attributes for name in STORAGE):
        return stored
    scale, offset = packing_in(attributes)
    values = stored if (scale, offset) == (1, 0) else stored.astype(np.float64) * scale + offset
    return np.ma.array(values, mask=declared_gaps(stored, attributes))


def _stack(parts: Any, what: str) -> Unwrapped:
    """Stack a list of arrays of any kind, such as one for each day."""
    each = [unwrap(part, what) for part in parts]

    def rewrap(array: np.ndarray) -> Any:
        return type(parts)(one.rewrap(part) for one, part in zip(each, array, strict=True))

    axes = (Axis(), *each[0].axes) if each[0].axes else ()
    return Unwrapped(real_array([one.array for one in each], what), rewrap, axes)


def _dataset(data: Any, what: str) -> Unwrapped:
    names = [name for name, variable in data.data_vars.items() if variable.ndim > 1]
    if len(names) != 1:
        found = ", ".join(map(repr, names)) or "none"
        raise TjlcError(f"the {what} is a Dataset, whose tensors are: {found}. Give one of them, as dataset[name].")
    one = _data_array(data[names[0]], what)
    return replace(one, rewrap=lambda array: data.assign({names[0]: one.rewrap(array)}))


def _data_array(data: Any, what: str) -> Unwrapped:
    # Once xarray has unpacked the values, a valid range that it leaves behind is in other units than theirs.
    packed = packing_in(data.encoding) != (1, 0)
    attributes = {name: value for name, value in data.attrs.items() if name in FILL or not packed}

    def rewrap(array: np.ndarray) -> Any:
        filled = data.copy(data=array)
        # Fills need not fit the type and the range in which the input was stored.
        filled.attrs = {name: value for name, value in filled.attrs.items() if name not in STORAGE}
        filled.encoding = {name: value for name, value in filled.encoding.items() if name not in (*STORAGE, "dtype")}
        return filled

    axes = (named(dim, data[dim].values, data[dim].attrs) if dim in data.coords else named(dim) for dim in data.dims)
    return Unwrapped(_decoded(real_array(data.values, what), attributes), rewrap, tuple(axes))


def _frame(frame: Any) -> Unwrapped:
    if frame.empty:
        raise TjlcError(f"the data has shape {frame.shape}. Give a matrix or a tensor, with no empty axis.")
    columns = [_column(name, series) for name, series in frame.items()]
    # Columns that are only numbered come from a plain matrix, which has no labels.
    numbered = all(isinstance(name, int) for name in frame.columns)
    try:
        arrangement = arrange(columns, "pivot it first", labels=0 if numbered else None)
    except TjlcError as error:
        raise TjlcError(f"Cannot use the DataFrame: {error}.") from error
    array = arrangement.tensor(columns)
    if absent := np.count_nonzero(arrangement.rows < 0):
        message = f"{absent:,} entries of the long table's grid have no row. They are filled in `tensor` only."
        warnings.warn(message, TjlcWarning, stacklevel=4)
    used, dtypes = np.unique(arrangement.columns), list(frame.dtypes)
    if all(dtypes[k] == np.float32 for k in used):  # a marker is compared in the data's own precision
        array = array.astype(np.float32)

    def rewrap(result: np.ndarray) -> Any:
        filled, table, here = frame.copy(), np.empty(frame.shape), arrangement.rows >= 0
        table[arrangement.rows[here], arrangement.columns[here]] = result[here]
        for k in used:
            if not np.array_equal(table[:, k], columns[k].values):
                filled.isetitem(k, sys.modules["pandas"].Series(table[:, k], dtype=_float_type(dtypes[k])).array)
        return filled

    axes = arrangement.axes if arrangement.keys else _frame_axes(frame, used)
    return Unwrapped(array, rewrap, axes, arrangement.notes, (frame.shape, arrangement))


def _frame_axes(frame: Any, columns: np.ndarray) -> tuple[Axis, ...]:
    rows, names = (np.asarray(index) if index.is_unique else None for index in (frame.index, frame.columns[columns]))
    return Axis("rows", labels=rows), Axis("columns", labels=names)


def _numbers(series: Any) -> np.ndarray:
    try:
        return series.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise TjlcError(f"the column {series.name!r} holds text or objects. Convert it to numbers first.") from error


def _column(name: Any, series: Any) -> Column:
    """Convert a DataFrame's column. Text, dates, categories and booleans are labels."""
    if series.dtype.kind == "c":
        raise TjlcError(f"the column {name!r} is complex. Complete its real and imaginary parts one at a time.")
    numeric = series.dtype.kind in "iuf"
    if series.dtype == object:
        present = series.dropna()
        is_number = [isinstance(value, Real) and not isinstance(value, bool) for value in present]
        numeric = all(is_number)
        if any(is_number) and not numeric:
            example = present.iloc[is_number.index(False)]
            raise TjlcError(f"the column {name!r} has numbers and also {example!r}. Use pandas.to_numeric, or drop it.")
    values = _numbers(series) if numeric else np.where(series.isna(), "", [str(value) for value in series])
    return Column(None if isinstance(name, int) else str(name), values, repr(name))


def _float_type(dtype: Any) -> Any:
    """Return the column's own type if it holds fractions, and else the float type that marks gaps in the same way."""
    return dtype if dtype.kind == "f" else np.float64 if isinstance(dtype, np.dtype) else "Float64"
