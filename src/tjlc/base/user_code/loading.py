"""Load a user's `file.py:name` or `module.name` as it now stands on disk, and show where the user's code failed."""

import importlib
import importlib.util
import itertools
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.base.user_code.sources import hash_of, is_own, is_own_file, own_modules, specs_along


@dataclass(frozen=True)
class Loaded:
    """A function or class from a user's code."""

    value: Any
    sources: str
    """A hash of all the user's source files that it loads."""
    folder: Path | None
    """The folder in which its imports are looked for first, if it was named by its file."""
    working_folder: Path | None = None
    """The folder into which it changed when it was imported, if it did."""


class Loader:
    """Loads each target once. A module that was imported before the loader was made is run again from its file."""

    def __init__(self) -> None:
        self._earlier = dict(sys.modules)
        self._loaded: dict[str, Loaded] = {}
        self._moves: dict[str, Path] = {}
        self.file_hashes: dict[Path, str] = {}
        """The hashes of the files that the methods' parameters name, as they were when first asked for."""

    def load(self, target: str) -> Loaded:
        """Load `target`, which is `module.name` or `file.py:name`."""
        if target not in self._loaded:
            self._loaded[target] = self._load(target)
        return self._loaded[target]

    def _load(self, target: str) -> Loaded:
        place, _, attribute = target.rpartition(":" if ":" in target else ".")
        if target.endswith(".py") or not place:
            raise TjlcError(f"{target} does not name a function. Write FILE.py:NAME, as in mine.py:fill.")
        file = _find_file(place) if place.endswith(".py") else None
        folder = file and file.parent
        look_first_in(folder)
        module = self._import(target, place, file)
        modules = own_modules(module)
        stale = [name for name in modules if name in self._earlier and name.split(".")[0] not in ("__main__", "tjlc")]
        if stale:
            for name in stale:
                del self._earlier[name]
                for outer in itertools.accumulate(name.split("."), "{}.{}".format):  # a package holds its modules
                    sys.modules.pop(outer, None)
            sys.modules.pop(module.__name__, None)
            module = self._import(target, place, file)
            modules = own_modules(module)
        if not hasattr(module, attribute):
            guess = did_you_mean(attribute, vars(module))
            raise TjlcError(f"cannot import {target}: {place} defines no {attribute!r}.{guess}")
        return Loaded(getattr(module, attribute), hash_of(list(modules.values())), folder, self._moves.get(place))

    def _import(self, target: str, place: str, file: Path | None) -> ModuleType:
        start = Path.cwd()
        with working_in(None):
            module = _import(target, place, file)
            if Path.cwd() != start:
                self._moves[place] = Path.cwd()
        return module


def split_target(text: str) -> tuple[str, str]:
    """Split `file.py:name` into the file and the name. Any other text comes back whole, with an empty name."""
    file, _, name = text.rpartition(":")
    return (file, name) if file.endswith(".py") else (text, "")


def working_in(folder: Path | None) -> AbstractContextManager[None]:
    """Run a user's code in `folder`, or else here, and come back afterwards wherever that code has gone."""
    return chdir(folder or Path.cwd())


def _find_file(name: str) -> Path:
    for folder in (".", *sys.path):
        if (path := Path(folder, os.path.expanduser(name))).is_file():
            return path.resolve()
    raise TjlcError(f"there is no file {name}. Give its path from the working folder, or put it in --config-dir.")


def look_first_in(folder: Path | None) -> None:
    """Make imports find this folder's modules first, as `python file.py` would, and not namesakes from elsewhere."""
    if folder is None:
        return
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    importlib.invalidate_caches()
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        here = (folder / f"{top}.py", folder / top)
        if top != "__main__" and is_own(module) and any(path.exists() for path in here):
            file = Path(str(module.__file__)).resolve()
            if not any(file.is_relative_to(path.resolve()) for path in here):
                del sys.modules[name]


@contextmanager
def leaving_no_bytecode() -> Iterator[None]:
    """Write no .pyc files in this block. Python dates them by the second, so one could hide an edit made at once."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = before


def _import(target: str, place: str, file: Path | None) -> ModuleType:
    importlib.invalidate_caches()
    try:
        with leaving_no_bytecode():
            return importlib.import_module(place) if file is None else _import_file(file)
    except (Exception, SystemExit) as error:
        where = user_traceback(error)
        cure = f"\n{where}" if where else " Put its file in the working folder or in --config-dir."
        raise TjlcError(f"cannot import {target}: {type(error).__name__}: {error}.{cure}") from None


def _import_file(file: Path) -> ModuleType:
    """Import a file under the name that its own imports expect. If it is in a package, that is its name there."""
    root, name = file.parent, file.stem
    while (root / "__init__.py").exists():
        root, name = root.parent, f"{root.name}.{name}"
    if root != file.parent:
        if str(root) not in sys.path:
            sys.path.append(str(root))
        if any(spec.origin == str(file) for _, spec in specs_along(name)):
            return importlib.import_module(name)
    name = file.stem
    if name in sys.modules and getattr(sys.modules[name], "__file__", None) != str(file):
        name = f"own_{name}"  # A library has the same name.
    if getattr(sys.modules.get(name), "__file__", None) != str(file):
        spec = importlib.util.spec_from_file_location(name, file)
        assert spec and spec.loader
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def user_traceback(error: BaseException) -> str:
    """Return the error's traceback from where it enters the user's code. It is empty if it never does."""
    entry = error.__traceback__
    called_by_tjlc = False
    while entry is not None:
        names = entry.tb_frame.f_globals
        name = names.get("__name__", "")
        if called_by_tjlc and (name == "__main__" or is_own_file(name, names.get("__file__"))):
            return "".join(traceback.format_tb(entry)).rstrip()
        called_by_tjlc = called_by_tjlc or name.startswith("tjlc.")
        entry = entry.tb_next
    if isinstance(error, SyntaxError) and error.filename:
        return f'  File "{error.filename}", line {error.lineno}'
    return ""
