"""Low-rank tensor completion via tensor joint rank with logarithmic composite norm, and its peers."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from tjlc.base.errors import TjlcError, TjlcWarning

if TYPE_CHECKING:
    from tjlc.datasets import load, random_mask
    from tjlc.experiments.benchmark import benchmark
    from tjlc.filling.completion import complete
    from tjlc.methods import Method, Result, joint_rank, lc_norm, lc_prox
    from tjlc.metrics import index, score

__version__ = version("tjlc")
__all__ = [
    "Method",
    "Result",
    "TjlcError",
    "TjlcWarning",
    "benchmark",
    "complete",
    "index",
    "joint_rank",
    "lc_norm",
    "lc_prox",
    "load",
    "random_mask",
    "score",
]

_ELSEWHERE = {
    "benchmark": "experiments.benchmark",
    "complete": "filling.completion",
    "index": "metrics.core.index",
    "load": "datasets",
    "random_mask": "datasets",
    "score": "metrics",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `tjlc --help` and `tjlc report` do not wait for the solvers.
    if name not in __all__:
        raise AttributeError(f"module 'tjlc' has no attribute {name!r}")
    return getattr(import_module(f"tjlc.{_ELSEWHERE.get(name, 'methods')}"), name)


def __dir__() -> list[str]:
    return __all__
