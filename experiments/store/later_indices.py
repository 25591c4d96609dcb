"""The cache of indices that were computed after the runs. It stands beside the records, which are never rewritten."""

import warnings
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from tjlc.base.atomic import write_text
from tjlc.base.errors import TjlcWarning
from tjlc.experiments.store.records import Dependencies, IndexValue, Record
from tjlc.metrics import Index


class LaterValue(BaseModel):
    """One index of one run, and of that run's zero-filled input."""

    finished: str
    """When the record was made. The value does not hold for a later record of the same name."""
    value: IndexValue
    observed: IndexValue


class LaterIndex(BaseModel):
    """The file indices/NAME.json."""

    format: Literal[1] = 1
    name: str
    target: str | None = None
    """The `file.py:name` of a user's index, without the file's folder."""
    code: str | None = None
    """A hash of the source files of a user's index."""
    depends: Dependencies = Dependencies()
    """What a user's index was seen to use."""
    label: str
    lower_is_better: bool | None
    digits: int | None
    values: dict[str, LaterValue] = {}
    """The values, by the name of each record."""

    @property
    def index(self) -> Index:
        """What a table needs to know about the index."""
        digits = 3 if self.digits is None else self.digits
        return Index(self.name, self.label, self.lower_is_better, digits, fit_digits=self.digits is None)

    def of(self, record: Record) -> LaterValue | None:
        """Return the record's value, if it has been computed."""
        found = self.values.get(record.stem)
        return found if found and found.finished == record.finished else None

    def write(self, root: Path) -> None:
        """Store the values in an output folder."""
        write_text(root / "indices" / f"{self.name}.json", self.model_dump_json(indent=1) + "\n")


def read_all(root: Path) -> dict[str, LaterIndex]:
    """Return an output folder's cached indices by name. A damaged file is named in a warning."""
    found = {}
    for path in sorted(root.glob("indices/[!.]*.json")):
        try:
            cached = LaterIndex.model_validate_json(path.read_bytes())
        except (OSError, ValueError):
            message = f"{path} is damaged, and is ignored. Its index is computed again when you ask for it."
            warnings.warn(message, TjlcWarning, stacklevel=1)
        else:
            found[cached.name] = cached
    return found
