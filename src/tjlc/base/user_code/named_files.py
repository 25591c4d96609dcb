"""Files that a method names: find those that it may read unseen, and keep their folders out of what is published."""

import itertools
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tjlc.base.user_code.sources import short_hash
from tjlc.base.user_code.watching import unwatched

MOST_IN_A_FOLDER = 200
"""A folder with more files than this, such as the installation of a program, is not taken to be a method's input."""
_BYTES_TO_TELL_BINARY = 8192


def named_files(parameters: Mapping[str, Any], literals: Iterable[str], folders: Sequence[Path]) -> list[Path]:
    """Return the files that a method may read through a compiled library such as HDF5, where Python does not see it.

    Those are the files and small folders that its parameters name, and the binary files that the string `literals` in
    its code name. A relative path is looked for in each of `folders`.
    """
    files = [file for text in texts_of(parameters) for file in _files_at(text, folders)]
    for path in (folder / os.path.expanduser(text) for text in sorted(literals) for folder in folders):
        with suppress(OSError, ValueError):  # The text cannot be a path.
            if path.is_file():
                with unwatched(), path.open("rb") as stream:
                    files += [path] if b"\0" in stream.read(_BYTES_TO_TELL_BINARY) else []
    return files


def texts_of(value: Any) -> Iterator[str]:
    """Yield the strings and paths in a value, also from inside lists and dicts."""
    if isinstance(value, str | os.PathLike):
        yield os.fspath(value)
    elif isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from texts_of(item)


def with_texts(value: Any, change: Callable[[str], str]) -> Any:
    """Return the value with `change` applied to each of those strings and paths."""
    if isinstance(value, str | os.PathLike):
        return change(os.fspath(value))
    if isinstance(value, Mapping):
        return {key: with_texts(item, change) for key, item in value.items()}
    return [with_texts(item, change) for item in value] if isinstance(value, list | tuple) else value


def _files_at(text: str, folders: Sequence[Path]) -> list[Path]:
    """Return the file of that name, or those in a folder of that name. A folder in which work goes on has none."""
    for folder in folders:
        with suppress(OSError, ValueError):  # The text cannot be a path.
            path = folder / os.path.expanduser(text)
            if path.is_file():
                return [path]
            workplaces = (Path.cwd(), Path(tempfile.gettempdir()), *folders)
            if path.is_dir() and not any(each.resolve().is_relative_to(path.resolve()) for each in workplaces):
                inside = sorted(itertools.islice(path.rglob("*"), MOST_IN_A_FOLDER + 1))
                return inside if len(inside) <= MOST_IN_A_FOLDER else []
    return []


def has_folder(text: str) -> bool:
    """Return whether a text is a path with a folder. One such as "1/3" is a path only if that folder exists."""
    folder = os.path.dirname(text.rstrip("/\\"))
    return bool(folder) and (os.path.isabs(text) or text.startswith(("~", ".")) or os.path.isdir(Path(text).parts[0]))


def without_folder(text: str) -> str:
    """Return a path as a record shows it, such as `best.pt (3f2a1c)`. Any other text stays as it is.

    The hash stands for the folder, so that files of one name stay apart. A file in the working folder needs none.
    """
    if not has_folder(text):
        return text
    path = Path(os.path.abspath(os.path.expanduser(text)))
    name = "~" if path == Path.home() else path.name
    return name if path.parent == Path.cwd() else f"{name} ({short_hash(relative(path.parent, Path.cwd()))[:6]})"


def name_without_folder(shown: str) -> str | None:
    """Return the file's name if `without_folder` has put a hash in the place of its folder, and else None."""
    found = re.fullmatch(r"(.+) \([0-9a-f]{6}\)", shown)
    return found and found[1]


def relative(path: Path, start: Path) -> str:
    """Return the way from `start` to `path`. On Windows there is none between two drives, and the path stays whole."""
    return Path(os.path.relpath(path, start) if path.drive == start.drive else path).as_posix()
