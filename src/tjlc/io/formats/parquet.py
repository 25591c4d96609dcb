"""A table in a Parquet file, through PyArrow."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.arrays import count_rounded
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.io import frames
from tjlc.io.formats.grid import choices_in
from tjlc.io.tables import Arrangement
from tjlc.io.tensor_file import TensorFile, as_float, check_size, header_of, tensor_file

SUFFIXES = (".parquet", ".pq")
KEEPS_CELLS = True  # A column that gets fills becomes one of floats, and warns if that rounds its integers.


@dataclass(frozen=True, eq=False)
class Header:
    """The output is the input's whole table, with the gaps filled."""

    frame: frames.Frame

    @property
    def arrangement(self) -> Arrangement:
        return self.frame.arrangement


def read(path: Path, key: str | None) -> TensorFile:
    choices = choices_in(key)
    if choices is None or choices.header is not None:
        raise TjlcError(f"a Parquet table's key is labels=N, long, wide or several with commas, not {key!r}")
    with path.open("rb") as stream:  # The library would take a name such as "s3:a.parquet" for an address.
        file = _library("parquet").ParquetFile(stream)
        check_size((file.metadata.num_rows, file.metadata.num_columns))
        table = file.read()
    frame = frames.frame_of(frames.wrap(table), "add --key=long", choices.labels, choices.long)
    frame.arrangement.tell_of_absent_rows()
    arrangement, columns = frame.arrangement, (frame.table[name] for name in frame.arrangement.names)
    rounded = sum(count_rounded(each.drop_nulls().to_numpy()) for each in columns if each.dtype.is_integer())
    about: dict[str, Any] = {"header": Header(frame), "axes": arrangement.axes, "rounded": rounded}
    return tensor_file(frame.tensor(), path, key=key, notes=arrangement.notes, **about)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    if header := header_of(like, Header):
        table = header.frame.filled(array)
    elif like and hasattr(like.header, "arrangement"):
        raise TjlcError("only a Parquet table is written as Parquet with its labels. Keep the input's format")
    elif array.ndim > 2:
        raise TjlcError(f"a table holds 2 axes, not {array.ndim}. Use .npy")
    else:
        columns = as_float(array, like).reshape(len(array), -1).T
        table = _library().table({str(number): values for number, values in enumerate(columns)})
    with path.open("wb") as stream:
        _library("parquet").write_table(table, stream)


def _library(part: str = "") -> Any:
    return require(f"pyarrow.{part}".rstrip("."), "parquet", "A Parquet file")
