"""A CSV file with one row per measurement, for a script that publishes a table and may be interrupted."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from tjlc.base.atomic import write_text

Row = dict[str, Any]


class ResultTable:
    """Measures each row once. As with a record, a row counts only for the `revision` of the method that made it."""

    def __init__(self, path: Path, assumed: Row | None = None, float_format: str | None = None) -> None:
        """Read the file if it exists. `assumed` gives the values of columns that an older file lacks."""
        self._path, self._float_format = path, float_format
        stored = pd.read_csv(path).to_dict("records") if path.exists() else []
        self.rows: list[Row] = [{"revision": 1, **(assumed or {}), **row} for row in stored]

    def row(self, question: Row, revision: int, measure: Callable[[], Row]) -> Row:
        """Return the row that has the columns of `question`. If it is absent or out of date, measure and store it."""
        for row in self.rows:
            if question.items() <= row.items() and row["revision"] == revision:
                return row
        new = question | measure() | {"revision": revision}
        self.rows = [*(row for row in self.rows if not question.items() <= row.items()), new]
        table = pd.DataFrame(self.rows, columns=[*new, *sorted({key for row in self.rows for key in row} - set(new))])
        write_text(self._path, table.to_csv(index=False, float_format=self._float_format, lineterminator="\n"))
        return new
