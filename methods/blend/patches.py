"""Non-local regression: predict each patch from its own observed entries, as one of a group of similar patches.

The estimate so far supplies each group, with its mean and covariance. A patch then becomes the conditional mean of
that Gaussian, given the data in it, and overlapping patches are averaged.
"""

from typing import NamedTuple

import numpy as np

from tjlc.methods.core.field import from_field, to_field
from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel.blas import ADJOINT, PLAIN, gemm, solve_positive
from tjlc.methods.kernel.jit import compiled
from tjlc.methods.kernel.pool import Pool

_GROUP = 80  # the patches that make a covariance
_PREDICTED = 32  # the most similar of them, which are predicted
_COVER = 10  # a pixel that has this many predictions starts no group of its own
_OWN_WEIGHT = 0.3  # of a patch in the covariance that predicts it; with 1 it would mostly repeat the estimate
_NOISE, _RELATIVE_NOISE = 1e-5, 0.015  # variances: on a scale of 0..1, and as a share of the group's
_FEATURES = 3  # the channel components in which patches are compared
_REACH = {2: 12, 3: 4}  # how far from a patch its group is sought, along each of this many spatial axes


class Geometry(NamedTuple):
    """Pixels are numbered in C order, and a patch goes by its first. It is made of runs along the last spatial axis."""

    lasts: np.ndarray
    """The last place for a patch, along each axis."""
    strides: np.ndarray
    runs: np.ndarray
    """How far each run starts from the patch's first pixel."""
    length: int
    """Of a run."""
    centre: int
    reach: int

    @classmethod
    def of(cls, sides: np.ndarray, size: np.ndarray) -> "Geometry":
        strides = np.array([sides[1] * sides[2], sides[2], 1])
        runs = np.add.outer(np.arange(size[0]) * strides[0], np.arange(size[1]) * strides[1]).ravel()
        reach = _REACH[3 if sides.min() > 1 else 2]
        return cls(sides - size, strides, runs, int(size[2]), int(size // 2 @ strides), reach)


def regress_patches(guide: np.ndarray, problem: Problem, pool: Pool, passes: int) -> np.ndarray:
    """A better estimate in float32, if the tensor repeats itself. The data must be on a scale of about 0..1."""
    field, mask = to_field(guide, problem.axes), to_field(problem.mask, problem.axes)
    sides, channels = np.array(field.shape[:3]), field.shape[3]
    size = np.minimum(sides, _patch_size(sides, channels))
    geometry, rng = Geometry.of(sides, size), np.random.default_rng(problem.seed)
    steps = np.maximum(size // 2, 1)
    starts = [np.append(np.arange(0, last, step), last) for last, step in zip(geometry.lasts, steps, strict=True)]
    corners = np.stack(np.meshgrid(*starts, indexing="ij"), axis=-1).reshape(-1, 3)
    pixels = np.ascontiguousarray(field.reshape(-1, channels), np.float32)
    known = np.ascontiguousarray(mask.reshape(-1, channels))
    for _ in range(passes):
        pixels = np.where(known, pixels, _one_pass(pixels, known, corners, geometry, pool, rng))
    return from_field(pixels, problem.axes)


def _patch_size(sides: np.ndarray, channels: int) -> np.ndarray:
    if sides.min() == 1:  # a picture
        return np.array([5, 5, 5])
    if channels == 1:  # a volume
        return np.array([4, 4, 4])
    return np.where(np.arange(3) == sides.argmin(), 3, 5)  # a clip, whose shortest axis is taken for time


def _one_pass(
    pixels: np.ndarray, known: np.ndarray, corners: np.ndarray, geometry: Geometry, pool: Pool, rng: np.random.Generator
) -> np.ndarray:
    sample = pixels[rng.integers(len(pixels), size=1000)]
    components = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)[2][:_FEATURES]
    features = np.ascontiguousarray(components @ pixels.T)
    parts = [rng.permutation(part) for part in np.array_split(corners, 2 if pixels.size < 1e6 else 4)]

    def predict(part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums, weights = np.zeros_like(pixels), np.zeros(len(pixels), np.float32)
        _predict_groups(part, pixels.ravel(), features, known.ravel(), geometry, sums.ravel(), weights)
        return sums, weights

    sums, weights = zip(*pool.map(predict, parts), strict=True)
    return sum(sums, 1e-3 * pixels) / (np.sum(weights, axis=0) + 1e-3)[:, None]  # a pixel in no patch stays


@compiled
def _predict_groups(
    corners: np.ndarray,
    values: np.ndarray,
    features: np.ndarray,
    known: np.ndarray,
    geometry: Geometry,
    sums: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add the predictions of a group round each of `corners` to `sums`, and their weights to `weights`."""
    channels, runs, strides = values.size // weights.size, geometry.runs, geometry.strides
    run = geometry.length * channels
    cover, seen = np.zeros(weights.size, np.int32), np.empty(len(runs) * run, np.bool_)
    for corner in corners:
        first = corner[0] * strides[0] + corner[1] * strides[1] + corner[2]
        if cover[first + geometry.centre] >= _COVER or _read(known, first, runs, channels, seen).all():
            continue
        group = _similar(features, corner, geometry)
        patches = np.empty((len(group), len(seen)), np.float32)
        for g in range(len(group)):
            _read(values, group[g], runs, channels, patches[g])
        mean, variance = _centre(patches)
        gram = gemm(patches, PLAIN, patches, ADJOINT, np.empty((len(group), len(group)), np.float32))
        ridge, weight = len(group) * (_NOISE + _RELATIVE_NOISE * variance), np.float32(1 / np.sqrt(variance + _NOISE))

        for g in range(min(_PREDICTED, len(group))):
            if cover[group[g] + geometry.centre] >= 2 * _COVER or _read(known, group[g], runs, channels, seen).all():
                continue
            prediction = _combine(_mix(patches, gram, seen, g, ridge), patches)
            for r in range(len(runs)):
                start = group[g] + runs[r]
                out, own, shared = sums[start * channels :], prediction[r * run :], mean[r * run :]
                for k in range(run):
                    out[k] += weight * (shared[k] + own[k])
                for pixel in range(start, start + geometry.length):
                    weights[pixel] += weight
                    cover[pixel] += 1


@compiled
def _read(flat: np.ndarray, first: int, runs: np.ndarray, channels: int, out: np.ndarray) -> np.ndarray:
    """Copy one patch into `out`."""
    run = len(out) // len(runs)
    for r in range(len(runs)):
        source, target = flat[(first + runs[r]) * channels :], out[r * run :]
        for k in range(run):
            target[k] = source[k]
    return out


@compiled
def _centre(patches: np.ndarray) -> tuple[np.ndarray, float]:
    """Subtract the mean row. Return it, and the mean square of what is left."""
    count, entries = patches.shape
    mean, squares = np.zeros(entries, np.float32), np.float32(0)
    for g in range(count):
        for d in range(entries):
            mean[d] += patches[g, d] * np.float32(1 / count)
    for g in range(count):
        for d in range(entries):
            patches[g, d] -= mean[d]
            squares += patches[g, d] * patches[g, d]
    return mean, float(squares) / patches.size


@compiled
def _similar(features: np.ndarray, corner: np.ndarray, geometry: Geometry) -> np.ndarray:
    """The patches most like that at `corner`: itself, and then the nearest first."""
    lasts, strides, reach = geometry.lasts, geometry.strides, geometry.reach
    first = corner[0] * strides[0] + corner[1] * strides[1] + corner[2]
    low = max(corner[2] - reach, 0)
    row = min(corner[2] + reach, lasts[2]) + 1 - low  # these many patches side by side are compared at once
    places, distances, done = np.empty((2 * reach + 1) ** 3, np.intp), np.empty((2 * reach + 1) ** 3), 0
    squares = np.empty(row, np.float32)
    for i in range(max(corner[0] - reach, 0), min(corner[0] + reach, lasts[0]) + 1):
        for j in range(max(corner[1] - reach, 0), min(corner[1] + reach, lasts[1]) + 1):
            start = i * strides[0] + j * strides[1] + low
            squares.fill(0)
            for feature in features:
                for offset in geometry.runs:
                    for pixel in range(offset, offset + geometry.length):
                        own, others = feature[first + pixel], feature[start + pixel :]
                        for k in range(row):
                            squares[k] += (others[k] - own) * (others[k] - own)
            for k in range(row):
                places[done], distances[done] = start + k, -1 if start + k == first else squares[k]
                done += 1
    return places[np.argsort(distances[:done])[:_GROUP]]


@compiled
def _mix(patches: np.ndarray, gram: np.ndarray, seen: np.ndarray, own: int, ridge: float) -> np.ndarray:
    """The ridge regression of row `own` on all the rows of `patches`, over the columns that are `seen`.

    `gram` is patches·patchesᵀ. Of the two equivalent systems, the smaller is solved. Row `own` counts for less: its
    coefficient has a larger ridge.
    """
    count, group = seen.sum(), len(patches)
    if count == 0:
        return np.zeros(group, np.float32)
    from_unseen = count > group and 2 * count > len(seen)
    part = _columns(patches, seen, not from_unseen)
    if count <= group:
        target = part[:, own].copy()
        for d in range(count):
            part[d, own] *= _OWN_WEIGHT
        system = gemm(part, PLAIN, part, ADJOINT, np.empty((count, count), np.float32))
        mix = _combine(_solve_ridge(system, target, ridge), part)
        mix[own] *= _OWN_WEIGHT
        return mix
    system = gemm(part, ADJOINT, part, PLAIN, np.empty((group, group), np.float32))
    for g in range(group if from_unseen else 0):
        for h in range(group):
            system[g, h] = gram[g, h] - system[g, h]
    target = system[own].copy()
    system[own, own] += ridge * (1 / _OWN_WEIGHT**2 - 1)
    return _solve_ridge(system, target, ridge)


@compiled
def _columns(patches: np.ndarray, seen: np.ndarray, wanted: bool) -> np.ndarray:
    """The columns where `seen` is `wanted`, as rows."""
    part, count = np.empty((len(seen), len(patches)), np.float32), 0
    for d in range(len(seen)):
        if seen[d] == wanted:
            for g in range(len(patches)):
                part[count, g] = patches[g, d]
            count += 1
    return part[:count]


@compiled
def _combine(mix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`mix @ rows`."""
    total = np.zeros(rows.shape[1], np.float32)
    for g in range(len(rows)):
        for d in range(len(total)):
            total[d] += mix[g] * rows[g, d]
    return total


@compiled
def _solve_ridge(system: np.ndarray, target: np.ndarray, ridge: float) -> np.ndarray:
    """(system + ridge·I)⁻¹·target, or zeros if rounding has made it singular. Spoils both arrays."""
    for i in range(len(system)):
        system[i, i] += ridge
    if not solve_positive(system, target):
        target.fill(0)
    return target
