"""Hash files, so that an edit to a source's comments, docstrings or layout makes no difference."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

Stamp = tuple[int, int, int]
"""The size of a file and the times of its last changes, which tell cheaply whether it has been touched."""


def stamp_of(path: Path) -> Stamp:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def short_hash(value: object) -> str:
    """Hash bytes, or else the `repr` of a value."""
    return hashlib.sha256(value if isinstance(value, bytes) else ascii(value).encode()).hexdigest()[:10]


def hash_file(path: Path) -> str:
    """Hash a Python file by its code, and any other file by its bytes."""
    return _hash_code(path.read_bytes()) if path.suffix == ".py" else _hash_bytes(path, stamp_of(path))


@lru_cache(maxsize=4096)
def _hash_bytes(path: Path, _: Stamp) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:10]


@lru_cache(maxsize=4096)
def _hash_code(source: bytes) -> str:
    try:
        return short_hash(_outline(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return short_hash(source)


def _outline(node: Any) -> Any:
    """Return a syntax tree as nested lists. Empty fields are left out, because new versions of Python add some."""
    if isinstance(node, list):
        return [_outline(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return node
    fields = {name: _outline(value) for name, value in ast.iter_fields(node)}
    return [type(node).__name__, *((name, value) for name, value in fields.items() if value not in (None, []))]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _nodes(path: Path) -> Iterator[ast.AST]:
    try:
        return ast.walk(ast.parse(path.read_bytes())) if path.suffix == ".py" else iter(())
    except (SyntaxError, ValueError, OSError):
        return iter(())


def imports_in(files: Iterable[Path]) -> set[str]:
    """Return the full name of all that these sources' absolute import statements name, also inside functions."""
    names: set[str] = set()
    for node in (node for path in files for node in _nodes(path)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names.update(f"{node.module}.{alias.name}" for alias in node.names)
    return names


def texts_in(files: Iterable[Path]) -> set[str]:
    """Return the strings that these sources spell out."""
    constants = (node.value for path in files for node in _nodes(path) if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, str)}
