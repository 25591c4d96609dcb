"""Notice edits to the built-in methods, as a researcher makes them in a clone.

A method's `revision` vouches for its code as it was released, which conf/method_sources.json lists. So an upgrade that
changes no result keeps the stored runs, and any other change to the code does not.
`python tasks.py seal` renews the list.
"""

import importlib.util
import json
from functools import cache
from pathlib import Path

from tjlc.base.atomic import write_text
from tjlc.base.user_code.sources import hash_file, imports_in, short_hash, texts_in

_PACKAGE = "tjlc.methods"


def _folder_of(package: str) -> Path:
    spec = importlib.util.find_spec(package)  # This spares a report the import of the solvers.
    assert spec and spec.origin
    return Path(spec.origin).parent


def _list_path() -> Path:
    return _folder_of("tjlc.conf") / "method_sources.json"


@cache
def _sources() -> dict[str, Path]:
    """Return the file of each module of the methods, such as `core.loop`."""
    folder = _folder_of(_PACKAGE)
    paths = {".".join(path.relative_to(folder).with_suffix("").parts): path for path in sorted(folder.rglob("*.py"))}
    return {name.removesuffix(".__init__"): path for name, path in paths.items()}


@cache
def edited_modules() -> dict[str, str]:
    """Return a hash of the code of each module that is new or has been edited."""
    released, edited = json.loads(_list_path().read_bytes()), {}
    for name, path in _sources().items():
        by_bytes, _, by_code = released.get(name, "").partition(" ")
        if short_hash(path.read_bytes()) != by_bytes and hash_file(path) != by_code:  # The first test is the quick one.
            edited[name] = hash_file(path)
    return edited


@cache
def _modules_used_by(module: str) -> set[str]:
    """Return the modules that a module imports, and those of the methods that it asks for by name."""
    file = _sources()[module]
    imported = {name.removeprefix(f"{_PACKAGE}.") for name in imports_in([file])}
    return (imported | {name.rpartition(".")[0] for name in imported} | texts_in([file])) & _sources().keys()


def _modules_behind(method: str) -> set[str]:
    """Return a method's module, with those that it uses at any depth."""
    found, waiting = set(), {method} & _sources().keys()
    while waiting:
        found |= waiting
        waiting = {name for module in waiting for name in _modules_used_by(module)} - found
    return found


@cache
def edits_to(method: str) -> str:
    """Return a hash of the edits to a built-in method and to the code behind it. It is empty if there are none."""
    names = sorted(_modules_behind(method) & edited_modules().keys()) if edited_modules() else []
    return short_hash([(name, edited_modules()[name]) for name in names]) if names else ""


def seal() -> None:
    """List the methods' code as it is now as released."""
    hashes = {name: f"{short_hash(path.read_bytes())} {hash_file(path)}" for name, path in _sources().items()}
    write_text(_list_path(), json.dumps(hashes, indent=1) + "\n")
