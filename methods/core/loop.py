"""The one loop under every iterative method. It owns stopping, history, the clock and the callback."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.methods.core.problem import Estimate, History, Problem, new_history
from tjlc.methods.kernel.exact import DIVERGED

_AGREEMENT = 1e-2
_RESERVED = (*new_history(), "psnr")


def ratio(norm: Any, reference: Any) -> float:
    """`norm / reference`, or `norm` itself where there is nothing to refer it to."""
    return float(norm) / (float(reference) or 1.0)


@dataclass(frozen=True)
class Step:
    """The outcome of one iteration.

    Attributes:
        x: The new iterate X⁺.
        change: ‖X⁺ − X‖ / ‖X‖.
        residual: How far the method's auxiliary variables are from X, relative to ‖X‖.
        criterion: What to compare with `tol`, if the method's paper stops on something other than `change`.
        quantities: Numbers of the method's own, such as an objective or a rank. The history and the record keep them.

    Examples:
        >>> Step.between(np.array([3.0, 4.0]), np.array([3.0, 5.0])).change
        0.2
    """

    x: np.ndarray
    change: float
    residual: float = 0.0
    criterion: float | None = None
    quantities: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def between(cls, old: np.ndarray, new: np.ndarray, residual: float = 0.0, criterion: float | None = None) -> Self:
        """Return the step from `old` to `new`."""
        return cls(new, ratio(np.linalg.norm(new - old), np.linalg.norm(old)), residual, criterion)

    def reporting(self, **quantities: float) -> Self:
        """Return the same step with these `quantities` too."""
        return replace(self, quantities={**self.quantities, **quantities})


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each iteration.

    Attributes:
        iteration: The iteration's number, from 1.
        max_iter: The iteration limit.
        change: ‖X⁺ − X‖ / ‖X‖.
        residual: How far the method's auxiliary variables are from X, relative to ‖X‖.
        seconds: The solver's time so far.
        tensor: A function that returns a copy of the current estimate, if it is called during the callback.

    Examples:
        >>> _ = tjlc.complete([[1, 2], [3, np.nan]], max_iter=2, tol=0, callback=lambda step: print(step.iteration))
        1
        2
    """

    iteration: int
    max_iter: int
    change: float
    residual: float
    seconds: float = field(default=0.0, compare=False)
    tensor: Callable[[], np.ndarray] | None = field(default=None, compare=False, repr=False)


Callback = Callable[[Progress], object]


class Watch:
    """The clock and the callback of one solve. The clock stands still while the callback runs."""

    def __init__(self, callback: Callback | None = None) -> None:
        self._callback = callback
        self._origin = time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for the enclosed work."""
        seconds = self.seconds()
        try:
            yield
        finally:
            self._origin = time.perf_counter() - seconds

    def tell(self, progress: Progress) -> None:
        if self._callback is not None:
            with self.paused():
                self._callback(progress)


# Kept apart from the problem, because a callback may hold the truth.
_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watched(callback: Callback | None) -> Iterator[Watch]:
    """Loops in this block share one clock and report to `callback`.

    A method made of others puts `watched(None)` round any solve whose iterates are not estimates of its own answer.
    """
    watch = Watch(callback)
    token = _watch.set(watch)
    try:
        yield watch
    finally:
        _watch.reset(token)


def current_watch() -> Watch:
    """That of the innermost `watched` block."""
    return _watch.get() or Watch()


def settled(step: Step, problem: Problem, tol: float) -> bool:
    """The stopping rule.

    A small change alone proves nothing: X also stands still while the threshold kills every singular value, or spares
    them all. So the terms must agree with X, and the gaps must have left the value that they started from.
    """
    criterion = step.change if step.criterion is None else step.criterion
    if not (criterion < tol and step.residual < _AGREEMENT):
        return False
    gaps, known = step.x[~problem.mask], problem.observed[problem.mask]
    moved = min(np.abs(gaps).mean(), np.abs(gaps - known.mean()).mean())
    return bool(moved > _AGREEMENT * np.abs(known - known.mean()).mean())


def _keep(quantities: Mapping[str, float], history: History, label: str) -> None:
    """Add a step's own quantities to the history. One that a step does not report is NaN there."""
    count = len(history["change"])
    for name, value in quantities.items():
        if name in _RESERVED or not (isinstance(name, str) and name.isidentifier()):
            raise TjlcError(f"{label} cannot report {name!r}. Choose one word that is none of {', '.join(_RESERVED)}.")
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
            raise TjlcError(f"{label} reports {name} as {type(value).__name__}. It must be one real number.")
        history.setdefault(name, [math.nan] * (count - 1)).append(float(value))
    for values in history.values():
        values += [math.nan] * (count - len(values))


def iterate(steps: Iterable[Step], problem: Problem, max_iter: int, tol: float, label: str) -> Estimate:
    """Take steps until they settle, end by themselves, or reach `max_iter`. Only the last is not convergence."""
    watch = current_watch()
    history, x = new_history(), problem.observed
    for iteration, step in enumerate(steps, 1):
        if not math.isfinite(step.change):
            raise TjlcError(f"{label} failed at iteration {iteration}: {DIVERGED}")
        x, converged = step.x, settled(step, problem, tol)
        seconds = watch.seconds()
        history["change"].append(float(step.change))
        history["residual"].append(float(step.residual))
        history["seconds"].append(seconds)
        _keep(step.quantities, history, label)
        watch.tell(Progress(iteration, max_iter, step.change, step.residual, seconds, x.copy))
        if converged or iteration == max_iter:
            return Estimate(x, converged, history)
    return Estimate(x, True, history)
