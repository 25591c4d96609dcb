"""Warn, before a solve, of gaps or data that are beyond the method."""

import warnings
from collections.abc import Iterator

import numpy as np

from tjlc.base.errors import TjlcWarning
from tjlc.base.wording import option
from tjlc.methods.core.base import Difficulty, Method
from tjlc.methods.core.gap_shapes import layers
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Axes, channel_mode, other_axes
from tjlc.methods.core.units import variable_axes

_REPEATS = 3  # A column counts as two classes if each of its two values occurs at least this often.


def advise(
    values: np.ndarray, mask: np.ndarray, kept: np.ndarray | None, method: Method, axes: Axes, named: int | None
) -> None:
    """Give one warning for each difficulty that the method does not declare in `copes_with`.

    Also warn of the variables that no method fills as the user would expect. `kept` marks the gaps that stay empty,
    and `named` is the axis along which the data names its variables, if it does.
    """
    observed = np.zeros(mask.shape)
    observed[mask] = values
    problem = Problem(observed, mask, roles=axes.roles, kept=kept)
    if not problem.wanted.any():
        return
    unit_axes = problem.units().axes
    for difficulty, message in dict.fromkeys(_difficult_gaps(problem)):
        warn_unless_it_copes(method, difficulty, message)
    for axis in unit_axes:
        what = "columns" if (axis, mask.ndim) == (1, 2) else f"slices along axis {axis}"
        message = f"the {what} seem to be in different units. On one scale, the smaller ones are filled poorly."
        warn_unless_it_copes(method, "units", message)
    unordered = [axis for axis, role in enumerate(axes.roles) if axis == named or (role == "sample" and len(axes) > 2)]
    for axis in sorted({*variable_axes(axes, unit_axes), *unordered}):
        for message in _odd_variables(problem, axis, method):
            warnings.warn(message, TjlcWarning, stacklevel=3)


def warn_unless_it_copes(method: Method, difficulty: Difficulty, message: str) -> None:
    """Give the message, with the advice to use `auto`, if the difficulty is beyond the method."""
    if difficulty not in method.copes_with:
        cure = option("method", "auto", '"auto"')
        warnings.warn(f"{message} The method auto is made for this: give {cure}.", TjlcWarning, stacklevel=4)


def _difficult_gaps(problem: Problem) -> Iterator[tuple[Difficulty, str]]:
    for axis in range(problem.mask.ndim):
        if (empty := _never_observed(problem, axis)).size:
            yield (
                "slices",
                f"no entry is observed in slice {listed(empty)} along axis {axis} (counting from 0). "
                "Low rank alone cannot recover a whole slice: do not trust the values there.",
            )
    picture = [axis for axis in range(problem.mask.ndim) if axis != channel_mode(problem.axes)][:2]
    for layer in layers(problem.mask, problem.kept):
        if layer.is_slices():
            continue
        if lines := [axis for axis in layer.through if axis in picture]:
            yield "stripes", f"gaps run the whole length of axis {lines[0]}. Low rank alone often fills stripes poorly."
        elif layer.clustered_axes():
            yield "holes", "the gaps form holes or bands. Low rank alone often fills those poorly."


def _odd_variables(problem: Problem, axis: int, method: Method) -> Iterator[str]:
    called = "column {}" if (axis, problem.mask.ndim) == (1, 2) else f"slice {{}} along axis {axis}"
    # Any other method has had the warning about empty slices.
    if "slices" in method.copes_with and (empty := _never_observed(problem, axis)).size:
        yield (
            f"{called.format(listed(empty))} (counting from 0) is never observed. Its values are only a guess from "
            "the others, and may not even be in the right units. Drop it, or do not trust them."
        )
    others = other_axes(problem.mask.ndim, [axis])
    data = np.where(problem.mask, problem.observed, np.nan)
    lows, highs = ((data == end.reduce(data, others, keepdims=True)).sum(others) for end in (np.fmin, np.fmax))
    two_valued = (lows + highs == problem.mask.sum(others)) & (np.minimum(lows, highs) >= _REPEATS)
    if (classes := np.flatnonzero(two_valued & problem.wanted.any(others))).size:
        yield (
            f"{called.format(listed(classes))} (counting from 0) has only two values. Its gaps are filled as numbers, "
            "so most fills are neither of the two. If they are classes, round each fill to the nearer one."
        )


def _never_observed(problem: Problem, axis: int) -> np.ndarray:
    """Return the numbers of the slices that have gaps to fill and no observed entry."""
    others = other_axes(problem.mask.ndim, [axis])
    return np.flatnonzero(~problem.mask.any(others) & problem.wanted.any(others))


def listed(numbers: np.ndarray) -> str:
    """Return the first few numbers as text, with a count of the rest."""
    return ", ".join(map(str, numbers[:10])) + (f" and {numbers.size - 10} more" if numbers.size > 10 else "")
