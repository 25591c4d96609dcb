"""A table of polars, Arrow or any other library that Narwhals supports, as a tensor and back."""

import json
import sys
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from tjlc.base.arrays import warn_of_rounding
from tjlc.base.errors import TjlcError
from tjlc.io.columns import Column
from tjlc.io.tables import Arrangement, arrange


@dataclass(frozen=True, eq=False)
class Frame:
    """A table, and where its tensor lies in it."""

    table: Any
    """The table, wrapped by Narwhals."""
    columns: list[Column]
    arrangement: Arrangement

    def tensor(self) -> np.ndarray:
        """Return the table's numbers. They are float32 if all its columns are, so that a marker equals its cells."""
        array, schema = self.arrangement.tensor(self.columns), self.table.schema
        is_single = all(schema[name] == nw.Float32 for name in self.arrangement.names)
        return array.astype(np.float32) if is_single else array

    def filled(self, array: np.ndarray) -> Any:
        """Return the library's own table with the array's values. A column in which nothing changes keeps its type."""
        table = self.table
        for number, values in self.arrangement.changed_columns(self.columns, array).items():
            table = table.with_columns(series_like(table[table.columns[number]], values))
        native = table.to_native()
        return _with_metadata(native, self.table.to_native()) if table.implementation.is_pyarrow() else native


def _with_metadata(table: Any, before: Any) -> Any:
    """Keep an Arrow table's metadata. If a column's type has changed, pandas' note of it must change too."""
    fields = [old.with_type(new.type) for old, new in zip(before.schema, table.schema, strict=True)]
    metadata = dict(before.schema.metadata or {})
    if noted := before.schema.pandas_metadata:
        changed = {old.name for old, new in zip(before.schema, fields, strict=True) if old.type != new.type}
        for column in noted["columns"]:
            if column.get("field_name") in changed:
                column |= {"pandas_type": "float64", "numpy_type": "float64", "metadata": None}
        metadata[b"pandas"] = json.dumps(noted).encode()
    return type(table).from_arrays(table.columns, schema=sys.modules["pyarrow"].schema(fields, metadata or None))


def series_like(series: Any, values: np.ndarray) -> Any:
    """Return a wrapped series of floats with the name and the library of another. NaN becomes null."""
    if series.dtype.is_integer():
        warn_of_rounding(series.drop_nulls().to_numpy(), f"The column {series.name!r}")
    made = nw.new_series(series.name, np.ascontiguousarray(values), nw.Float64, backend=series.implementation)
    return made.fill_nan(None).cast(nw.Float32 if series.dtype == nw.Float32 else nw.Float64)


def wrap(data: Any) -> Any:
    """Return Narwhals' form of a table or of a series, or None if `data` is neither. A lazy table is computed."""
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        return wrapped.collect()
    return wrapped if isinstance(wrapped, nw.DataFrame | nw.Series) else None


def as_mask(wrapped: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the booleans and numbers of a wrapped table or series, and for a table their columns' names."""
    is_table = isinstance(wrapped, nw.DataFrame)
    columns = wrapped.iter_columns() if is_table else [wrapped]
    if not (usable := [each for each in columns if each.dtype.is_numeric() or each.dtype == nw.Boolean]):
        raise TjlcError("the mask holds no booleans or numbers. Use True or 1 where an entry is observed.")
    values = np.column_stack([_floats(each) for each in usable])
    return (values, np.array([each.name for each in usable])) if is_table else (values[:, 0], None)


def frame_of(table: Any, to_pivot: str, labels: int | None = None, long: bool | None = None) -> Frame:
    """Find the tensor of a wrapped table. The other arguments are those of `arrange`."""
    if 0 in table.shape:
        raise TjlcError("it has no rows, or no columns")
    columns = [column_of(series) for series in table.iter_columns()]
    noted = table.to_native().schema.pandas_metadata if table.implementation.is_pyarrow() else None
    index = [k for k, name in enumerate(table.columns) if noted and name in noted["index_columns"]]
    return Frame(table, columns, arrange(columns, to_pivot, labels, long, never_data=index))


def column_of(series: Any) -> Column:
    """Convert a wrapped series. Text, dates, categories and booleans are labels."""
    name, dtype = series.name, series.dtype
    if dtype.is_numeric() and not name.startswith("__index_level_"):  # pandas stores its index under this name.
        return Column(name, _floats(series), repr(name))
    if dtype == nw.Duration:
        seconds = _floats(series.dt.total_microseconds()) / 1e6
        return Column("timestamp", seconds, repr(name))
    return Column(name, np.array(["" if value is None else str(value) for value in series.to_list()]), repr(name))


def _floats(series: Any) -> np.ndarray:
    """Return a numeric series in float64, with NaN for null."""
    if series.dtype.is_integer():  # Arrow refuses to cast a whole number that a float would round.
        return np.where(series.is_null().to_numpy(), np.nan, series.fill_null(0).to_numpy().astype(np.float64))
    return series.cast(nw.Float64).fill_null(np.nan).to_numpy()
