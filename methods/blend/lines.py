"""Interpolate along one axis in its true coordinates. The other members take all steps to be even."""

import numpy as np

from tjlc.methods.core.problem import Problem

_BLOCK = 2**20  # Fibres are interpolated in blocks of about this many entries, which bounds the memory.


def straight_lines(problem: Problem, axis: int, fallback: np.ndarray) -> np.ndarray:
    """Join the observed entries of each fibre by straight lines. A fibre that has none takes `fallback`."""
    return _by_blocks(problem, axis, fallback, cubic=False)


def cubic_curves(problem: Problem, axis: int, fallback: np.ndarray) -> np.ndarray:
    """Join them by cubic pieces, whose slope at an entry is that of the parabola through it and its neighbours."""
    return _by_blocks(problem, axis, fallback, cubic=True)


def _by_blocks(problem: Problem, axis: int, fallback: np.ndarray, cubic: bool) -> np.ndarray:
    length = problem.shape[axis]
    along = problem.positions.get(axis, np.arange(length))
    observed, mask, result = (
        np.moveaxis(x, axis, -1).reshape(-1, length) for x in (problem.observed, problem.mask, fallback)
    )
    result, step = result.copy(), max(_BLOCK // length, 1)
    for start in range(0, len(result), step):
        rows = start + np.flatnonzero(mask[start : start + step].any(axis=1))
        result[rows] = _interpolate(observed[rows].astype(np.float64), mask[rows], along, cubic)
    return np.ascontiguousarray(np.moveaxis(result.reshape(np.moveaxis(fallback, axis, -1).shape), -1, axis))


def _interpolate(values: np.ndarray, mask: np.ndarray, along: np.ndarray, cubic: bool) -> np.ndarray:
    """Interpolate each row. Beyond its first and last observed entries it stays level."""
    length, places = len(along), np.arange(len(along))
    before = np.maximum.accumulate(np.where(mask, places, -1), axis=1)
    after = np.minimum.accumulate(np.where(mask, places, length)[:, ::-1], axis=1)[:, ::-1]
    before, after = np.where(before < 0, after, before), np.where(after == length, before, after)

    def at(array: np.ndarray, index: np.ndarray) -> np.ndarray:
        return np.take_along_axis(array, index, axis=1)

    def chord(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        width = along[last] - along[first]
        return width, (at(values, last) - at(values, first)) / np.where(width > 0, width, np.inf)

    width, slope = chord(before, after)
    offset = np.clip(along - along[before], 0, width)
    line = at(values, before) + slope * offset
    if not cubic:
        return line
    # Each end's slope departs from the chord's by what the next chord on that side says of the curvature.
    left_width, left = chord(at(before, np.maximum(before - 1, 0)), before)
    right_width, right = chord(after, at(after, np.minimum(after + 1, length - 1)))
    bends = [
        np.where(other_width > 0, sign * (other - slope), 0) / np.where(width > 0, other_width + width, np.inf)
        for other_width, other, sign in ((left_width, left, 1), (right_width, right, -1))
    ]
    share = offset / np.where(width > 0, width, np.inf)
    return line + offset * (width - offset) * ((1 - share) * bends[0] + share * bends[1])
