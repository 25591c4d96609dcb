"""The members of the blend, in stages. Each stage is guided by the blend of those before it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from tjlc.methods.blend.gaussian import gaussian_process
from tjlc.methods.blend.patches import regress_patches
from tjlc.methods.core.base import resolve
from tjlc.methods.core.gaps import empty_slices
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.solver import solve
from tjlc.methods.kernel import Kernel
from tjlc.methods.kriging import refine

LARGE = 400_000  # entries, from which time is saved at a small cost in accuracy


class Job(NamedTuple):
    """What a member works on. The data is on a scale of 0..1."""

    problem: Problem
    guide: np.ndarray
    kernel: Kernel
    max_iter: int
    """A limit for any member that iterates."""


@dataclass(frozen=True)
class Member:
    name: str
    fill: Callable[[Job], np.ndarray]
    slow: bool = False
    """Whether its estimate from the trial is kept, if its weight is too small to be worth a second solve."""
    low_rank: bool = False
    """Whether it is left out where most gaps are empty slices."""
    steered: bool = False
    """Whether its guide only steers it. Then its last run is guided by the trial's whole blend, the best at hand."""


def _solved(job: Job, method: str, limit: int, **parameters: Any) -> np.ndarray:
    chosen = resolve(method, job.problem.axes, max_iter=min(limit, job.max_iter), **parameters)
    return solve(chosen, job.problem, job.kernel).x


def _spline(job: Job, order: int) -> np.ndarray:
    return _solved(job, "spline", 60 if job.guide.size > LARGE else 200, order=order)


def _low_rank(job: Job, method: str, limit: int, **parameters: Any) -> np.ndarray:
    """Low rank says nothing about an empty slice, so the guide stays there."""
    empty = reduce(np.logical_or, empty_slices(job.problem.mask))
    return np.where(empty, job.guide, _solved(job, method, limit, **parameters))


def _gaussian_process(job: Job) -> np.ndarray:
    rounds = int(np.clip(600_000 / job.guide.size, 2, 12))
    return gaussian_process(job.guide, job.problem, min(rounds, job.max_iter))


def _kriging(job: Job) -> np.ndarray:
    return refine(job.guide, job.problem, job.kernel.pool)


def _patches(job: Job) -> np.ndarray:
    passes = 3 if job.problem.mask.mean() < 0.3 else 2
    return regress_patches(job.guide, job.problem, job.kernel.pool, min(passes, job.max_iter))


STAGES = (
    tuple(Member(f"spline {order}", partial(_spline, order=order)) for order in (1, 2, 3)),
    (
        Member("TJLC", partial(_low_rank, method="tjlc", limit=200), slow=True, low_rank=True),
        Member("Gaussian process", _gaussian_process, slow=True),
        Member("TNN", partial(_low_rank, method="tnn", limit=70, rho=1.2), slow=True, low_rank=True),
    ),
    (Member("kriging", _kriging, steered=True),),
    (Member("patches", _patches),),
)
