"""One command for each job, from a fresh clone with only Python.

    python tasks.py demo|test|lint|docs|pages|factors|gaps|seal [arguments]

Each task makes and fills `.venv` if it must. Further arguments go to `tjlc reproduce demo` or to pytest.
"""

# This file must parse on any Python 3, so that an unsupported one gets a message rather than a SyntaxError.
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST = (3, 11)


def python(*arguments: "str | Path", cwd: Path = ROOT) -> int:
    """Run the environment's Python, and return its exit status."""
    return subprocess.call([str(PYTHON), *map(str, arguments)], cwd=cwd)


def install(extras: str = "") -> None:
    """Make `.venv` and install the checkout in it, unless that was done for this very `pyproject.toml`."""
    stamp = VENV / "tjlc-installed.txt"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() in (state + extras, state + "[dev]"):
        return
    print("Installing into .venv; the first time takes a few minutes.", flush=True)
    usable = PYTHON.exists() and python("-c", "import pip") == 0
    if not usable and subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)]):
        sys.exit("Could not make .venv. On Debian and Ubuntu, install the package python3-venv and try again.")
    if python("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", "." + extras):
        sys.exit("The installation failed: see pip's message above, and run the same command again.")
    stamp.write_text(state + extras)


def demo(arguments: "list[str]") -> int:
    install()
    return python("-m", "tjlc", "reproduce", "demo", *arguments, cwd=Path.cwd())


def test(arguments: "list[str]") -> int:
    install("[dev]")
    return python("-m", "pytest", "-n", "2", *arguments)


def lint(arguments: "list[str]") -> int:
    install("[dev]")
    statuses = [python("-m", "ruff", "check", *arguments), python("-m", "ruff", "format", "--check"), check_types()]
    return int(any(statuses))


def generate(what: str) -> int:
    install("[dev]")
    return python("-m", "generate", what, cwd=ROOT / "docs")


def gaps(arguments: "list[str]") -> int:
    install()
    return python("-P", ROOT / "docs" / "generate" / "gaps.py", *arguments, cwd=Path.cwd())


def seal(arguments: "list[str]") -> int:
    install()
    return python("-c", "from tjlc.base.edits import seal; seal()")


def check_types() -> int:
    """Run mypy on a copy of the source laid out as it is installed: mypy does not follow setuptools' `package-dir`."""
    import tomllib

    settings = ROOT / "pyproject.toml"
    folders = tomllib.loads(settings.read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path(scratch)
        for package, folder in sorted((folders | {"generate": "docs/generate"}).items()):
            shutil.copytree(ROOT / folder, tree.joinpath(*package.split(".")), ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(__file__, tree)
        return python("-m", "mypy", "--config-file", settings, "--cache-dir", ROOT / ".mypy_cache", ".", cwd=tree)


def main(words: "list[str]") -> int:
    if sys.version_info[:2] < OLDEST:
        sys.exit(
            "tjlc needs Python 3.11 or later, and this is " + sys.version.split()[0] + ". "
            "Run this with a newer one, for example `python3.12 tasks.py` or, on Windows, `py -3.12 tasks.py`."
        )
    tasks = {"demo": demo, "test": test, "lint": lint, "gaps": gaps, "seal": seal}
    if not words or words[0] not in (*tasks, "docs", "pages", "factors"):
        print(__doc__)
        return 0 if words in (["-h"], ["--help"]) else 2
    try:
        return tasks[words[0]](words[1:]) if words[0] in tasks else generate(words[0])
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
