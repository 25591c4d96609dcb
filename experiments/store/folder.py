"""An output folder: its records, their estimates and thumbnails, and the locks by which processes share it."""

import json
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path

from tjlc.base.atomic import atomic_write, replace, write_text
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.locks import locked
from tjlc.experiments.store import records
from tjlc.experiments.store.records import DamagedRecordError, Head, Record


@dataclass(frozen=True)
class Folder:
    """Its records are those in records/, and those of other folders that links.txt names, a path a line."""

    root: Path

    @property
    def holds_records(self) -> bool:
        return (self.root / "records").is_dir() or self._links_path.is_file()

    @property
    def _links_path(self) -> Path:
        return self.root / "links.txt"

    def record_path(self, stem: str) -> Path:
        return self.root / "records" / f"{stem}.json"

    def thumbnails_path(self, stem: str) -> Path:
        return self.root / "slices" / f"{stem}.npz"

    @property
    def estimates(self) -> Path:
        return self.root / "estimates"

    def estimate_path(self, stem: str) -> Path:
        return self.estimates / f"{stem}.npz"

    def truth_path(self, record: Head) -> Path:
        """Where the copy of a script's array is kept, since no file holds that."""
        return self.estimates / f"truth-{record.dataset.sha256[:16]}.npz"

    def path_of(self, record: Record) -> Path:
        """The file of one of its records, which may lie in a linked folder."""
        return next(iter(self._paths("records", record.stem)), self.record_path(record.stem))

    def export_path(self, stem: str) -> Path:
        return self.root / "exports" / f"{stem}.mat"

    def variant_names(self) -> dict[str, str]:
        """Return the names that an experiment's `variants` gave to runs, by request, in the experiment's order."""
        with suppress(OSError, ValueError, RecursionError):
            names = json.loads((self.root / "variants.json").read_bytes())
            if isinstance(names, dict):
                return {request: str(name) for request, name in names.items()}
        return {}

    def name_variants(self, names: dict[str, str]) -> None:
        """Add to those names. They stand beside the records, because a finished run may be given a name later."""
        with self.lock("current"):
            others = {request: name for request, name in self.variant_names().items() if request not in names}
            write_text(self.root / "variants.json", json.dumps(others | names, indent=1) + "\n")

    def lock(self, name: str, timeout: float = -1) -> AbstractContextManager[None]:
        """A lock of the operating system, which ends with its process however that ends."""
        (self.root / ".locks").mkdir(parents=True, exist_ok=True)
        return locked(self.root / ".locks" / name, timeout)

    def write(self, record: Record) -> None:
        write_text(self.record_path(record.stem), record.to_json())

    def find(self, head: Head) -> Iterator[Record]:
        """The finished records of that run, also those that were set aside. They differ in what they depend on."""
        for folder in ("records", "superseded"):
            for _, record in self._matching(folder, f"{head.family}-*-{head.key[:10]}"):
                if record.stem == head.stem or record.request == head.request:
                    yield record

    def read_all(self, pattern: str = "*", *, warn: bool = True) -> list[Record]:
        """Every whole record. A damaged one is named in a warning; one in a newer format is an error."""
        if self.root.exists() and not self.root.is_dir():
            raise TjlcError(f"{self.root} is a file. Name a folder.")
        if warn and (lost := [path for path in self._paths("records", pattern) if not path.exists()]):
            warnings.warn(
                f"{self._links_path} names records that are not there ({len(lost)}, such as {lost[0]}). Their runs "
                "count as not done. Keep the folders side by side.",
                TjlcWarning,
                stacklevel=1,
            )
        return [record for _, record in self._matching("records", pattern, warn=warn)]

    def read_some(self) -> list[Record]:
        """Every whole record, of which there must be at least one."""
        if not (found := self.read_all()):
            raise TjlcError(
                f"there is no record in {self.root / 'records'}. Name the output folder of an earlier command."
            )
        return found

    def make_current(self, record: Record) -> list[Record]:
        """Let a record answer its request. Returns those that it sets aside: of other data, presets or code."""
        current, aside = self.record_path(record.stem), self.root / "superseded"
        with self.lock("current"):
            if _read(current, warn=False) is None and (aside / current.name).exists():
                replace(aside / current.name, current)
            rivals = []
            for path, other in self._matching("records", f"{record.family}-*"):
                if other.request == record.request and other.stem != record.stem:
                    self._set_aside(path, aside / path.name)
                    rivals.append(other)
        return rivals

    def _set_aside(self, path: Path, aside: Path) -> None:
        aside.parent.mkdir(exist_ok=True)
        if path == self.record_path(path.stem):
            replace(path, aside)
        else:  # it is another folder's, and stays there
            _copy(path, aside)
        links = self._links()
        if links.pop(path.name, None):
            self._write_links(links)

    def take_from(self, other: "Folder", record: Record, *, link: bool = False) -> None:
        """Copy in another folder's record, or with `link` only name it."""
        if other.thumbnails_path(record.stem).exists():
            _copy(other.thumbnails_path(record.stem), self.thumbnails_path(record.stem))
        found = [path.resolve() for path in other._paths("records", record.stem)]
        if link and found and found[0].drive == self.root.resolve().drive:
            line = Path(os.path.relpath(found[0], self.root.resolve())).as_posix()
            with self.lock("current"):
                self._write_links(self._links() | {found[0].name: line})
        else:
            self.write(record)

    def take_estimate_from(self, other: "Folder", record: Record) -> None:
        """Take another folder's estimate, if it has one. On one disk the two folders share the file's space."""
        for path in (other.estimate_path(record.stem), other.truth_path(record)):
            if path.exists() and not (target := self.estimates / path.name).exists():
                self.estimates.mkdir(parents=True, exist_ok=True)
                try:
                    os.link(path, target)
                except OSError:
                    _copy(path, target)

    def _links(self) -> dict[str, str]:
        """Each line of links.txt, under the name of its file."""
        if not self._links_path.is_file():
            return {}
        lines = map(str.strip, self._links_path.read_text("utf-8-sig", "replace").splitlines())
        return {line.rpartition("/")[2]: line for line in lines if line}

    def _write_links(self, links: dict[str, str]) -> None:
        write_text(self._links_path, "".join(f"{line}\n" for line in sorted(links.values())))

    def _paths(self, folder: str, pattern: str) -> list[Path]:
        links = self._links() if folder == "records" else {}
        paths = {name: self.root / links[name] for name in links if _fits(name, pattern)}
        start = pattern.partition("*")[0]  # This quick test spares most of a large study's names the full one.
        with suppress(FileNotFoundError, NotADirectoryError):
            names = [name for name in os.listdir(self.root / folder) if name.startswith(start)]
            paths |= {name: self.root / folder / name for name in names if _fits(name, pattern)}
        return [paths[name] for name in sorted(paths) if not name.startswith(".")]

    def _matching(self, folder: str, pattern: str, *, warn: bool = False) -> Iterator[tuple[Path, Record]]:
        for path in self._paths(folder, pattern):
            if (record := _read(path, warn=warn)) is not None:
                yield path, record


def _fits(name: str, pattern: str) -> bool:
    """Match a file's name with a pattern whose only wildcard is `*`, without compiling an expression for each run."""
    first, *others = f"{pattern}.json".split("*")
    if not others:
        return name == first
    rest = name.removeprefix(first).removesuffix(others[-1])
    return name.startswith(first) and name.endswith(others[-1]) and all(part in rest for part in others[:-1])


def _copy(source: Path, target: Path) -> None:
    with atomic_write(target) as temporary:
        shutil.copyfile(source, temporary)


def _read(path: Path, *, warn: bool) -> Record | None:
    try:
        return records.read(path)
    except FileNotFoundError:
        return None
    except DamagedRecordError as error:
        if warn:
            warnings.warn(f"{error}. It is ignored, and its run counts as not done.", TjlcWarning, stacklevel=2)
        return None
