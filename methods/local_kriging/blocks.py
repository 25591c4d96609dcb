"""Predict each block of a field from its nearest observed entries, as the conditional mean of a Gaussian process.

The covariance of channels c and c′ at a distance d is B_cc′·(const − γ(d)) + m_c·m_c′, with B the block's channel
covariance, m the direction of its mean, and the variogram γ(d) = sqrt(d² + δ²) − δ + r·d.
"""

from typing import NamedTuple

import numpy as np

from tjlc.methods.kernel.blas import solve_positive
from tjlc.methods.kernel.jit import compiled, inlined
from tjlc.methods.local_kriging.guide import BLOCK, Guide


class Samples(NamedTuple):
    """The observed entries of a field, in C order."""

    where: np.ndarray
    values: np.ndarray
    first: np.ndarray
    """For each pixel, how many entries come before it."""

    @classmethod
    def of(cls, field: np.ndarray, mask: np.ndarray) -> "Samples":
        first = np.concatenate([[0], np.cumsum(mask.sum(axis=3))])
        return cls(np.ascontiguousarray(np.argwhere(mask)), field[mask], first)


@compiled
def _nearest(
    samples: Samples, sides: tuple[int, int, int], centre: np.ndarray, m: np.ndarray, n: int, radius: float
) -> np.ndarray:
    """The `n` entries nearest to `centre` in the metric `m`, of determinant 1, from within a growing ellipsoid."""
    found, distances = np.empty(32 * n, np.intp), np.empty(32 * n)
    extent0, extent1 = np.sqrt(m[1, 1] * m[2, 2] - m[1, 2] ** 2), np.sqrt(m[0, 0] * m[2, 2] - m[0, 2] ** 2)
    while True:
        count = 0
        for i in range(*_within(centre[0], radius * extent0, sides[0])):
            for j in range(*_within(centre[1], radius * extent1, sides[1])):
                u, v = i - centre[0], j - centre[1]
                slide = (m[0, 2] * u + m[1, 2] * v) / m[2, 2]
                least = m[0, 0] * u * u + 2 * m[0, 1] * u * v + m[1, 1] * v * v - slide * slide * m[2, 2]
                if least > radius * radius:
                    continue
                low, high = _within(centre[2] - slide, np.sqrt((radius * radius - least) / m[2, 2]), sides[2])
                row = (i * sides[1] + j) * sides[2]
                for entry in range(samples.first[row + low], samples.first[row + high]):
                    distance = least + m[2, 2] * (samples.where[entry, 2] - centre[2] + slide) ** 2
                    if count < found.size:
                        found[count], distances[count] = entry, distance
                        count += 1
        if count >= n:
            return found[np.argsort(distances[:count])[:n]]
        radius *= min(1.5, 1.05 * np.sqrt((n + 1) / (count + 1)))


@inlined
def _within(centre: float, reach: float, side: int) -> tuple[int, int]:
    low = min(max(int(np.ceil(centre - reach)), 0), side)
    return low, min(max(int(np.floor(centre + reach)) + 1, low), side)


@inlined
def _embed(guide: Guide, block: int, centre: np.ndarray, i: int, j: int, k: int, point: np.ndarray) -> None:
    """A pixel's coordinates in the space where distance is measured."""
    for d in range(3):
        s = guide.stretch
        point[d] = (
            s[block, d, 0] * (i - centre[0]) + s[block, d, 1] * (j - centre[1]) + s[block, d, 2] * (k - centre[2])
        )
    for d in range(point.size - 3):
        point[3 + d] = guide.features[i, j, k, d] * guide.feature_scale[block]


@inlined
def _variogram(points: np.ndarray, point: np.ndarray, delta: float, roughness: float, out: np.ndarray) -> None:
    for a in range(out.size):
        out[a] = 0
    for d in range(point.size):
        value = point[d]
        for a in range(out.size):
            out[a] += (points[d, a] - value) * (points[d, a] - value)
    for a in range(out.size):
        out[a] = np.sqrt(out[a] + delta * delta) - delta + roughness * np.sqrt(out[a])


@compiled
def predict(
    start: int, stop: int, samples: Samples, guide: Guide, n: int, radius: float, constants: np.ndarray, out: np.ndarray
) -> None:
    """Overwrite blocks of `out`. `constants` are δ, r and the noise. A block whose system is singular is left alone."""
    sides, count, (delta, roughness, noise) = out.shape[:3], out.shape[3], constants
    point, centre = np.empty(3 + guide.features.shape[3], np.float32), np.empty(3)
    points, system = np.empty((point.size, n), np.float32), np.empty((n, n), np.float32)
    weights, gamma, channel = np.empty(n, np.float32), np.empty(n, np.float32), np.empty(n, np.intp)
    slopes, levels = np.empty((count, n), np.float32), np.empty((count, n), np.float32)
    base, low, high = np.empty(count, np.float32), np.empty(3, np.intp), np.empty(3, np.intp)
    for block in range(start, stop):
        for d in range(3):
            low[d], high[d] = max(guide.corners[block, d], 0), min(guide.corners[block, d] + BLOCK, sides[d])
            centre[d] = (low[d] + high[d] - 1) / 2
        mean, chosen = guide.mean[block], _nearest(samples, sides, centre, guide.reach[block], n, radius)
        for a in range(n):
            i, j, k, channel[a] = samples.where[chosen[a]]
            weights[a] = samples.values[chosen[a]] - mean[channel[a]]
            _embed(guide, block, centre, i, j, k, point)
            for d in range(point.size):
                points[d, a] = point[d]

        sill, power = np.float32(0), np.float32(1e-8)
        for a in range(n):
            for d in range(point.size):
                point[d] = points[d, a]
            _variogram(points, point, delta, roughness, system[a][: min((a // 8 + 1) * 8, n)])
            for b in range(a if a >= n - 4 else 0):  # the farthest entries give the diameter
                sill = max(sill, system[a, b] + system[a, b])
        for c in range(count):
            power += mean[c] * mean[c] / np.float32(count)
        for c in range(count):
            for a in range(n):
                slopes[c, a] = guide.covariance[block, c, channel[a]]
                levels[c, a] = sill * slopes[c, a] + mean[c] * mean[channel[a]] / power
        for a in range(n):
            c = channel[a]
            for b in range(a + 1):
                system[a, b] = levels[c, b] - slopes[c, b] * system[a, b]
            system[a, a] += noise + 1e-5 * system[a, a]
        if not solve_positive(system, weights):
            continue

        for c in range(count):
            total = np.float32(0)
            for a in range(n):
                total += levels[c, a] * weights[a]
                slopes[c, a] *= weights[a]
            base[c] = mean[c] + total
        for i in range(low[0], high[0]):
            for j in range(low[1], high[1]):
                for k in range(low[2], high[2]):
                    _embed(guide, block, centre, i, j, k, point)
                    _variogram(points, point, delta, roughness, gamma)
                    for c in range(count):
                        total = np.float32(0)
                        for a in range(n):
                            total += slopes[c, a] * gamma[a]
                        out[i, j, k, c] = base[c] - total
