"""Time several solves in this process. They take turns by the iteration, and so meet the same machine."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tjlc.methods import Kernel, Method, Problem
from tjlc.methods.core.loop import settled
from tjlc.methods.kernel.transforms import Shrink, Transform


@dataclass(frozen=True)
class Plain(Kernel):
    """A kernel that is given every penalty as a plain function, and so knows nothing of its cutoff."""

    def unfolding(self, shape: tuple[int, ...], p: int, q: int, transform: Transform = "dft") -> Shrink:
        shrink = super().unfolding(shape, p, q, transform)
        return lambda tensor, penalty, out: shrink(tensor, lambda sigma: penalty(sigma), out)


def users_log(sigma: np.ndarray, gamma: float = 1.0) -> np.ndarray:
    """The log penalty, as a user would write it."""
    return gamma * np.log(1 + sigma / gamma)


def seconds_in_turns(solves: Sequence[tuple[Method, Kernel]], problem: Problem) -> tuple[list[float], int]:
    """Return the processor time of each solve over as many iterations as the first takes, and that number."""
    running, first = [method.steps(problem, kernel) for method, kernel in solves], solves[0][0]
    seconds: list[np.ndarray] = []
    while len(seconds) < first.max_iter:
        times, steps = [time.thread_time()], []
        for each in running:
            steps.append(next(each))
            times.append(time.thread_time())
        seconds.append(np.diff(times))
        if settled(steps[0], problem, first.tol):
            break
    return np.sum(seconds, axis=0).tolist(), len(seconds)
