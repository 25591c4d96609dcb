"""The completion methods: one file each, over what they share (`core`) and one numerical kernel (`kernel`)."""

import sys
from typing import TYPE_CHECKING, Any

# ruff: noqa: F401  (importing a method's file registers it)
from tjlc.methods import (
    auto,
    bemcp,
    cp,
    ftnn,
    halrtc,
    lrtctv,
    pstnn,
    spline,
    spline_kriging,
    tctv,
    tjlc,
    tjlc_plus,
    tnn,
    tucker,
    wstnn,
)
from tjlc.methods.core.base import METHODS, Method, resolve
from tjlc.methods.core.joint import joint_rank, lc_norm, lc_prox
from tjlc.methods.core.loop import Progress, Step
from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.core.solver import Result, solve
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.threads import available_cores

if TYPE_CHECKING:
    from tjlc.api import complete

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

# A user's method that began as a copy of a built-in one may import these as `tjlc.methods.base` and so on.
for _name in ("base", "consensus", "joint", "loop", "parameters", "shapes"):
    sys.modules[f"{__name__}.{_name}"] = sys.modules[f"{__name__}.core.{_name}"]


def __getattr__(name: str) -> Any:
    if name != "complete":
        raise AttributeError(f"module 'tjlc.methods' has no attribute {name!r}")
    from tjlc.api import complete  # `tjlc.api` imports this package, so it cannot be imported above

    return complete
