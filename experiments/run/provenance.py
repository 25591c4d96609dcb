"""Describe what makes a record: the versions, commit, kernel, BLAS and processor. It never names a path or a host."""

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

from tjlc import methods
from tjlc.experiments.store.checkout import checkout_commit
from tjlc.experiments.store.records import Provenance

_PACKAGES = ("tjlc", "numpy", "scipy", "numba", "scikit-image", "tensorly")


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
    """Describe this installation and this machine."""
    libraries = [library for library in threadpool_info() if library["user_api"] == "blas"]
    return Provenance(
        versions={"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        commit=checkout_commit(),
        kernel=_kernel_version(),
        blas=sorted({f"{library['internal_api']} {library['version']}" for library in libraries}),
        system=f"{platform.system()} {platform.machine()}",
        cpu=_processor(),
    )
