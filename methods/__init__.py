"""The completion methods: one file each, over what they share (`core`) and one numerical kernel (`kernel`)."""

from tjlc.base.discovery import modules_in
from tjlc.methods.core.consensus import Consensus, schedule
from tjlc.methods.core.joint import joint_rank, lc_norm, lc_prox
from tjlc.methods.core.loop import Progress, Step
from tjlc.methods.core.method import METHODS, Method
from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.core.proximal import ScalarPenalty
from tjlc.methods.core.resolving import resolve
from tjlc.methods.core.solver import Result, solve
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear
from tjlc.methods.kernel.threads import available_cores

__all__ = [
    "METHODS",
    "Consensus",
    "Estimate",
    "Kernel",
    "Method",
    "Nuclear",
    "Problem",
    "Progress",
    "Result",
    "ScalarPenalty",
    "Step",
    "available_cores",
    "joint_rank",
    "lc_norm",
    "lc_prox",
    "resolve",
    "schedule",
    "solve",
]

modules_in(__name__)  # Importing a method's file registers it.
