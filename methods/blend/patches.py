"""Non-local regression: predict each patch from its own observed entries, as one of a group of similar patches.

The estimate so far supplies each group, with its mean and covariance. A patch then becomes the conditional mean of
that Gaussian, given the data in it, and overlapping patches are averaged.
"""

from typing import NamedTuple

import numpy as np

from tjlc.methods.core.problem import Problem
from tjlc.methods.diagnostics.field import from_field, time_axis, to_field
from tjlc.methods.kernel.blas import ADJOINT, PLAIN, gemm, solve_positive
from tjlc.methods.kernel.jit import compiled
from tjlc.methods.kernel.pool import Pool

_ENOUGH_PREDICTIONS = 10  # A pixel that has this many predictions starts no group of its own.
_OWN_WEIGHT = 0.3  # This is a patch's weight in the covariance that predicts it. With 1 it would repeat the estimate.
_NOISE, _RELATIVE_NOISE = 1e-5, 0.015  # These variances are on a scale of 0..1, and as a share of the group's.
_FEATURES = 3  # Patches are compared in this many principal components of the channels.
_MOST_FRAMES = 100  # Long patches cut a longer clip into parts.
_MOST_SEEN = 150  # A long patch is made narrower if it would hold more observed entries, whose square is its cost.


class Search(NamedTuple):
    """How a patch's group is made."""

    group: int
    """How many patches make a covariance."""
    predicted: int
    """How many of the most similar of them are predicted."""
    reach: int
    """How far from a patch its group is sought, along each spatial axis."""


_IN_A_PICTURE, _IN_A_VOLUME, _IN_A_CLIP = Search(80, 32, 12), Search(80, 32, 4), Search(50, 32, 4)
_LONG_AND_SPARSE, _LONG_AND_DENSE = Search(300, 80, 14), Search(150, 60, 14)


class Geometry(NamedTuple):
    """Pixels are numbered in C order, and a patch goes by its first. It is made of runs along the last spatial axis."""

    lasts: np.ndarray
    """The last place for a patch, along each axis."""
    strides: np.ndarray
    runs: np.ndarray
    """How far each run starts from the patch's first pixel."""
    length: int
    """The number of pixels in a run."""
    centre: int
    search: Search

    @classmethod
    def of(cls, sides: np.ndarray, size: np.ndarray, search: Search) -> "Geometry":
        strides = np.array([sides[1] * sides[2], sides[2], 1])
        runs = np.add.outer(np.arange(size[0]) * strides[0], np.arange(size[1]) * strides[1]).ravel()
        return cls(sides - size, strides, runs, int(size[2]), int(size // 2 @ strides), search)


def regress_patches(guide: np.ndarray, problem: Problem, pool: Pool, passes: int) -> np.ndarray:
    """Return an estimate in float32, which is better if the tensor repeats itself. The scale must be about 0..1."""
    field, mask = to_field(guide, problem.axes), to_field(problem.mask, problem.axes)
    if (time := time_axis(problem.axes)) is not None:
        size, search = np.where(np.arange(3) == time, 3, 7), _IN_A_CLIP
    elif min(field.shape[:3]) == 1:
        size, search = np.full(3, 5), _IN_A_PICTURE
    else:
        size, search = np.full(3, 4), _IN_A_VOLUME
    return from_field(_regress(field, mask, size, search, pool, passes, problem.seed), problem.axes)


def regress_long_patches(guide: np.ndarray, problem: Problem, pool: Pool, passes: int) -> np.ndarray:
    """Do the same for a clip, with patches that are narrow and last for many frames. They suit a still scene."""
    time = time_axis(problem.axes)
    assert time is not None
    field, mask = (np.moveaxis(to_field(array, problem.axes), time, 2) for array in (guide, problem.mask))
    count, parts = -(-field.shape[2] // _MOST_FRAMES), []
    for frames, seen in zip(np.array_split(field, count, axis=2), np.array_split(mask, count, axis=2), strict=True):
        # The frames become the channels of one picture.
        picture, known = (array.reshape(1, *field.shape[:2], -1) for array in (frames, seen))
        side = np.clip(int(np.sqrt(_MOST_SEEN / max(known.mean() * known.shape[3], 1))), 2, 4)
        search = _LONG_AND_SPARSE if side == 4 else _LONG_AND_DENSE
        parts.append(
            _regress(picture, known, np.full(3, side), search, pool, passes, problem.seed).reshape(frames.shape)
        )
    return from_field(np.moveaxis(np.concatenate(parts, axis=2), 2, time), problem.axes)


def _regress(
    field: np.ndarray, mask: np.ndarray, size: np.ndarray, search: Search, pool: Pool, passes: int, seed: int
) -> np.ndarray:
    sides, channels = np.array(field.shape[:3]), field.shape[3]
    size = np.minimum(sides, size)
    geometry, rng = Geometry.of(sides, size, search), np.random.default_rng(seed)
    steps = np.maximum(size // 2, 1)
    starts = [np.append(np.arange(0, last, step), last) for last, step in zip(geometry.lasts, steps, strict=True)]
    corners = np.stack(np.meshgrid(*starts, indexing="ij"), axis=-1).reshape(-1, 3)
    pixels = np.ascontiguousarray(field.reshape(-1, channels), np.float32)
    known = np.ascontiguousarray(mask.reshape(-1, channels))
    for _ in range(passes):
        pixels = np.where(known, pixels, _one_pass(pixels, known, corners, geometry, pool, rng))
    return pixels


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
    return sum(sums, 1e-3 * pixels) / (np.sum(weights, axis=0) + 1e-3)[:, None]  # A pixel in no patch stays as it is.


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
        if cover[first + geometry.centre] >= _ENOUGH_PREDICTIONS or _read(known, first, runs, channels, seen).all():
            continue
        group = _similar(features, corner, geometry)
        patches = np.empty((len(group), len(seen)), np.float32)
        for g in range(len(group)):
            _read(values, group[g], runs, channels, patches[g])
        mean, variance = _centre(patches)
        gram = np.empty((0, 0), np.float32)
        ridge, weight = len(group) * (_NOISE + _RELATIVE_NOISE * variance), np.float32(1 / np.sqrt(variance + _NOISE))

        for g in range(min(geometry.search.predicted, len(group))):
            if (
                cover[group[g] + geometry.centre] >= 2 * _ENOUGH_PREDICTIONS
                or _read(known, group[g], runs, channels, seen).all()
            ):
                continue
            if gram.size == 0 and 2 * seen.sum() > len(seen):
                gram = gemm(patches, PLAIN, patches, ADJOINT, np.empty((len(group), len(group)), np.float32))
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
    lasts, strides, reach = geometry.lasts, geometry.strides, geometry.search.reach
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
    return places[np.argsort(distances[:done])[: geometry.search.group]]


@compiled
def _mix(patches: np.ndarray, gram: np.ndarray, seen: np.ndarray, own: int, ridge: float) -> np.ndarray:
    """The ridge regression of row `own` on all the rows of `patches`, over the columns that are `seen`.

    `gram` is patches·patchesᵀ, and is read only if most columns are seen. Of the two equivalent systems, the smaller is
    solved. Row `own` counts for less, because its coefficient has a larger ridge.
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
