"""What the current estimate says about each block of a field: its metric, its channel covariance and its mean.

A field has three spatial axes, some perhaps of length 1, and then the channels.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from tjlc.methods.kernel.jit import compiled
from tjlc.methods.kernel.pool import Pool
from tjlc.methods.local_kriging.settings import Settings

BLOCK = 4
_FEATURES = 3


class Guide(NamedTuple):
    """What steers the kriging. Every array but `features` has one row per block."""

    features: np.ndarray
    """The field's leading channel components."""
    corners: np.ndarray
    stretch: np.ndarray
    """The matrix that takes an offset to coordinates in which the field is locally isotropic."""
    reach: np.ndarray
    """The metric in which neighbours are chosen."""
    feature_scale: np.ndarray
    covariance: np.ndarray
    mean: np.ndarray


@compiled
def _moments(
    start: int, stop: int, field: np.ndarray, corners: np.ndarray, structure: np.ndarray, channels: np.ndarray
) -> None:
    """For each block, the mean outer product of the gradient: over axes, or over channels beside their mean."""
    sides, count = field.shape[:3], field.shape[3]
    gradient = np.empty((3, count), np.float32)
    for block in range(start, stop):
        a, b, c = corners[block]
        pixels = 0
        for i in range(max(a, 0), min(a + BLOCK, sides[0])):
            for j in range(max(b, 0), min(b + BLOCK, sides[1])):
                for k in range(max(c, 0), min(c + BLOCK, sides[2])):
                    pixels += 1
                    for u in range(count):
                        gradient[0, u] = field[min(i + 1, sides[0] - 1), j, k, u] - field[max(i - 1, 0), j, k, u]
                        gradient[1, u] = field[i, min(j + 1, sides[1] - 1), k, u] - field[i, max(j - 1, 0), k, u]
                        gradient[2, u] = field[i, j, min(k + 1, sides[2] - 1), u] - field[i, j, max(k - 1, 0), u]
                    for u in range(count):
                        x, y, z = gradient[0, u], gradient[1, u], gradient[2, u]
                        if structure.size:
                            for v in range(3):
                                structure[block, v, 0] += gradient[v, u] * x
                                structure[block, v, 1] += gradient[v, u] * y
                                structure[block, v, 2] += gradient[v, u] * z
                        else:
                            for v in range(count):
                                channels[block, u, v] += x * gradient[0, v] + y * gradient[1, v] + z * gradient[2, v]
                            channels[block, u, count] += field[i, j, k, u]
        sums = structure[block] if structure.size else channels[block]
        for u in range(sums.shape[0]):
            for v in range(sums.shape[1]):
                sums[u, v] /= pixels


def read_guide(field: np.ndarray, shift: tuple[int, ...], settings: Settings, pool: Pool) -> Guide | None:
    """Return the guide for the grid of blocks moved back by `shift`, or None for a field without any gradient."""
    spatial, count = np.array(field.shape[:3]) > 1, field.shape[3]
    starts = [np.arange(-back if side > 1 else 0, side, BLOCK) for back, side in zip(shift, field.shape, strict=False)]
    corners = np.stack(np.meshgrid(*starts, indexing="ij"), axis=-1).reshape(-1, 3)
    smooth = gaussian_filter(field, (*(settings.blur * spatial), 0), mode="nearest", truncate=3)
    unused = np.empty((0, 0, 0), np.float32)

    def windowed(sums: np.ndarray, width: float) -> np.ndarray:
        grid = sums.reshape(*map(len, starts), -1)
        return gaussian_filter(grid, (*(width / BLOCK * spatial), 0), mode="nearest", truncate=3).reshape(sums.shape)

    channels = np.zeros((len(corners), count, count + 1), np.float32)
    pool.split("element-wise", _moments, len(corners), 64 * count, smooth, corners, unused, channels)
    overall = channels[..., :count].mean(axis=0, dtype=np.float64)
    if not np.trace(overall) > 1e-20:
        return None
    channels = windowed(channels, settings.covariance_window)
    local = channels[..., :count] / np.float32(np.trace(overall))
    local /= np.trace(local, axis1=1, axis2=2)[:, None, None] + np.float32(0.01)
    floor = settings.shared * overall / np.trace(overall) + settings.independent * np.eye(count) / count
    covariance = (local + floor.astype(np.float32)) * np.float32(count)

    variances, axes = (part[..., ::-1][..., :_FEATURES] for part in np.linalg.eigh(overall))
    projection = axes * np.maximum(variances, 1e-9 * variances[0]) ** (-settings.whitening / 2)
    projection *= np.sqrt(spatial.sum() / np.abs(np.diag(projection.T @ overall @ projection)).sum())
    features = (smooth.reshape(-1, count) @ projection.astype(np.float32)).reshape(*field.shape[:3], -1)

    structure = np.zeros((len(corners), 3, 3), np.float32)
    pool.split("element-wise", _moments, len(corners), 64 * count, features, corners, structure, unused)
    stretch, reach, strength = _metrics(windowed(structure, settings.metric_window), spatial, settings)
    # The gradients above span two pixels.
    feature_scale = (2 * np.sqrt(settings.edges / (strength + settings.flatness))).astype(np.float32)
    return Guide(features, corners, stretch, reach, feature_scale, covariance, channels[..., count].copy())


def _metrics(structure: np.ndarray, spatial: np.ndarray, settings: Settings) -> tuple[np.ndarray, ...]:
    """Compute `Guide.stretch`, `Guide.reach` and the mean eigenvalue from the structure tensors."""
    live: Any = (slice(None), *np.ix_(spatial, spatial))
    values, vectors = np.linalg.eigh(structure[live].astype(np.float64))
    strength = values.mean(axis=1)
    values = (values + settings.isotropy * (strength[:, None] + settings.flatness)) ** settings.steering
    values /= values.mean(axis=1, keepdims=True)
    stretch, reach = np.zeros_like(structure), np.tile(np.eye(3), (len(structure), 1, 1))
    stretch[live] = np.sqrt(values)[:, :, None] * vectors.transpose(0, 2, 1)
    rounder = 1 / (1 / values + 2)  # the neighbourhood must cover the block however thin the metric is
    rounder /= rounder.prod(axis=1, keepdims=True) ** (1 / spatial.sum())
    reach[live] = (vectors * rounder[:, None]) @ vectors.transpose(0, 2, 1)
    return stretch, reach, strength
