"""An output folder: its records, their thumbnails, and the locks by which processes share it."""

import shutil
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.store import records
from tjlc.experiments.store.records import DamagedRecordError, Head, Record
from tjlc.io.atomic import atomic_write, replace


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as temporary:
        temporary.write_bytes(text.encode())


@dataclass(frozen=True)
class Folder:
    root: Path

    def record_path(self, stem: str) -> Path:
        return self.root / "records" / f"{stem}.json"

    def thumbnails_path(self, stem: str) -> Path:
        return self.root / "slices" / f"{stem}.npz"

    def export_path(self, stem: str) -> Path:
        return self.root / "exports" / f"{stem}.mat"

    def lock(self, name: str) -> BaseFileLock:
        """A lock of the operating system, which ends with its process however that ends."""
        (self.root / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.root / ".locks" / name)

    def write(self, record: Record) -> None:
        write_text(self.record_path(record.stem), record.to_json())

    def find(self, head: Head) -> Record | None:
        """The finished record of that run, also if it was set aside."""
        for folder in ("records", "superseded"):
            for _, record in self._matching(folder, f"{head.family}-*-{head.key[:10]}"):
                if record.stem == head.stem or record.request == head.request:
                    return record
        return None

    def read_all(self, pattern: str = "*", *, warn: bool = True) -> list[Record]:
        """Every whole record. A damaged one is named in a warning; one in a newer format is an error."""
        if self.root.exists() and not self.root.is_dir():
            raise TjlcError(f"{self.root} is a file. Name a folder.")
        return [record for _, record in self._matching("records", pattern, warn=warn)]

    def make_current(self, record: Record) -> list[Record]:
        """Let a record answer its request. Returns those that it sets aside: of other data, presets or code."""
        current, aside = self.record_path(record.stem), self.root / "superseded"
        with self.lock("current"):
            if _read(current, warn=False) is None and (aside / current.name).exists():
                replace(aside / current.name, current)
            rivals = []
            for path, other in self._matching("records", f"{record.family}-*"):
                if other.request == record.request and other.stem != record.stem:
                    aside.mkdir(exist_ok=True)
                    replace(path, aside / path.name)
                    rivals.append(other)
        return rivals

    def copy_from(self, other: "Folder", record: Record) -> None:
        if other.thumbnails_path(record.stem).exists():
            with atomic_write(self.thumbnails_path(record.stem)) as temporary:
                shutil.copyfile(other.thumbnails_path(record.stem), temporary)
        self.write(record)

    def _matching(self, folder: str, pattern: str, *, warn: bool = False) -> Iterator[tuple[Path, Record]]:
        for path in sorted((self.root / folder).glob(f"{pattern}.json")):
            if not path.name.startswith(".") and (record := _read(path, warn=warn)) is not None:
                yield path, record


def _read(path: Path, *, warn: bool) -> Record | None:
    try:
        return records.read(path)
    except FileNotFoundError:
        return None
    except DamagedRecordError as error:
        if warn:
            warnings.warn(f"{error}. It is ignored, and its run counts as not done.", TjlcWarning, stacklevel=2)
        return None
