"""The one loop under every method. It owns stopping, history, timing and the callback."""

import dataclasses
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tjlc.errors import TjlcError
from tjlc.methods.base import Method, Problem, Step, merged
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.exact import DIVERGED

_AGREEMENT = 1e-2


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each iteration."""

    iteration: int
    max_iter: int
    change: float
    residual: float


@dataclass(frozen=True)
class Result:
    """A completed tensor, and how the solver came to it."""

    tensor: np.ndarray
    converged: bool
    history: dict[str, list[float]]
    """For each iteration: `change` (‖X⁺ − X‖/‖X‖, not squared), `residual` and the `seconds` so far."""
    method: Method
    """The method, with every parameter filled in."""
    notes: tuple[str, ...] = ()

    @property
    def iterations(self) -> int:
        return len(self.history["change"])

    @property
    def seconds(self) -> float:
        """The solver's time, without the callback's."""
        return self.history["seconds"][-1] if self.iterations else 0.0


Callback = Callable[[Progress], object]


def new_history() -> dict[str, list[float]]:
    return {"change": [], "residual": [], "seconds": []}


def settled(step: Step, problem: Problem, tol: float) -> bool:
    """The stopping rule.

    A small change alone proves nothing: X also stands still while the threshold kills every singular value, or spares
    them all. So the terms must agree with X, and the gaps must have left the value that they started from.
    """
    if not ((step.change if step.criterion is None else step.criterion) < tol and step.residual < _AGREEMENT):
        return False
    gaps, known = step.x[~problem.mask], problem.observed[problem.mask]
    moved = min(np.abs(gaps).mean(), np.abs(gaps - known.mean()).mean())
    return bool(moved > _AGREEMENT * np.abs(known - known.mean()).mean())


def solve(method: Method, problem: Problem, kernel: Kernel, callback: Callback | None = None) -> Result:
    """Run a resolved method until it settles or reaches its limit. The tensor is in the kernel's dtype."""
    shape = problem.shape
    if method.three_way:
        observed, mask = problem.observed.reshape(merged(shape)), problem.mask.reshape(merged(shape))
        problem = dataclasses.replace(problem, observed=observed, mask=mask)
    history, x, converged = new_history(), problem.observed, False
    origin = time.perf_counter()
    for iteration, step in enumerate(method.steps(problem, kernel), 1):
        if not math.isfinite(step.change):
            raise TjlcError(f"{method.label} failed at iteration {iteration}: {DIVERGED}")
        x, converged = step.x, settled(step, problem, method.tol)
        now = time.perf_counter()
        for key, value in zip(history, (step.change, step.residual, now - origin), strict=True):
            history[key].append(float(value))
        if callback is not None:
            callback(Progress(iteration, method.max_iter, step.change, step.residual))
            origin += time.perf_counter() - now
        if converged or iteration == method.max_iter:
            break
    x = method.finish(x, problem, kernel)
    if history["seconds"]:
        history["seconds"][-1] = time.perf_counter() - origin
    if not np.isfinite(x).all():
        raise TjlcError(f"{method.label} failed: {DIVERGED}")
    tensor = np.where(problem.mask, problem.observed, x).reshape(shape)
    return Result(tensor, converged, history, method, tuple(problem.notes))
