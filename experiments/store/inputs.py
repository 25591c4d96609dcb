"""Find a study's files again. A record holds only their names, so that it can be published."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from tjlc.base.atomic import write_text
from tjlc.base.user_code.named_files import relative
from tjlc.experiments.store.folder import Folder

_LIST = "inputs.txt"


def remember(folder: Folder, paths: Iterable[Path]) -> None:
    """Add the paths to the folder's inputs.txt. They are relative to the folder, so a project can move as a whole."""
    root = folder.root.resolve()
    places = (path.parent.resolve() / path.name for path in paths)  # A link keeps the name that the record has.
    lines = {relative(place, root) for place in places}
    if not lines <= set(_lines(folder)):
        with folder.lock("current"):
            write_text(root / _LIST, "".join(f"{line}\n" for line in sorted(lines.union(_lines(folder)))))


def _lines(folder: Folder) -> list[str]:
    with suppress(OSError):
        return list(filter(None, (folder.root / _LIST).read_text("utf-8-sig", "replace").splitlines()))
    return []


class Inputs:
    """Looks for a file where the studies last used it, and then under the working folder and beside the studies."""

    def __init__(self, folders: Sequence[Folder]) -> None:
        self._roots = dict.fromkeys([Path(), *(folder.root.resolve().parent for folder in folders)])
        self._remembered: dict[str, dict[Path, None]] = {}
        for folder in folders:
            root = folder.root.resolve()
            for path in (Path(os.path.normpath(root / line)) for line in _lines(folder)):
                self._remembered.setdefault(path.name, {})[path] = None

    def remembered(self, name: str) -> list[Path]:
        """Return each existing file or folder of that name that the studies have used."""
        return [path for path in self._remembered.get(name, ()) if os.path.exists(path)]

    def named(self, name: str) -> Iterator[Path]:
        """Yield each existing file or folder of that name once."""
        remembered = self.remembered(name)
        yield from remembered
        yield from (path for path in dict.fromkeys(self._nearby.get(name, [])) if path not in remembered)

    @cached_property
    def _nearby(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        for folder, inner, names in itertools.chain(*map(_walk, self._roots)):
            for each in (*names, *inner):
                found.setdefault(each, []).append(Path(folder, each).absolute())
        return found


def _walk(root: Path) -> Iterator[tuple[str, list[str], list[str]]]:
    """Do what `os.walk` does, in order of name, but leave out hidden folders and virtual environments."""
    for folder, inner, names in os.walk(root):
        inner[:] = sorted(
            name for name in inner if name[0] != "." and not os.path.exists(f"{folder}/{name}/pyvenv.cfg")
        )
        yield folder, inner, names
