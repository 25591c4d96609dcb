"""Hash the files that a method's parameters name, such as its trained weights."""

import hashlib
import itertools
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

MOST_IN_A_FOLDER = 200
"""A folder with more files than this, such as the installation of a program, is not watched."""


def hash_named_files(parameters: Mapping[str, Any], folders: Sequence[Path], known: dict[Path, str]) -> dict[str, str]:
    """Return a hash of the content for each parameter that names a file or a folder, or holds a list or dict of them.

    A relative path is looked for in each of `folders`. `known` keeps each file's hash, so that it is read only once.
    """
    hashes = {}
    for name, value in parameters.items():
        files = [file for text in _texts(value) for file in _files_at(text, folders)]
        for file in files:
            if file not in known:
                with file.open("rb") as stream:
                    known[file] = hashlib.file_digest(stream, "sha256").hexdigest()
        if files:
            hashes[name] = hashlib.sha256("".join(known[file] for file in files).encode()).hexdigest()[:10]
    return hashes


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str | os.PathLike):
        yield os.fspath(value)
    elif isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _files_at(text: str, folders: Sequence[Path]) -> list[Path]:
    """Return the file of that name, or those in a folder of that name. A folder in which work goes on has none."""
    for folder in folders:
        with suppress(OSError, ValueError):  # The text cannot be a path.
            path = (folder / os.path.expanduser(text)).resolve()
            if path.is_file():
                return [path]
            workplaces = (Path.cwd(), Path(tempfile.gettempdir()), *folders)
            if path.is_dir() and not any(each.resolve().is_relative_to(path) for each in workplaces):
                inside = sorted(itertools.islice(path.rglob("*"), MOST_IN_A_FOLDER + 1))
                readable = [file for file in inside if file.is_file() and os.access(file, os.R_OK)]
                return readable if len(inside) <= MOST_IN_A_FOLDER else []
    return []
