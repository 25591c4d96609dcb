"""Non-local regression: predict each patch from its own observed entries, as one of a group of similar patches.

The estimate so far supplies each group, with its mean and covariance. A patch then becomes the conditional mean of
that Gaussian, given the data in it, and overlapping patches are averaged.
"""

from typing import NamedTuple

import numpy as np

from tjlc.methods.core.field import from_field, to_field
from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel.blas import ADJOINT, PLAIN, multiply, solve_positive
from tjlc.methods.kernel.jit import compiled
from tjlc.methods.kernel.pool import Pool

_GROUP = 80  # the patches that make a covariance
_PREDICTED = 32  # the most similar of them, which are predicted
_COVER = 10  # a pixel that has this many predictions starts no group of its own
_OWN_WEIGHT = 0.3  # of a patch in the covariance that predicts it; with 1 it would mostly repeat the estimate
_NOISE, _RELATIVE_NOISE = 1e-5, 0.015  # variances: on a scale of 0..1, and as a share of the group's
_FEATURES = 3  # the channel components in which patches are compared


class Search(NamedTuple):
    """Lengths along the field's three spatial axes."""

    size: np.ndarray
    reach: np.ndarray
    """How far from a patch its group is sought."""

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> "Search":
        sides = np.array(shape[:3])
        if sides.min() == 1:  # a picture
            return cls(np.minimum(sides, 5), np.array([12, 12, 12]))
        size = np.array([4, 4, 4])
        if shape[3] > 1:  # a clip, whose shortest axis is taken for time
            size = np.where(np.arange(3) == sides.argmin(), 3, 5)
        return cls(np.minimum(sides, size), np.array([4, 4, 4]))


def regress_patches(guide: np.ndarray, problem: Problem, pool: Pool, passes: int) -> np.ndarray:
    """A better estimate in float32, if the tensor repeats itself. The data must be on a scale of about 0..1."""
    field = np.ascontiguousarray(to_field(guide, problem.axes), np.float32)
    mask, rng = np.ascontiguousarray(to_field(problem.mask, problem.axes)), np.random.default_rng(problem.seed)
    for _ in range(passes):
        field = np.where(mask, field, _one_pass(field, mask, pool, rng))
    return from_field(field, problem.axes)


def _one_pass(field: np.ndarray, mask: np.ndarray, pool: Pool, rng: np.random.Generator) -> np.ndarray:
    search, pixels = Search.of(field.shape), field.reshape(-1, field.shape[3])
    sample = pixels[rng.integers(len(pixels), size=1000)]
    components = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)[2][:_FEATURES]
    features = (pixels @ components.T).reshape(*field.shape[:3], -1)
    lasts = field.shape[:3] - search.size
    starts = [np.union1d(range(0, last, max(1, n // 2)), last) for last, n in zip(lasts, search.size, strict=True)]
    corners = np.stack(np.meshgrid(*starts, indexing="ij"), axis=-1).reshape(-1, 3).astype(np.intp)
    parts = [rng.permutation(part) for part in np.array_split(corners, 2 if field.size < 1e6 else 4)]

    def predict(part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums, weights = np.zeros(field.shape, np.float32), np.zeros(field.shape[:3], np.float32)
        _predict_groups(part, field, features, mask, search, sums, weights)
        return sums, weights

    sums, weights = zip(*pool.map(predict, parts), strict=True)
    return sum(sums, 1e-3 * field) / (np.sum(weights, axis=0) + 1e-3)[..., None]  # an entry in no patch stays


@compiled
def _predict_groups(
    corners: np.ndarray,
    field: np.ndarray,
    features: np.ndarray,
    mask: np.ndarray,
    search: Search,
    sums: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add the predictions of a group round each of `corners` to `sums`, and their weights to `weights`."""
    entries, pixels = _offsets(field.shape, search.size, field.shape[3]), _offsets(field.shape, search.size, 1)
    values, known, flat_sums, flat_weights = field.ravel(), mask.ravel(), sums.ravel(), weights.ravel()
    cover, channels = np.zeros(weights.size, np.int32), field.shape[3]
    for corner in corners:
        first = (corner[0] * field.shape[1] + corner[1]) * field.shape[2] + corner[2]
        if cover[first + pixels[len(pixels) // 2]] >= _COVER or known[first * channels + entries].all():
            continue
        group = _similar(features, corner, search)
        patches, seen = np.empty((len(entries), len(group)), np.float32), np.empty(len(entries), np.bool_)
        mean, variance = np.empty(len(entries), np.float32), 0.0
        for d in range(len(entries)):
            for g in range(len(group)):
                patches[d, g] = values[group[g] * channels + entries[d]]
            mean[d] = patches[d].mean()
            for g in range(len(group)):
                patches[d, g] -= mean[d]
                variance += patches[d, g] ** 2 / patches.size

        gram = multiply(patches, ADJOINT, patches, PLAIN, np.empty((len(group), len(group)), np.float32))
        mixes = np.zeros((min(_PREDICTED, len(group)), len(group)), np.float32)
        for g in range(len(mixes)):
            for d in range(len(entries)):
                seen[d] = known[group[g] * channels + entries[d]]
            if seen.any() and not seen.all():
                mixes[g] = _mix(patches, gram, seen, g, len(group) * (_NOISE + _RELATIVE_NOISE * variance))
        predictions = multiply(mixes, PLAIN, patches, ADJOINT, np.empty((len(mixes), len(entries)), np.float32))
        weight = np.float32(1 / np.sqrt(variance + _NOISE))
        for g in range(len(mixes)):
            for d in range(len(entries)):
                flat_sums[group[g] * channels + entries[d]] += weight * (mean[d] + predictions[g, d])
            for pixel in pixels:
                flat_weights[group[g] + pixel] += weight
                cover[group[g] + pixel] += 1


@compiled
def _offsets(shape: tuple[int, int, int, int], size: np.ndarray, channels: int) -> np.ndarray:
    """How far each entry of a patch lies from its first, in a flat field with this many channels."""
    offsets = np.empty((size[0], size[1], size[2] * channels), np.intp)
    for i, j, k in np.ndindex(offsets.shape):
        offsets[i, j, k] = (i * shape[1] + j) * shape[2] * channels + k
    return offsets.ravel()


@compiled
def _similar(features: np.ndarray, corner: np.ndarray, search: Search) -> np.ndarray:
    """The first pixels of the patches most like that at `corner`: itself, and then the nearest first."""
    rows, columns, depth, count = features.shape
    low = np.maximum(corner - search.reach, 0)
    high = np.minimum(corner + search.reach, np.array([rows, columns, depth]) - search.size) + 1
    flat, first = features.ravel(), (corner[0] * columns + corner[1]) * depth + corner[2]
    places, distances = np.empty((high - low).prod(), np.intp), np.empty((high - low).prod(), np.float32)
    offsets, run, done = _offsets(features.shape, search.size, count), high[2] - low[2], 0
    squares = np.empty(run * count, np.float32)
    own = flat[first * count + offsets].reshape(-1, count)
    tiled = np.empty((len(own), len(squares)), np.float32)  # so that a whole run of patches is compared at once
    for pixel, k in np.ndindex(tiled.shape):
        tiled[pixel, k] = own[pixel, k % count]
    for i in range(low[0], high[0]):
        for j in range(low[1], high[1]):
            start = (i * columns + j) * depth + low[2]
            squares[:] = 0
            for pixel in range(len(tiled)):
                others = flat[start * count + offsets[pixel * count] :]
                for k in range(len(squares)):
                    squares[k] += (others[k] - tiled[pixel, k]) ** 2
            for k in range(run):
                places[done] = start + k
                distances[done] = -1 if start + k == first else squares[k * count : (k + 1) * count].sum()
                done += 1
    near = np.flatnonzero(distances <= np.partition(distances, min(_GROUP, done) - 1)[min(_GROUP, done) - 1])
    return places[near[np.argsort(distances[near])[:_GROUP]]]


@compiled
def _mix(patches: np.ndarray, gram: np.ndarray, seen: np.ndarray, own: int, ridge: float) -> np.ndarray:
    """The ridge regression of column `own` on all the columns of `patches`, over the rows that are `seen`.

    `gram` is patchesᵀ·patches. Of the two equivalent systems, the smaller is solved.
    """
    count, group = np.count_nonzero(seen), patches.shape[1]
    if count <= group:
        rows = patches[np.flatnonzero(seen)]
        target = rows[:, own].copy()
        rows[:, own] *= np.float32(_OWN_WEIGHT)
        system = multiply(rows, PLAIN, rows, ADJOINT, np.empty((count, count), np.float32))
        target = _solve_ridge(system, target, ridge)
        mix = multiply(target.reshape(1, -1), PLAIN, rows, PLAIN, np.empty((1, group), np.float32)).ravel()
    else:
        mostly_seen = 2 * count > len(seen)
        rows = patches[np.flatnonzero(~seen if mostly_seen else seen)]
        system = multiply(rows, ADJOINT, rows, PLAIN, np.empty((group, group), np.float32))
        if mostly_seen:
            system = gram - system
        system[own] *= np.float32(_OWN_WEIGHT)
        target = system[:, own].copy()
        system[:, own] *= np.float32(_OWN_WEIGHT)
        mix = _solve_ridge(system, target, ridge)
    mix[own] *= np.float32(_OWN_WEIGHT)
    return mix


@compiled
def _solve_ridge(system: np.ndarray, target: np.ndarray, ridge: float) -> np.ndarray:
    """(system + ridge·I)⁻¹·target, or zeros if rounding has made it singular. Spoils both arrays."""
    for i in range(len(system)):
        system[i, i] += ridge
    if not solve_positive(system, target):
        target[:] = 0
    return target
