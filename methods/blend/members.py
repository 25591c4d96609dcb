"""The members of the blend, in stages. Each stage is guided by the blend of those before it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from tjlc.methods.blend.gaussian import gaussian_process
from tjlc.methods.blend.lines import cubic_curves, straight_lines
from tjlc.methods.blend.patches import regress_long_patches, regress_patches
from tjlc.methods.blend.plain import mean_along
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.resolving import resolve
from tjlc.methods.core.shapes import other_axes
from tjlc.methods.core.solver import solve
from tjlc.methods.diagnostics.field import time_axis
from tjlc.methods.diagnostics.gap_shapes import empty_slices
from tjlc.methods.kernel import Kernel
from tjlc.methods.local_kriging import refine

LARGE = 400_000  # entries, from which time is saved at a small cost in accuracy


class Inputs(NamedTuple):
    """What a member works on. The data is on a scale of 0..1."""

    problem: Problem
    guide: np.ndarray
    kernel: Kernel
    max_iter: int
    """A limit for any member that iterates."""


@dataclass(frozen=True)
class Member:
    name: str
    fill: Callable[[Inputs], np.ndarray]
    slow: bool = False
    """Whether its estimate from the trial is kept, if its weight is too small to be worth a second solve."""
    low_rank: bool = False
    """Whether it is left out where most gaps are empty slices."""
    refines: bool = False
    """Whether it gains from a better guide. Its last run is then guided by the whole blend, as in a second round."""


def _solved(inputs: Inputs, method: str, limit: int, **parameters: Any) -> np.ndarray:
    chosen = resolve(method, inputs.problem.axes, max_iter=min(limit, inputs.max_iter), **parameters)
    return solve(chosen, inputs.problem, inputs.kernel).x


def _spline(inputs: Inputs, order: int) -> np.ndarray:
    return _solved(inputs, "spline", 60 if inputs.guide.size > LARGE else 200, order=order)


def _low_rank(inputs: Inputs, method: str, limit: int, **parameters: Any) -> np.ndarray:
    """Low rank says nothing about an empty slice, so the guide stays there."""
    empty = reduce(np.logical_or, empty_slices(inputs.problem.mask))
    return np.where(empty, inputs.guide, _solved(inputs, method, limit, **parameters))


def _gaussian_process(inputs: Inputs) -> np.ndarray:
    rounds = int(np.clip(600_000 / inputs.guide.size, 2, 12))
    return gaussian_process(inputs.guide, inputs.problem, min(rounds, inputs.max_iter))


def _kriging(inputs: Inputs) -> np.ndarray:
    return refine(inputs.guide, inputs.problem, inputs.kernel.pool)


def _patches(inputs: Inputs) -> np.ndarray:
    # In a clip, the time of the third pass is better spent on long patches.
    passes = 3 if inputs.problem.mask.mean() < 0.3 and time_axis(inputs.problem.axes) is None else 2
    return regress_patches(inputs.guide, inputs.problem, inputs.kernel.pool, min(passes, inputs.max_iter))


def _long_patches(inputs: Inputs) -> np.ndarray:
    passes = 2 if inputs.problem.mask.mean() < 0.035 else 1  # With more observed, a pass costs more and gains less.
    return regress_long_patches(inputs.guide, inputs.problem, inputs.kernel.pool, min(passes, inputs.max_iter))


def _interpolated(inputs: Inputs, curve: Callable[..., np.ndarray], axis: int) -> np.ndarray:
    return curve(inputs.problem, axis, inputs.guide)


def _mean(inputs: Inputs, variable_axes: tuple[int, ...]) -> np.ndarray:
    within = other_axes(inputs.guide.ndim, variable_axes)
    return np.broadcast_to(mean_along(inputs.problem, within).astype(inputs.guide.dtype), inputs.guide.shape)


def stages_for(problem: Problem, variable_axes: tuple[int, ...]) -> list[tuple[Member, ...]]:
    """Return the stages that suit the problem.

    For each axis with uneven steps, the first stage gains members that know its coordinates. A clip has a fifth stage.
    """
    curves = {"straight lines": straight_lines, "cubic curves": cubic_curves}
    extra = [
        Member(f"{name} along axis {axis}", partial(_interpolated, curve=curve, axis=axis))
        for axis in problem.positions
        for name, curve in curves.items()
    ]
    stages = [(*STAGES[0], Member("mean", partial(_mean, variable_axes=variable_axes)), *extra), *STAGES[1:]]
    if time_axis(problem.axes) is not None:
        stages.append((Member("long patches", _long_patches, refines=True),))
    return stages


STAGES = (
    tuple(Member(f"spline {order}", partial(_spline, order=order)) for order in (1, 2, 3)),
    (
        Member("TJLC", partial(_low_rank, method="tjlc", limit=200), slow=True, low_rank=True),
        Member("Gaussian process", _gaussian_process, slow=True),
        Member("TNN", partial(_low_rank, method="tnn", limit=70, beta=1e-2, rho=1.2), slow=True, low_rank=True),
    ),
    (Member("kriging", _kriging, refines=True),),
    (Member("patches", _patches, refines=True),),
)
