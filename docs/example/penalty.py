"""A penalty that depends on the position, in the shared ADMM. docs/guides/penalty.md explains it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from tjlc.methods import Consensus, Kernel, Method, Problem, Step, schedule


def reweighted(sigma: np.ndarray, threshold: float, spared: int) -> np.ndarray:
    """A proximal map that depends on the position: it spares the largest values, and shrinks the smallest most."""
    weights = (np.arange(sigma.shape[1]) >= spared) / (1 + sigma)
    return np.maximum(sigma - threshold * weights, 0)


@dataclass(frozen=True, kw_only=True)
class Reweighted(Method):
    name = "reweighted"

    spared: int = 0
    tau: float = 1e3

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        admm = Consensus.of_unfoldings(problem, kernel, [(0, 2), (1, 2)], weights=[1, 1], transform="dct")
        for rho, growth in schedule(1 / self.tau, 1.1):
            step = admm.step(partial(reweighted, threshold=1 / rho, spared=self.spared), growth)
            yield step.reporting(rank=np.count_nonzero(admm.values[0], axis=1).max())
