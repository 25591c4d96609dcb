"""The rules of docs/architecture.md that a program can hold."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
HEAVY = ("hydra", "omegaconf", "pandas", "matplotlib", "pydantic")
ABOVE = ("tjlc.experiments", "tjlc.cli")
NEVER_IMPORTS = {
    "tjlc.methods": (*HEAVY, *ABOVE, "tjlc.datasets", "tjlc.metrics", "tjlc.io"),
    "tjlc.datasets": (*HEAVY, *ABOVE, "tjlc.methods", "tjlc.metrics"),
    "tjlc.metrics": (*HEAVY, *ABOVE, "tjlc.methods", "tjlc.datasets", "tjlc.io"),
    "tjlc.io": (*ABOVE, "tjlc.methods", "tjlc.datasets", "tjlc.metrics"),
    "tjlc.experiments": ("tjlc.cli",),
}


def sources():
    """Each source file with the name of its package."""
    for top, folder in SETUP["package-dir"].items():
        for path in (ROOT / folder).rglob("*.py"):
            yield path, ".".join([top, *path.relative_to(ROOT / folder).parts[:-1]])


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def within(name, package):
    return f"{name}.".startswith(f"{package}.")


def test_pyproject_lists_every_package_and_each_says_what_it_is():
    packages = {package: path.parent for path, package in sources()}
    assert sorted(packages) == SETUP["packages"]
    for package, folder in packages.items():
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), package


@pytest.mark.parametrize("layer", NEVER_IMPORTS)
def test_imports_go_one_way(layer):
    found = [(path.name, name) for path, package in sources() if within(package, layer) for name in imports(path)]
    assert found
    assert not [pair for pair in found if any(within(pair[1], other) for other in NEVER_IMPORTS[layer])]


@pytest.mark.parametrize(
    ("statement", "absent"),
    [("import tjlc", ("numpy", *HEAVY)), ("import tjlc; tjlc.complete, tjlc.load, tjlc.score", HEAVY)],
)
def test_nothing_heavy_is_loaded_before_it_is_needed(statement, absent):
    code = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not set(absent) & set(loaded)
