"""The completion methods: one file each, over what they share (`core`) and one numerical kernel (`kernel`)."""

from typing import Any

import tjlc as _package
from tjlc.base.discovery import modules_in
from tjlc.methods.core.base import METHODS, Method, resolve
from tjlc.methods.core.joint import joint_rank, lc_norm, lc_prox
from tjlc.methods.core.loop import Progress, Step
from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.core.solver import Result, solve
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.threads import available_cores

__all__ = [
    "METHODS",
    "Estimate",
    "Kernel",
    "Method",
    "Problem",
    "Progress",
    "Result",
    "Step",
    "available_cores",
    "complete",
    "joint_rank",
    "lc_norm",
    "lc_prox",
    "resolve",
    "solve",
]

modules_in(__name__)  # Importing a method's file registers it.


def __getattr__(name: str) -> Any:
    # `tjlc.methods.complete` is a released name for `tjlc.complete`, which lies in a higher layer.
    if name != "complete":
        raise AttributeError(f"module 'tjlc.methods' has no attribute {name!r}")
    return _package.complete
