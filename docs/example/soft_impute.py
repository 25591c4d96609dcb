"""A method from outside the package: shrink the longest mode's unfolding, refill the gaps, lower the threshold."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tjlc.methods import Kernel, Method, Problem, Step


@dataclass(frozen=True, kw_only=True)
class SoftImpute(Method):
    name = "soft_impute"
    label = "Soft-Impute"

    threshold: float = 10.0
    decay: float = 0.9

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        mode = int(np.argmax(problem.shape))
        shrink = kernel.unfolding(problem.shape, mode, mode)
        x, low_rank, threshold = problem.start("mean"), np.empty_like(problem.observed), self.threshold
        while True:
            shrink(x, lambda sigma, t=threshold: np.maximum(sigma - t, 0), low_rank)
            x, old = np.where(problem.mask, problem.observed, low_rank), x
            yield Step.between(old, x, residual=np.linalg.norm(x - low_rank) / np.linalg.norm(x))
            threshold *= self.decay
