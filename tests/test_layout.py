"""The rules of docs/reference/architecture.md that a program can hold."""

import ast
import graphlib
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
HEAVY = ("hydra", "omegaconf", "pandas", "matplotlib", "pydantic")

# The parts of each package, from the lowest layer up. A part imports only from the layers below its own.
# "*" stands for the files that lie directly in the package and are not named, which may import each other.
LAYERS = {
    "tjlc": ["base", "conf", "methods datasets metrics", "io", "filling", "experiments", "cli", "__main__"],
    "tjlc.experiments": [
        "store",
        "config",
        "cases",
        "run",
        "launch",
        "report",
        "review",
        "speed benchmark tuning",
    ],
    "tjlc.experiments.report": ["*", "render", "general", "figure", "paper curves sweep_figures", "page", "build"],
    "tjlc.methods": ["kernel", "core", "diagnostics", "local_kriging", "blend", "*"],
}
NEVER_IMPORTS = {
    **dict.fromkeys(["tjlc.base", "tjlc.methods", "tjlc.datasets", "tjlc.metrics", "tjlc.filling"], HEAVY),
    "tjlc.experiments.store": ("hydra", "omegaconf", "tjlc.methods", "tjlc.filling"),
    "tjlc.experiments.report": (
        *("hydra", "omegaconf", "yaml", "tjlc.conf", "tjlc.methods", "tjlc.filling", "tjlc.io"),
        *(f"tjlc.experiments.{layer}" for layer in ("config", "cases", "run", "launch")),
    ),
    "tjlc.experiments.report.general": ("tjlc.datasets",),
}
MODULES = {
    ".".join([top, *path.relative_to(ROOT / folder).with_suffix("").parts]): path
    for top, folder in SETUP["package-dir"].items()
    for path in (ROOT / folder).rglob("*.py")
}


def imports(module):
    """Everything that the module imports, also inside its functions."""
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def module_of(name):
    """The source file that an imported name comes from, or None if it is not ours."""
    for candidate in (name, name.rpartition(".")[0]):
        for module in (candidate, f"{candidate}.__init__"):
            if module in MODULES:
                return module
    return None


GRAPH = {module: set(filter(None, map(module_of, imports(module)))) for module in MODULES}


def within(name, package):
    return f"{name}.".startswith(f"{package}.")


def test_pyproject_lists_every_package_and_each_says_what_it_is():
    packages = sorted({module.rpartition(".")[0] for module in MODULES})
    assert packages == SETUP["packages"]
    for package in packages:
        assert ast.get_docstring(ast.parse(MODULES[f"{package}.__init__"].read_text("utf-8"))), package


@pytest.mark.parametrize("package", LAYERS)
def test_each_layer_imports_only_from_those_below(package):
    heights = {part: height for height, layer in enumerate(LAYERS[package]) for part in layer.split()}

    def part_of(module):
        part, *inner = module.removeprefix(f"{package}.").split(".")
        return part if part in heights or inner or part == "__init__" else "*"

    inside = {module for module in MODULES if within(module, package) and part_of(module) != "__init__"}
    assert {part_of(module) for module in inside} == set(heights)
    edges = [(module, other) for module in inside for other in GRAPH[module] & inside]
    crossing = [(module, other) for module, other in edges if part_of(module) != part_of(other)]
    assert crossing
    assert not [(module, other) for module, other in crossing if heights[part_of(other)] >= heights[part_of(module)]]


def test_no_imports_go_in_a_circle():
    # The top package imports its public names only when they are first used.
    graphlib.TopologicalSorter(GRAPH | {"tjlc.__init__": set()}).prepare()


@pytest.mark.parametrize("layer", NEVER_IMPORTS)
def test_a_layer_keeps_clear_of_what_it_must_not_need(layer):
    found = [(module, name) for module in MODULES if within(module, layer) for name in imports(module)]
    assert found
    assert not [pair for pair in found if any(within(pair[1], other) for other in NEVER_IMPORTS[layer])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statement", "absent"),
    [
        ("import tjlc", ("numpy", *HEAVY)),
        ("import tjlc; tjlc.complete, tjlc.load, tjlc.score", HEAVY),
        ("import tjlc.experiments.report", ("hydra", "omegaconf", "numba", "tjlc.methods")),
    ],
)
def test_nothing_heavy_is_loaded_before_it_is_needed(statement, absent):
    code = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not set(absent) & set(loaded)


NEW_FILES = {
    "methods/level.py": """
from dataclasses import dataclass
from tjlc.methods.core.method import Method

@dataclass(frozen=True, kw_only=True)
class Level(Method):
    name = "level"
    label = "One level"
    height: float = 0.5

    def recover(self, problem, kernel):
        return problem.observed * 0 + self.height
""",
    "metrics/worst.py": """
import tjlc

@tjlc.index(label="Worst error", lower_is_better=True)
def worst(truth, estimate, mask):
    return abs(estimate - truth)[~mask].max()
""",
    "metrics/seen.py": "def seen(truth, estimate, mask):\n    return mask.sum()\n",
    "datasets/patterns/top.py": """
import numpy as np

def top(shape, missing_rate, rng):
    return np.indices(shape)[0] >= missing_rate * shape[0]
""",
    "datasets/sources/ramp.py": """
import numpy as np
from tjlc.datasets.entry import Entry

SUITES = {"ramps": ["ramp"]}

def entries(data_folder):
    return [Entry(name="ramp", kind="mri", shape=(12, 12, 3), read=np.load, stem="ramp", suffixes=(".npy",))]
""",
}


@pytest.mark.slow
def test_a_method_an_index_a_mask_pattern_and_a_source_of_data_are_one_file_each(tmp_path):
    for package, folder in SETUP["package-dir"].items():
        target = tmp_path.joinpath("site", *package.split("."))
        shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in NEW_FILES.items():
        (tmp_path / "site" / "tjlc" / name).write_text(text)
    np.save(tmp_path / "ramp.npy", np.indices((12, 12, 3))[0] / 16)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "TJLC_DATA": str(tmp_path)}

    def tjlc(line):
        command = [sys.executable, "-m", "tjlc", *line.split()]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    shutil.copytree(ROOT / "results" / "clay" / "records", tmp_path / "study" / "records")
    tjlc("run -m method=level method.height=0.125,0.5 dataset=ramps mask.pattern=top missing_rate=0.25 --out study")
    table = tjlc("table study --datasets ramps --indices worst,seen")
    assert "| Method | Worst error | seen |" in table
    assert "| One level (height=0.125) | **0.1250** | 324.0 |\n" in table
    assert "| One level | <ins>0.5000</ins> | 324.0 |" in table

    # The older records lack the new index, and the paper's tables keep their four.
    assert "Not recorded" in tjlc("table study --datasets clay --rates 0.96 --indices psnr,worst")
    assert "Worst" not in (tmp_path / "study" / "tables" / "clay.md").read_text("utf-8")
    assert ",seen,worst," in (tmp_path / "study" / "tables" / "runs.csv").read_text("utf-8")
