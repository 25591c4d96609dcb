"""Kriging: TJLC+'s second stage, steered by a spline in place of TJLC."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel import Kernel
from tjlc.methods.kriging import refine
from tjlc.methods.spline import Spline


@dataclass(frozen=True, kw_only=True)
class Kriging(Spline):
    """Takes the spline's parameters, for its start. The history is the spline's."""

    name: ClassVar[str] = "kriging"
    label: ClassVar[str] = "Kriging"

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        return refine(x, problem, kernel.pool)
