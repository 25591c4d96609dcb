"""PSTNN: Jiang, Huang, Zhao and Deng, J. Comput. Appl. Math. 372, 2020."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy.fft

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.methods.core.consensus import Consensus, schedule
from tjlc.methods.core.loop import Step, watched
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import (
    FIRST_PENALTY_RANGE,
    Growth,
    Init,
    Interval,
    Positive,
    Whole,
    check_count,
)
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, merged
from tjlc.methods.core.solver import solve
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import Nuclear
from tjlc.methods.tnn import TNN


def rank_rule(tensor: np.ndarray, cut: float) -> tuple[int, ...]:
    """For each Fourier slice, how many singular values exceed `cut` times the largest of slice 0.

    The authors apply their rule to the ground truth. A result that used it so must say so.
    """
    length = merged(tensor.shape)[2]
    spectrum = scipy.fft.rfft(tensor.reshape(merged(tensor.shape)), axis=2)
    sigma = np.linalg.svd(spectrum.transpose(2, 0, 1), compute_uv=False)
    counts = (sigma > cut * sigma[0, 0]).sum(axis=1)
    return tuple(int(counts[min(k, length - k)]) for k in range(length))


@dataclass(frozen=True, kw_only=True)
class PSTNN(Method):
    """Minimise the tubal nuclear norm, but spare the `keep[k]` largest singular values of Fourier slice k.

    Args:
        keep: One count for each Fourier slice. Without it, an experiment takes the counts from the complete tensor and
            says so, and `tjlc.complete` takes them from a first completion by TNN.
        cut: Where `keep` is not given, the singular values above this share of slice 0's largest are spared.
        beta: The first ADMM penalty.
        rho: The factor by which the ADMM penalty grows in each iteration.
        init: Whether the gaps start at "zero" or at the "mean" of the observed entries.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "pstnn", keep=[1] * 6)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "pstnn"
    label: ClassVar[str] = "PSTNN"
    revision: ClassVar[int] = 2
    three_way: ClassVar[bool] = True
    search_space: ClassVar = {"cut": Interval(0.005, 0.5, log=True), "rho": (1.1, 1.2), "beta": FIRST_PENALTY_RANGE}

    keep: tuple[Whole, ...] | None = None
    cut: Positive = 0.1
    beta: Positive = 1e-3
    rho: Growth = 1.2
    init: Init = "mean"

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        rows, columns, length = problem.shape
        keep = np.array(self.keep or self._estimate_keep(problem, kernel))
        penalised = np.arange(min(rows, columns)) >= keep[: length // 2 + 1, None]
        admm = Consensus(problem, kernel, [kernel.unfolding(problem.shape, 0, 1)], [1], self.init)
        for beta, growth in schedule(self.beta, self.rho):
            yield admm.step(Nuclear(penalised / beta), growth)

    def _estimate_keep(self, problem: Problem, kernel: Kernel) -> tuple[int, ...]:
        problem.notes.append("PSTNN's keep was not given, so it was estimated from a first completion by TNN.")
        warnings.warn(problem.notes[-1], TjlcWarning, stacklevel=2)
        with watched(None):
            return rank_rule(solve(TNN(beta=1e-2, rho=1.1, max_iter=500), problem, kernel).x, self.cut)

    def truth_rule(self) -> Callable[[np.ndarray], dict[str, Any]] | None:
        if self.keep is not None:
            return None
        return lambda truth: {"keep": rank_rule(truth, self.cut)}

    def check(self, shape: Shape) -> None:
        if self.keep is not None:
            check_count("keep", self.keep, merged(shape)[2], "Fourier slice")
            if self.keep[1:] != self.keep[:0:-1]:
                raise TjlcError("keep must be in FFT order, with keep[k] equal to keep[n3 - k], for a real result.")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(cut=(0.1, 0.3, 3))
