"""Load a user's `file.py:name` or `module.name` as it now stands on disk, and show where the user's code failed."""

import hashlib
import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, chdir, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.base.user_code.clean_start import without_our_arguments
from tjlc.base.user_code.libraries import file_of, is_own_file, own_modules
from tjlc.base.user_code.named_files import relative
from tjlc.base.user_code.sources import hash_file, short_hash
from tjlc.base.user_code.watching import Usage, sources_among, watching


@dataclass(frozen=True)
class Loaded:
    """A function or class from a user's code."""

    value: Any
    folder: Path
    """The folder of its file."""
    usage: Usage
    """What it used when it was imported."""
    hashes: tuple[str, str]
    """Two hashes of the sources that it then read. The first is of their code and their names. The second is of their
    bytes alone, and is the one that was stored before runs were watched."""
    working_folder: Path | None = None
    """The folder into which it changed when it was imported, if it did."""


class Loader:
    """Imports each file or module once, and runs all of the user's modules anew for it."""

    def __init__(self) -> None:
        self._imported: dict[str, Loaded] = {}

    def load(self, target: str) -> Loaded:
        """Load `target`, which is `module.name` or `file.py:name`."""
        place, _, attribute = target.rpartition(":" if ":" in target else ".")
        if target.endswith(".py") or not place:
            raise TjlcError(f"{target} does not name a function. Write FILE.py:NAME, as in mine.py:fill.")
        if place not in self._imported:
            self._imported[place] = _load_module(target, place)
        module = self._imported[place]
        if not hasattr(module.value, attribute):
            guess = did_you_mean(attribute, vars(module.value))
            raise TjlcError(f"cannot import {target}: {place} defines no {attribute!r}.{guess}")
        return replace(module, value=getattr(module.value, attribute))


class Target(str):
    """A `file.py:name` as the value of a parameter. Its file is imported when the function is first needed."""

    @cached_property
    def function(self) -> Any:
        if not callable(value := Loader().load(self).value):
            raise TjlcError(f"{self} is not a function.")
        return value

    def __deepcopy__(self, _: object) -> "Target":
        return self

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """Another process imports the file for itself."""
        return Target, (str(self),)


def _load_module(target: str, place: str) -> Loaded:
    file, start = _find_file(place) if place.endswith(".py") else None, Path.cwd()
    if file is not None:  # Its imports find its own folder's modules first, as after `python FILE`.
        sys.path[:] = [str(file.parent), *(entry for entry in sys.path if entry != str(file.parent))]
    with own_modules_hidden():
        with working_in(None), without_our_arguments(place), watching() as usage:
            module = _import(target, place, file)
            moved = None if Path.cwd() == start else Path.cwd()
        fresh = _take_own_modules()
    sys.modules.update(fresh)
    package = module.__name__.partition(".")[0]
    for name, each in list(sys.modules.items()):  # The user may have installed the method's own package with pip.
        if name.partition(".")[0] == package != "tjlc":
            usage.note(file_of(each), even_if_installed=True)
    folder, sources = Path(str(file_of(module))).parent, sources_among(usage.read)
    by_code = short_hash(sorted((relative(path, folder), hash_file(path)) for path in sources))
    by_bytes = hashlib.sha256(b"\0".join(sorted(filter(None, map(Path.read_bytes, sources))))).hexdigest()[:10]
    return Loaded(module, folder, usage, (by_code, by_bytes), moved)


def _take_own_modules(but: Collection[str] = ()) -> dict[str, ModuleType]:
    """Make Python forget the user's modules, and return them. A package with a compiled extension has to stay."""
    own = own_modules()
    compiled = {name for name, module in own.items() if str(file_of(module)).endswith(tuple(EXTENSION_SUFFIXES))}
    kept = {name.partition(".")[0] for name in (*compiled, *but, "__main__", "__mp_main__")}
    tops = {name.partition(".")[0] for name in own} - kept
    importlib.invalidate_caches()
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in tops}


@contextmanager
def own_modules_hidden(but: Collection[str] = ()) -> Iterator[None]:
    """In this block, an import of one of the user's modules runs its file anew. Afterwards the old modules are back."""
    hidden = _take_own_modules(but)
    try:
        yield
    finally:
        _take_own_modules(but)
        sys.modules.update(hidden)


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


@contextmanager
def leaving_no_bytecode() -> Iterator[None]:
    """Write no .pyc files in this block. Python dates them by the second, so one could hide an edit made at once."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = before


def _import(target: str, place: str, file: Path | None) -> ModuleType:
    try:
        with leaving_no_bytecode():
            return importlib.import_module(place) if file is None else _import_file(file)
    except (Exception, SystemExit) as error:
        if is_schedulers(error):
            raise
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
        spec = importlib.util.find_spec(top := name.partition(".")[0])
        if spec and spec.origin == str(root / top / "__init__.py"):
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


def is_schedulers(error: BaseException) -> bool:
    """Return whether submitit raised the error. Its signal handler does so inside whatever code is running."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return bool(frames) and frames[-1].f_globals.get("__name__", "").startswith("submitit.")


def user_traceback(error: BaseException) -> str:
    """Return the error's traceback from where it enters the user's code. It is empty if it never does."""
    entry = error.__traceback__
    called_by_tjlc = False
    while entry is not None:
        names = entry.tb_frame.f_globals
        name = names.get("__name__", "")
        if called_by_tjlc and (name == "__main__" or is_own_file(name, names.get("__file__"))):
            frames = [frame for frame in traceback.extract_tb(entry) if not _is_import_machinery(frame.filename)]
            return "".join(traceback.format_list(frames)).rstrip()
        called_by_tjlc = called_by_tjlc or name.startswith("tjlc.")
        entry = entry.tb_next
    if isinstance(error, SyntaxError) and error.filename:
        return f'  File "{error.filename}", line {error.lineno}'
    return ""


def _is_import_machinery(file: str) -> bool:
    return file.startswith("<frozen importlib") or Path(file).parent == Path(__file__).parent
