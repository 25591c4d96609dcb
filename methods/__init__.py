"""The completion methods: one file each, over one loop (`loop`) and one kernel (`kernel`)."""

# ruff: noqa: F401  (importing a method's file registers it)
from tjlc.methods import bemcp, factorisations, ftnn, halrtc, lrtctv, pstnn, tctv, tjlc, tjlc_plus, tnn, wstnn
from tjlc.methods.base import METHODS, Method, Problem, Step, resolve
from tjlc.methods.completion import complete
from tjlc.methods.joint import joint_rank, lc_norm, lc_prox
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.pool import available_cores
from tjlc.methods.loop import Progress, Result

__all__ = [
    "METHODS",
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
]
