"""Each pass reads a guide from the estimate, predicts every block, and moves the estimate towards the prediction."""

import math

import numpy as np

from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import kind_of
from tjlc.methods.diagnostics.field import from_field, to_field
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.local_kriging.blocks import Samples, predict
from tjlc.methods.local_kriging.guide import read_guide
from tjlc.methods.local_kriging.settings import SETTINGS, Settings

_MOST_CHANNELS = 40  # More are refined in groups, because a block's covariance grows as their square.
# Each pass has its own grid of blocks, so that their seams average out.
_SHIFTS = [(0, 0, 0), (2, 2, 2), (1, 3, 1), (3, 1, 3), (0, 2, 3), (2, 0, 1), (1, 1, 2), (3, 3, 0)]


def refine(estimate: np.ndarray, problem: Problem, pool: Pool, settings: Settings | None = None) -> np.ndarray:
    """Return an estimate in float32, which is better if the tensor is smooth along up to three spatial modes."""
    shape = problem.axes
    settings = settings or SETTINGS[kind_of(shape)]
    field, values, known = (to_field(array, shape) for array in (estimate, problem.observed, problem.mask))
    groups = math.ceil(field.shape[3] / _MOST_CHANNELS)
    parts = zip(*(np.array_split(array, groups, axis=3) for array in (field, values, known)), strict=True)
    refined = np.concatenate([_refine_field(x, data, seen, settings, pool) for x, data, seen in parts], axis=3)
    return from_field(refined, shape)


def _refine_field(
    estimate: np.ndarray, observed: np.ndarray, mask: np.ndarray, settings: Settings, pool: Pool
) -> np.ndarray:
    field, samples = np.array(estimate, np.float32, order="C"), Samples.of(observed.astype(np.float32), mask)
    n, dimensions = min(settings.neighbours, len(samples.values)), sum(side > 1 for side in field.shape[:3])
    if n == 0 or dimensions == 0:
        return field
    volume = 1.2 * n * math.prod(field.shape[:3]) / len(samples.values)
    radius = (volume / (dimensions + 1.1)) ** (1 / dimensions)  # A ball of this radius should hold them.
    constants = np.array([settings.smoothness, settings.roughness, settings.noise], np.float32)
    for shift in _SHIFTS[: settings.passes]:
        guide = read_guide(field, shift, settings, pool)
        if guide is None:
            break
        prediction = field.copy()
        pool.split(
            "decompositions", predict, len(guide.corners), 32 * n, samples, guide, n, radius, constants, prediction
        )
        field += np.float32(settings.step) * (prediction - field)
        np.clip(field, samples.values.min(), samples.values.max(), out=field)
        field[mask] = samples.values
    return field
