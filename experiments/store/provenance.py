"""What made a record: versions, commit, kernel, BLAS and processor. Never a path or a host name."""

import hashlib
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

from tjlc import methods
from tjlc.experiments.store.records import Provenance

_PACKAGES = ("tjlc", "numpy", "scipy", "numba", "scikit-image", "tensorly")


def checkout_commit() -> str | None:
    checkout = Path(__file__).resolve().parents[2]
    if not (checkout / ".git").exists():
        return None
    with suppress(OSError, subprocess.SubprocessError):
        git = ["git", "--no-optional-locks", "-C", str(checkout)]
        head, edits = (
            subprocess.run([*git, *words], capture_output=True, text=True, check=True, timeout=30).stdout.strip()
            for words in (["rev-parse", "--short=12", "HEAD"], ["status", "--porcelain", "--untracked-files=no"])
        )
        return f"{head}-dirty" if edits else head
    return None


def _kernel_version() -> str:
    folder = Path(methods.__file__).parent
    sources = sorted([*folder.glob("kernel/*.py"), *folder.glob("*_operators.py")])
    return hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).hexdigest()[:12]


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


@cache
def provenance() -> Provenance:
    libraries = [library for library in threadpool_info() if library["user_api"] == "blas"]
    return Provenance(
        versions={"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        commit=checkout_commit(),
        kernel=_kernel_version(),
        blas=sorted({f"{library['internal_api']} {library['version']}" for library in libraries}),
        system=f"{platform.system()} {platform.machine()}",
        cpu=_processor(),
    )
