"""Find what makes gaps or data too difficult for low rank alone, and say it in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from tjlc.methods.core.method import Difficulty
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import channel_mode
from tjlc.methods.diagnostics.gap_shapes import layers


def difficulties(
    problem: Problem, empty: Sequence[np.ndarray], unit_axes: Sequence[int]
) -> Iterator[tuple[Difficulty, str]]:
    """Yield each difficulty with its cause. `empty` marks the wholly missing slices along each axis."""
    for axis in unit_axes:
        what = "columns" if (axis, problem.mask.ndim) == (1, 2) else f"slices along axis {axis}"
        yield "units", f"the {what} seem to be in different units"
    for axis, slices in enumerate(empty):
        if slices.any():
            yield "slices", f"no entry is observed in slice {listed(np.flatnonzero(slices))} along axis {axis} (from 0)"
    picture = [axis for axis in range(problem.mask.ndim) if axis != channel_mode(problem.axes)][:2]
    for layer in layers(problem.mask, problem.kept) if problem.wanted.any() else ():
        if layer.is_slices():
            continue
        if lines := [axis for axis in layer.through if axis in picture]:
            yield "stripes", f"the gaps form stripes along the whole of axis {lines[0]}"
        elif layer.clustered_axes():
            yield "holes", "the gaps form holes or bands"


def listed(numbers: np.ndarray) -> str:
    """Return the first few numbers as text, with a count of the rest."""
    return ", ".join(map(str, numbers[:10])) + (f" and {numbers.size - 10} more" if numbers.size > 10 else "")
