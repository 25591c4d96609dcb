"""A user's own code: load it afresh, find all the source that it loads, and show where it failed."""

import ast
import hashlib
import importlib
import importlib.util
import itertools
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from tjlc.errors import TjlcError, did_you_mean

COMPUTED_IMPORTS = {"import_module", "__import__", "run_path", "run_module", "spec_from_file_location", "exec"}
"""Code that uses one of these may load a file that no import statement names."""


@dataclass(frozen=True)
class Loaded:
    value: Any
    sources: str
    """A hash of the user's source that it loads."""
    folder: Path | None
    """Where its imports are looked for first, if it was named by its file."""


class Loader:
    """Loads each target once. Modules that were imported before it was made are run again, as their files now stand."""

    def __init__(self) -> None:
        self._earlier = dict(sys.modules)
        self._loaded: dict[str, Loaded] = {}

    def load(self, target: str) -> Loaded:
        """`target` is `module.name` or `file.py:name`."""
        if target not in self._loaded:
            self._loaded[target] = self._load(target)
        return self._loaded[target]

    def _load(self, target: str) -> Loaded:
        place, _, attribute = target.rpartition(":" if ":" in target else ".")
        if target.endswith(".py") or not place:
            raise TjlcError(f"{target} does not name a function. Write method=FILE.py:NAME, as in mine.py:fill.")
        file = _find_file(place) if place.endswith(".py") else None
        folder = file and file.parent
        look_first_in(folder)
        module = _import(target, place, file)
        modules = own_modules(module)
        stale = [name for name in modules if name in self._earlier and name.split(".")[0] not in ("__main__", "tjlc")]
        if stale:
            for name in stale:
                del self._earlier[name]
                for outer in itertools.accumulate(name.split("."), "{}.{}".format):  # a package holds its modules
                    sys.modules.pop(outer, None)
            sys.modules.pop(module.__name__, None)
            module = _import(target, place, file)
            modules = own_modules(module)
        if not hasattr(module, attribute):
            guess = did_you_mean(attribute, vars(module))
            raise TjlcError(f"cannot import {target}: {place} defines no {attribute!r}.{guess}")
        return Loaded(getattr(module, attribute), hash_of(list(modules.values())), folder)


def _find_file(name: str) -> Path:
    for folder in (".", *sys.path):
        if (path := Path(folder, os.path.expanduser(name))).is_file():
            return path.resolve()
    raise TjlcError(f"there is no file {name}. Give its path from the working folder, or put it in --config-dir.")


def look_first_in(folder: Path | None) -> None:
    """Make imports find this folder's modules, as under `python file.py`, and not another method's of the same name."""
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
    """Python dates its compiled files by the second, so one written now could hide an edit that follows at once."""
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
        where = place_of(error)
        cure = f"\n{where}" if where else " Put its file in the working folder or in --config-dir."
        raise TjlcError(f"cannot import {target}: {type(error).__name__}: {error}.{cure}") from None


def _import_file(file: Path) -> ModuleType:
    """Import a file under the name that its own imports expect: within its package, if it is in one."""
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
        name = f"own_{name}"  # a library has taken the name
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


@cache
def _library_folders() -> tuple[Path, ...]:
    folders = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    return tuple(Path(folder).resolve() for folder in (*folders, *site.getsitepackages(), site.getusersitepackages()))


@cache
def is_own_file(name: str, file: str | None) -> bool:
    """Whether the module of that name and file is the user's: neither ours, nor Python's, nor an installed library."""
    if file is None or name.partition(".")[0] == "tjlc" or not os.path.isabs(file):
        return False
    return not any(Path(file).resolve().is_relative_to(folder) for folder in _library_folders())


def is_own(module: Any) -> bool:
    names = vars(module) if isinstance(module, ModuleType) else {}
    return is_own_file(names.get("__name__", ""), names.get("__file__"))


def own_modules(first: ModuleType) -> dict[str, Path]:
    """The files of a module and of all the user's modules that it imports, at any depth and at any time."""
    package = first.__name__.partition(".")[0]
    found = {first.__name__: Path(str(first.__file__))}
    waiting = [first.__name__]

    def add(dotted: str) -> None:
        for name, spec in specs_along(dotted):
            in_package = name.partition(".")[0] == package != "tjlc"  # it may have been installed with pip
            if name not in found and spec.has_location and (in_package or is_own_file(name, spec.origin)):
                found[name] = Path(str(spec.origin))
                waiting.append(name)

    add(first.__name__)
    while waiting:
        name = waiting.pop()
        file = found[name]
        try:
            tree = ast.parse(file.read_bytes())
        except (SyntaxError, ValueError):  # a compiled extension, or a fault that its import will report
            continue
        for imported in _imports(tree, name if file.stem == "__init__" else name.rpartition(".")[0]):
            add(imported)
        if _computes_imports(tree):
            texts = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
            for other in files_within_reach(file, texts):
                if other not in found.values():
                    found[".".join(os.path.relpath(other.with_suffix(""), file.parent).split(os.sep))] = other
    return found


def specs_along(dotted: str) -> Iterator[tuple[str, ModuleSpec]]:
    """Each module that importing `dotted` would run, found without running any."""
    top, *rest = dotted.split(".")
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return
    name = top
    while spec is not None:
        yield name, spec
        if not rest or not spec.submodule_search_locations:
            return
        part = rest.pop(0)
        name, spec = f"{name}.{part}", PathFinder.find_spec(part, list(spec.submodule_search_locations))


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.rsplit(".", node.level - 1)[:1] if node.level else []
            base = ".".join(filter(None, [*parents, node.module]))
            yield from (f"{base}.{alias.name}" for alias in node.names)


def _computes_imports(tree: ast.AST) -> bool:
    for node in ast.walk(tree):
        if getattr(node, "id", None) in COMPUTED_IMPORTS or getattr(node, "attr", None) in COMPUTED_IMPORTS:
            return True
        if isinstance(node, ast.FunctionDef) and "sys.path" in ast.unparse(node):
            return True
    return False


def files_within_reach(file: Path, constants: list[Any]) -> list[Path]:
    """What code that computes its imports might load: any source under its folder, or at a path that it spells out."""
    files = []
    for folder, inner, names in os.walk(file.parent):
        inner[:] = [name for name in inner if name[0] != "." and not os.path.exists(f"{folder}/{name}/pyvenv.cfg")]
        files += [Path(folder, name) for name in names if name.endswith(".py")]
    for text in constants:
        if isinstance(text, str) and text.isprintable():
            for path in (file.parent / text, Path(text).absolute()):
                if os.path.isdir(path):
                    files += path.glob("*.py")
                elif text.endswith(".py") and os.path.isfile(path):
                    files.append(path)
    return sorted({path.resolve() for path in files if os.path.isfile(path)})


def hash_of(files: list[Path]) -> str:
    """A hash of the files' contents. For one file with any content, it is that file's SHA-256."""
    contents = sorted(filter(None, (path.read_bytes() for path in {file.resolve() for file in files})))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:10]


def place_of(error: BaseException) -> str:
    """The traceback from where it enters the user's code, or nothing if it never does."""
    entry = error.__traceback__
    below_us = False
    while entry is not None:
        names = entry.tb_frame.f_globals
        name = names.get("__name__", "")
        if below_us and (name == "__main__" or is_own_file(name, names.get("__file__"))):
            return "".join(traceback.format_tb(entry)).rstrip()
        below_us = below_us or name.startswith("tjlc.")
        entry = entry.tb_next
    if isinstance(error, SyntaxError) and error.filename:
        return f'  File "{error.filename}", line {error.lineno}'
    return ""
