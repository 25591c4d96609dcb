"""Convert a user's Python object to an array with its axes, and a result back to the same kind of object.

pandas and xarray are never imported here, because whoever has one of their objects has imported them already.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from tjlc.base.arrays import fit_mask, real_array, warn_of_rounding
from tjlc.base.axes import Axis, named
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.io import frames
from tjlc.io.columns import Column
from tjlc.io.conventions import FILL, STORAGE, as_declared, declared_bounds, declared_gaps, packing_in
from tjlc.io.dates import days_of
from tjlc.io.formats import netcdf
from tjlc.io.quantities import UNBOUNDED, Quantities, described, of_columns
from tjlc.io.row_order import row_axis
from tjlc.io.tables import Arrangement, arrange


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


def unwrap(data: Any, what: str = "data") -> Unwrapped:
    """Take the array out of any supported object. `what` is its name in messages."""
    if _is(data, "pandas", "DataFrame"):
        return _frame(data)
    if _is(data, "pandas", "Series"):
        return _series(data)
    if is_dataset(data):
        return _dataset(data, what)
    if _is(data, "xarray", "DataArray"):
        return _data_array(data, what)
    if _is(data, "netCDF4", "Variable"):
        real_array(np.empty(0, data.dtype), what)
        (values, bounds), axes = netcdf.decoded(data), tuple(map(netcdf.axis_of, data.get_dims()))
        return replace(unwrap(values, what), axes=axes, quantities=described(data.name, data.__dict__, bounds, axes))
    if _is(data, "h5py", "Dataset"):
        stored = real_array(data[()], what)
        quantities = described(None, data.attrs, declared_bounds(stored.dtype, data.attrs, stored))
        return Unwrapped(_decoded(stored, data.attrs), np.asarray, quantities=quantities)
    if not isinstance(data, np.ndarray | list | tuple) and (wrapped := _other_library(data)):
        return wrapped
    if isinstance(data, list | tuple) and data and all(np.ndim(getattr(part, "shape", 0)) for part in data):
        return _stack(data, what)
    array = real_array(data, what)
    if isinstance(array, np.ma.MaskedArray) and not isinstance(data, list | tuple):
        fill_value = array.fill_value
        return Unwrapped(array, lambda x: np.ma.array(x, mask=np.isnan(x), fill_value=fill_value))
    if isinstance(data, list | tuple):
        return Unwrapped(array, lambda x: type(data)(x.tolist()))
    return Unwrapped(array, type(data) if is_sparse(data) or isinstance(data, np.matrix) else np.asarray)


def unwrap_lazily(data: Any, what: str = "data") -> Unwrapped:
    """Do what `unwrap` does, but give a Dask array. Data that is lazy already is not read."""
    da = require("dask.array", "dask", "lazy=True")
    if _is(data, "xarray", "DataArray"):
        lazy = data.data if data.chunks else data.chunk("auto").data
        decoded = lazy.map_blocks(_decoded_as_nan, _storage_of(data), dtype=np.result_type(lazy.dtype, np.float32))
        found = _labelled(data, decoded)
    elif isinstance(data, da.Array | np.ndarray) or _is(data, "zarr", "Array"):
        found = Unwrapped(data if isinstance(data, da.Array) else da.from_array(data, asarray=False), lambda x: x)
    elif what == "mask":
        found = Unwrapped(da.from_array(unwrap(data, what).array, asarray=False), lambda x: x)
    else:
        raise TjlcError(
            f"lazy=True takes a Dask, Zarr or NumPy array or an xarray object, not a {type(data).__name__}."
        )
    real_array(np.empty(0, found.array.dtype), what)
    return found


def _decoded_as_nan(block: np.ndarray, attributes: Any) -> np.ndarray:
    decoded = _decoded(block, attributes)
    return np.ma.filled(decoded.astype(np.result_type(decoded.dtype, np.float32)), np.nan)


def is_dataset(data: Any) -> bool:
    return _is(data, "xarray", "Dataset")


def is_sparse(data: Any) -> bool:
    return _is(data, "scipy.sparse", "sparray") or _is(data, "scipy.sparse", "spmatrix")


def mask_for(source: Unwrapped, mask: Any, called: str = "the mask", meaning: str | None = None) -> np.ndarray:
    """Convert a mask of any kind to booleans of the array's shape. Its labels, if any, are matched with the data's."""
    if _is(mask, "pandas", "DataFrame"):
        values = np.column_stack([_numbers(column) for _, column in mask.items()])
        own = _frame_axes(mask, np.arange(mask.shape[1]))
    elif _is(mask, "pandas", "Series"):
        values, own = _numbers(mask), (_index_axis(mask.index),)
    elif not isinstance(mask, np.ndarray | list | tuple) and (table := frames.wrap(mask)) is not None:
        values, names = frames.as_mask(table)
        own = () if names is None else (Axis("rows"), Axis("columns", labels=names))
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
    (scale, offset), values = packing_in(attributes), as_declared(stored, attributes)
    values = values if (scale, offset) == (1, 0) else values.astype(np.float64) * scale + offset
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


def _storage_of(data: Any) -> dict[str, Any]:
    # Once xarray has unpacked the values, a valid range that it leaves behind is in other units than theirs.
    packed = packing_in(data.encoding) != (1, 0)
    return {name: value for name, value in data.attrs.items() if name in FILL or not packed}


def _data_array(data: Any, what: str) -> Unwrapped:
    return _labelled(data, _decoded(real_array(data.data, what), _storage_of(data)))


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


def _frame(frame: Any) -> Unwrapped:
    if frame.empty:
        raise TjlcError(f"the data has shape {frame.shape}. Give a matrix or a tensor, with no empty axis.")
    columns = [_column(name, series) for name, series in frame.items()]
    # Columns that are only numbered come from a plain matrix, which has no labels.
    numbered = all(isinstance(name, int) for name in frame.columns)
    try:
        arrangement = arrange(columns, "pivot it first", 0 if numbered else None, index=_index_columns(frame.index))
    except TjlcError as error:
        raise TjlcError(f"Cannot use the DataFrame: {error}.") from error
    array = arrangement.tensor(columns)
    arrangement.tell_of_absent_rows()
    used, dtypes = np.unique(arrangement.columns), list(frame.dtypes)
    if all(dtypes[k] == np.float32 for k in used):  # a marker is compared in the data's own precision
        array = array.astype(np.float32)

    def rewrap(result: np.ndarray) -> Any:
        filled = frame.copy()
        for k, values in arrangement.changed_columns(columns, result).items():
            if dtypes[k].kind in "iu":
                warn_of_rounding(frame.iloc[:, k].dropna().to_numpy(), f"The column {columns[k].called}")
            filled.isetitem(k, sys.modules["pandas"].Series(values, dtype=_float_type(dtypes[k])).array)
        return filled

    axes = arrangement.axes
    if not arrangement.keys:
        rows, across = _frame_axes(frame, used)
        axes = (replace(axes[0], labels=rows.labels), across)
    quantities = of_columns(frame.columns[used], array.ndim)
    return Unwrapped(array, rewrap, axes, arrangement.notes, (frame.shape, arrangement), quantities)


def _series(series: Any) -> Unwrapped:
    column = _column(series.name, series)
    if series.empty or not column.numeric:
        raise TjlcError(f"the Series has {len(series)} entries of the type {series.dtype}. It must hold real numbers.")
    along, notes = row_axis(_index_columns(series.index), [column])

    def rewrap(result: np.ndarray) -> Any:
        filled = type(series)(result, series.index, _float_type(series.dtype), series.name)
        filled.attrs = dict(series.attrs)
        return filled

    array = series.to_numpy() if isinstance(series.dtype, np.dtype) and series.dtype != object else column.values
    axes = (replace(along, labels=_index_axis(series.index).labels),)
    return Unwrapped(array, rewrap, axes, tuple(notes), quantities=described(series.name, {}, UNBOUNDED))


def _other_library(data: Any) -> Unwrapped | None:
    """Unwrap a table or a series of polars, Arrow or the like. Return None for anything else."""
    if (wrapped := frames.wrap(data)) is None:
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


def _index_columns(index: Any) -> list[Column]:
    """Return the levels of a pandas index as columns of labels. Unnamed whole numbers only count the rows."""
    columns = []
    for number in range(index.nlevels):
        level = index.get_level_values(number)
        level = level.to_timestamp() if _is(level, "pandas", "PeriodIndex") else level
        called, kind = "the index" if level.name is None else repr(level.name), level.dtype.kind
        if kind in "mM":
            stamps = level.tz_convert(None) if getattr(level, "tz", None) else level
            columns.append(Column(str(level.name or ""), stamps.to_numpy(), called))
        elif kind == "f" and level.name is None:
            columns.append(Column("step", level.to_numpy(np.float64), called))
        elif kind not in "iu" or level.name is not None or index.nlevels > 1:
            values = _numbers(level) if kind in "iuf" else np.where(level.isna(), "", list(map(str, level)))
            columns.append(Column(str(level.name or ""), values, called))
    return columns


def _index_axis(index: Any, name: str = "rows") -> Axis:
    return Axis(name, labels=np.asarray(index) if index.is_unique else None)


def _frame_axes(frame: Any, columns: np.ndarray) -> tuple[Axis, ...]:
    return _index_axis(frame.index), _index_axis(frame.columns[columns], "columns")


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
