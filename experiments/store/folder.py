"""An output folder: its records, their picture slices, and the locks by which processes share it."""

import os
import shutil
import warnings
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.store import records
from tjlc.experiments.store.records import DamagedRecordError, Record
from tjlc.io.atomic import atomic_write


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as temporary:
        temporary.write_bytes(text.encode())


@dataclass(frozen=True)
class Folder:
    root: Path

    def record_path(self, stem: str) -> Path:
        return self.root / "records" / f"{stem}.json"

    def slices_path(self, stem: str) -> Path:
        return self.root / "slices" / f"{stem}.npz"

    def export_path(self, stem: str) -> Path:
        return self.root / "exports" / f"{stem}.mat"

    def lock(self, name: str) -> BaseFileLock:
        """A lock of the operating system, which ends with its process however that ends."""
        (self.root / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.root / ".locks" / name)

    def write(self, record: Record) -> None:
        write_text(self.record_path(records.stem(record)), records.dumps(record) + "\n")

    def find(self, stem: str) -> Record | None:
        """The finished record of that name, also if it was set aside."""
        for path in (self.record_path(stem), self._aside(stem)):
            record = _read(path, warn=False)
            if record is not None and records.stem(record) == stem:
                return record
        return None

    def read_all(self, pattern: str = "*", *, warn: bool = True) -> list[Record]:
        """Every whole record. A damaged one is named in a warning; one in a newer format is an error."""
        if self.root.exists() and not self.root.is_dir():
            raise TjlcError(f"{self.root} is a file. Name a folder.")
        paths = sorted((self.root / "records").glob(f"{pattern}.json"))
        found = (_read(path, warn=warn) for path in paths if not path.name.startswith("."))
        return [record for record in found if record is not None]

    def make_current(self, stem: str) -> None:
        """Let this record stand for its slot, and set aside those made from other data, presets or code."""
        path = self.record_path(stem)
        with self.lock("current"):
            if _read(path, warn=False) is None and self._aside(stem).exists():
                os.replace(self._aside(stem), path)
            for other in path.parent.glob(f"{stem.rpartition('-')[0]}-*.json"):
                if other != path:
                    self._aside(other.stem).parent.mkdir(exist_ok=True)
                    os.replace(other, self._aside(other.stem))

    def copy_from(self, other: "Folder", stem: str) -> None:
        record = other.find(stem)
        if record is None:
            return
        if other.slices_path(stem).exists():
            with atomic_write(self.slices_path(stem)) as temporary:
                shutil.copyfile(other.slices_path(stem), temporary)
        self.write(record)

    def _aside(self, stem: str) -> Path:
        return self.root / "superseded" / f"{stem}.json"


def _read(path: Path, *, warn: bool) -> Record | None:
    try:
        return records.read(path)
    except FileNotFoundError:
        return None
    except DamagedRecordError as error:
        if warn:
            warnings.warn(f"{error}. It is ignored, and its run counts as not done.", TjlcWarning, stacklevel=2)
        return None
