"""Tell the user's own modules from installed libraries, and find the libraries' versions."""

import importlib.metadata
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(each, "") for folder in folders for each in (folder, os.path.realpath(folder)))


@cache
def is_installed(file: str) -> bool:
    """Return whether a file belongs to Python or to a library. With `--target`, pip can put a library anywhere."""
    if file.startswith(_library_folders()) or os.path.realpath(file).startswith(_library_folders()):
        return True
    path = Path(file)
    if path.parent.suffix == ".dist-info":
        return True
    return any(inner.name.partition(".")[0] in _installed_in(inner.parent) for inner in (path, *path.parents[:-1]))


def is_own_file(name: str, file: str | None) -> bool:
    """Return whether the module of this name and file is the user's, and not tjlc's, Python's or a library's."""
    return file is not None and name.partition(".")[0] != "tjlc" and os.path.isabs(file) and not is_installed(file)


def file_of(module: Any) -> str | None:
    """Return a module's file. Its attributes are not asked for, because that could load a lazy module."""
    return vars(module).get("__file__") if isinstance(module, ModuleType) else None


def _places_of(name: str, module: Any) -> list[str]:
    """Return a top-level package's folders, of which a namespace package may have several, or else a module's file."""
    folders = vars(module).get("__path__") if isinstance(module, ModuleType) and "." not in name else None
    return [*(folders or filter(None, [file_of(module)]))]


def is_own(module: Any) -> bool:
    """Return whether an imported module is the user's."""
    name = vars(module).get("__name__", "") if isinstance(module, ModuleType) else ""
    places = [file] if (file := file_of(module)) else _places_of(name, module)
    return bool(places) and all(is_own_file(name, place) for place in places)


_not_own: dict[str, Any] = {}


def own_modules() -> dict[str, ModuleType]:
    """Return the imported modules that are the user's. Each of the thousands of others is looked at only once."""
    new = {name: module for name, module in list(sys.modules.items()) if _not_own.get(name) is not module}
    own = {name: module for name, module in new.items() if is_own(module)}
    _not_own.update({name: module for name, module in new.items() if name not in own})
    return own


@cache
def _installed_in(folder: Path) -> dict[str, list[importlib.metadata.Distribution]]:
    """Return the distributions that pip has installed in a folder, by the top-level modules that they provide."""
    found: dict[str, list[importlib.metadata.Distribution]] = {}
    for record in folder.glob("*.dist-info/RECORD"):
        distribution = importlib.metadata.Distribution.at(record.parent)
        for name in set(re.findall(r"(?m)^\w+(?=[/.,])", distribution.read_text("RECORD") or "")):
            found.setdefault(name, []).append(distribution)
    return found


@cache
def _versions_of(name: str, folder: Path) -> dict[str, str]:
    return {each.metadata["Name"]: each.version for each in _installed_in(folder).get(name, ()) if each.metadata}


def versions(modules: Iterable[str]) -> dict[str, str]:
    """Return the version of each distribution that provides one of these modules. Only imported modules count."""
    found: dict[str, str] = {}
    for name in {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - {"tjlc"}:
        for place in _places_of(name, sys.modules.get(name)):
            found |= _versions_of(name, Path(place).parent)
    return dict(sorted(found.items()))


def installed_version(distribution: str) -> str | None:
    """Return the version that a new process would import, or None if the distribution is not installed."""
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None
