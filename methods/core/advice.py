"""Warn, before a solve, of gaps or data that are beyond the method."""

import warnings
from collections.abc import Iterator

import numpy as np

from tjlc.base.errors import TjlcWarning
from tjlc.base.wording import option
from tjlc.methods.core.base import Difficulty, Method
from tjlc.methods.core.gap_shapes import empty_slices, layers
from tjlc.methods.core.shapes import Axes, channel_mode
from tjlc.methods.core.units import find_units


def advise(values: np.ndarray, mask: np.ndarray, method: Method, axes: Axes) -> None:
    """One warning for each difficulty that the method does not declare in `copes_with`."""
    if mask.all():
        return
    found = list(dict.fromkeys(_difficult_gaps(mask, axes)))
    if "units" not in method.copes_with:
        found += _mixed_units(values, mask)
    for difficulty, message in found:
        warn_unless_it_copes(method, difficulty, message)


def warn_unless_it_copes(method: Method, difficulty: Difficulty, message: str) -> None:
    """Give the message, with the advice to use `auto`, if the difficulty is beyond the method."""
    if difficulty not in method.copes_with:
        cure = option("method", "auto", '"auto"')
        warnings.warn(f"{message} The method auto is made for this: give {cure}.", TjlcWarning, stacklevel=4)


def _difficult_gaps(mask: np.ndarray, axes: Axes) -> Iterator[tuple[Difficulty, str]]:
    for axis, slices in enumerate(empty_slices(mask)):
        empty = np.flatnonzero(slices)
        if empty.size:
            named = ", ".join(map(str, empty[:10])) + (f" and {empty.size - 10} more" if empty.size > 10 else "")
            yield (
                "slices",
                f"no entry is observed in slice {named} along axis {axis} (counting from 0). "
                "Low rank alone cannot recover a whole slice: do not trust the values there.",
            )
    picture = [axis for axis in range(mask.ndim) if axis != channel_mode(axes)][:2]
    for layer in layers(mask):
        if layer.is_slices():
            continue
        if lines := [axis for axis in layer.through if axis in picture]:
            yield "stripes", f"gaps run the whole length of axis {lines[0]}. Low rank alone often fills stripes poorly."
        elif layer.clustered_axes():
            yield "holes", "the gaps form holes or bands. Low rank alone often fills those poorly."


def _mixed_units(values: np.ndarray, mask: np.ndarray) -> Iterator[tuple[Difficulty, str]]:
    observed = np.zeros(mask.shape)
    observed[mask] = values
    for axis in find_units(observed, mask).axes:
        what = "columns" if (axis, mask.ndim) == (1, 2) else f"slices along axis {axis}"
        yield "units", f"the {what} seem to be in different units. On one scale, the smaller ones are filled poorly."
