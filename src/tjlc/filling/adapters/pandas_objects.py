"""A DataFrame or a Series of pandas."""

import sys
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from tjlc.base.arrays import warn_of_rounding
from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError
from tjlc.filling.adapters.common import Unwrapped, is_instance
from tjlc.io.columns import Column
from tjlc.io.quantities import UNBOUNDED, described, of_columns
from tjlc.io.row_order import row_axis
from tjlc.io.tables import arrange


def unwrap(data: Any, what: str) -> Unwrapped | None:
    if is_instance(data, "pandas", "DataFrame"):
        return _frame(data)
    return _series(data) if is_instance(data, "pandas", "Series") else None


def as_mask(mask: Any) -> tuple[np.ndarray, tuple[Axis, ...]] | None:
    """Return the values and the axes of a mask. All of its columns count, since none of them labels the rows."""
    if is_instance(mask, "pandas", "DataFrame"):
        values = np.column_stack([_numbers(column) for _, column in mask.items()])
        return values, _frame_axes(mask, np.arange(mask.shape[1]))
    return (_numbers(mask), (_index_axis(mask.index),)) if is_instance(mask, "pandas", "Series") else None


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


def _index_columns(index: Any) -> list[Column]:
    """Return the levels of a pandas index as columns of labels. Unnamed whole numbers only count the rows."""
    columns = []
    for number in range(index.nlevels):
        level = index.get_level_values(number)
        level = level.to_timestamp() if is_instance(level, "pandas", "PeriodIndex") else level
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
