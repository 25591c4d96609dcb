"""What a `dataset=` word stands for: one dataset, the files that fit a pattern, or a suite."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Container, Sequence
from pathlib import Path
from typing import Any

from tjlc.base.errors import TjlcError
from tjlc.datasets.catalog import SUITES, entry

Member = str | dict[str, Any]
"""The name of a dataset config, or such a config itself."""
SuiteReader = Callable[[str], list[Member] | None]
"""The members of the user's suite of that name, if there is one."""


def members(words: Sequence[Member], configured: Container[str], own_suite: SuiteReader) -> list[Member]:
    """Each dataset once, in order. Files that share a name are named with their folders."""
    found: list[Member] = []

    def add(word: Member, within: tuple[str, ...]) -> None:
        if isinstance(word, dict):
            expanded = [word | {"path": path} for path in _paths(str(word["path"]))] if "path" in word else [word]
            found.extend(member for member in expanded if member not in found)
        elif word in configured:
            if word not in found:
                found.append(word)
        elif suite := own_suite(word) or SUITES.get(word):
            if word in within:
                raise TjlcError(f"the suite {word!r} includes itself. Remove that entry from suite/{word}.yaml.")
            for member in suite:
                add(member, (*within, word))
        else:
            add({"path": word} if _is_path(word) else {"name": entry(word).name}, within)

    for word in words:
        add(word, ())
    _name_apart([member for member in found if isinstance(member, dict) and "path" in member and "name" not in member])
    return found


def _is_path(word: str) -> bool:
    if re.search(r"[./\\*?]", word):
        return True
    try:
        entry(word)
    except TjlcError:
        return os.path.exists(word)
    return False


def _paths(pattern: str) -> list[str]:
    pattern = os.path.expanduser(pattern)
    if os.path.exists(pattern) or not re.search(r"[*?[]", pattern):
        return [os.path.normpath(pattern)]
    paths = sorted(map(os.path.normpath, glob.glob(pattern, recursive=True)))
    if not paths:
        raise TjlcError(f"no file fits the pattern {pattern}. Check it from the working folder, {Path.cwd()}.")
    return paths


def _name_apart(files: list[dict[str, Any]]) -> None:
    """Give files of one name the shortest ends of their paths that tell them apart."""
    paths = {Path(file["path"]).absolute() for file in files}
    for file in files:
        path = Path(file["path"]).absolute()
        for depth in range(1, len(path.parts)):
            if Counter(other.parts[-depth:] for other in paths)[path.parts[-depth:]] == 1:
                if depth > 1:
                    file["name"] = "/".join(path.parts[-depth:])
                break
