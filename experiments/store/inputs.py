"""Find a study's files again. A record holds only their names, so that it can be published."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from tjlc.base.atomic import write_text
from tjlc.base.user_code.sources import walk_own_folders
from tjlc.experiments.store.folder import Folder

_LIST = "inputs.txt"


def remember(folder: Folder, paths: Iterable[Path]) -> None:
    """Add the paths to the folder's inputs.txt. They are relative to the folder, so a project can move as a whole."""
    root = folder.root.resolve()
    places = (path.parent.resolve() / path.name for path in paths)  # A link keeps the name that the record has.
    lines = {(Path(os.path.relpath(p, root)) if p.drive == root.drive else p).as_posix() for p in places}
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
        self._remembered = [
            Path(os.path.normpath(folder.root.resolve() / line)) for folder in folders for line in _lines(folder)
        ]

    def named(self, name: str) -> Iterator[Path]:
        """Yield each existing file or folder of that name once."""
        remembered = dict.fromkeys(path for path in self._remembered if path.name == name and os.path.exists(path))
        yield from remembered
        yield from (path for path in dict.fromkeys(self._nearby.get(name, [])) if path not in remembered)

    @cached_property
    def _nearby(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        for folder, inner, names in itertools.chain(*map(walk_own_folders, self._roots)):
            for each in (*names, *inner):
                found.setdefault(each, []).append(Path(folder, each).absolute())
        return found
