"""Find the source files that belong to a user's module, and hash them."""

import ast
import hashlib
import importlib.metadata
import importlib.util
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

COMPUTED_IMPORTS = {"import_module", "__import__", "run_path", "run_module", "spec_from_file_location", "exec"}
"""Code that uses one of these may load a file that no import statement names."""


@cache
def _library_folders() -> tuple[Path, ...]:
    folders = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    return tuple(Path(folder).resolve() for folder in (*folders, *site.getsitepackages(), site.getusersitepackages()))


@cache
def is_own_file(name: str, file: str | None) -> bool:
    """Return whether the module of this name and file is the user's, and not tjlc's, Python's or a library's."""
    if file is None or name.partition(".")[0] == "tjlc" or not os.path.isabs(file):
        return False
    path = Path(file).resolve()
    return not any(path.is_relative_to(folder) for folder in _library_folders()) and not _is_installed(path)


def _is_installed(path: Path) -> bool:
    """Return whether pip has put this file or folder in its place, as it does with `--target` anywhere on the path."""
    return any(inner.name in _installed_in(inner.parent) for inner in (path, *path.parents[:-1]))


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """Return the names of the files and subfolders that the distributions in a folder have installed there."""
    names: set[str] = set()
    with suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            names.update(re.split("[/,]", line)[0] for line in record.read_text("utf-8", "replace").splitlines())
    return frozenset(names)


def loaded_libraries() -> dict[str, str]:
    """Return the version of each installed distribution from which this process has imported something."""
    tops = {name.partition(".")[0] for name in list(sys.modules)} - sys.stdlib_module_names
    providers = _providers(tuple(sys.path))
    return {name: _version(name) for name in sorted({name for top in tops for name in providers.get(top, ()) if name})}


_version = cache(importlib.metadata.version)


@cache
def _providers(search_path: tuple[str, ...]) -> Mapping[str, list[str]]:
    """Return the distributions that provide each top-level module. The search path is only the key of the cache."""
    return importlib.metadata.packages_distributions()


def is_own(module: Any) -> bool:
    """Return whether an imported module is the user's."""
    names = vars(module) if isinstance(module, ModuleType) else {}
    return is_own_file(names.get("__name__", ""), names.get("__file__"))


def own_modules(first: ModuleType) -> dict[str, Path]:
    """Return the files of a module and of all the user's modules that it imports, directly or not, at any time."""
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
    """Yield each module that importing `dotted` would run, without running any of them."""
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
    """Yield the full name of everything that an import statement in the tree may import."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.rsplit(".", node.level - 1)[:1] if node.level else []
            base = ".".join(filter(None, [*parents, node.module]))
            yield from (f"{base}.{alias.name}" for alias in node.names)


def _computes_imports(tree: ast.AST) -> bool:
    """Return whether the code may load a file that no import statement names."""
    for node in ast.walk(tree):
        if getattr(node, "id", None) in COMPUTED_IMPORTS or getattr(node, "attr", None) in COMPUTED_IMPORTS:
            return True
        if isinstance(node, ast.FunctionDef) and "sys.path" in ast.unparse(node):
            return True
    return False


def walk_own_folders(root: Path) -> Iterator[tuple[str, list[str], list[str]]]:
    """Do what `os.walk` does, in order of name, but leave out hidden folders and virtual environments."""
    for folder, inner, names in os.walk(root):
        inner[:] = sorted(
            name for name in inner if name[0] != "." and not os.path.exists(f"{folder}/{name}/pyvenv.cfg")
        )
        yield folder, inner, names


def files_within_reach(file: Path, constants: list[Any]) -> list[Path]:
    """Return what code that computes its imports might load: any source under its folder, or at a path it names."""
    files = []
    for folder, inner, names in walk_own_folders(file.parent):
        inner[:] = [name for name in inner if name not in _installed_in(Path(folder))]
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
    """Hash the files' contents, whatever their names and order."""
    contents = sorted(filter(None, (path.read_bytes() for path in {file.resolve() for file in files})))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:10]
