"""TJLC as one would first write it: float64, the half spectrum, one full SVD a slice, the paper's cubic.

It shares no code with `tjlc.methods`. It is the tests' oracle and the benchmark's baseline.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np


def scalar_prox(y: np.ndarray, omega: np.ndarray, rho: float, nu: float, theta: float) -> np.ndarray:
    """Of 0, max(y, νϑ) and the cubic's roots in [0, νϑ], the one with the least (ρ/2)(l − y)² + ω·log(1 + g(l))."""
    knee = nu * theta
    a, b, c = -(2 * knee + y), 2 * knee * y - 2 * theta + 2 * omega / rho, 2 * theta * y - 2 * omega * knee / rho
    p, q = b - a**2 / 3, 2 * a**3 / 27 - a * b / 3 + c
    cube = (-q / 2 - np.copysign(1, q) * np.sqrt(q**2 / 4 + p**3 / 27 + 0j)) ** (1 / 3)
    cube = np.where(cube == 0, 1e-100, cube)  # a triple root, where p is 0 too
    cubes = [cube * np.exp(2j * np.pi * k / 3) for k in range(3)]
    roots = [np.clip((u - p / (3 * u) - a / 3).real, 0, knee) for u in cubes]  # Cardano; a complex root cannot win
    candidates = np.stack([np.zeros_like(y), np.maximum(y, knee), *roots])
    capped = np.minimum(candidates, knee)
    cost = rho / 2 * (candidates - y) ** 2 + omega * np.log1p(nu * capped - capped**2 / (2 * theta))
    return np.take_along_axis(candidates, cost.argmin(axis=0)[None], axis=0)[0]


def iterates(
    observed: np.ndarray,
    mask: np.ndarray,
    alpha: Sequence[float],
    tau: float,
    eta: float,
    nu: float,
    theta: float,
    c: float,
    weights: str,
    order: str,
    **_: object,
) -> Iterator[np.ndarray]:
    """X after each iteration, without end."""

    def shrink(slices: np.ndarray, rho: float) -> np.ndarray:
        u, sigma, vh = np.linalg.svd(slices, full_matrices=False)
        w = sigma if weights == "absolute" else sigma.shape[1] * sigma / np.maximum(sigma[:, :1], 1e-300)
        omega = 1 / (c + np.exp(-(w[:, ::-1] if order == "reversed" else w)))
        return (u * scalar_prox(sigma, omega, rho, nu, theta)[:, None, :]) @ vh

    def prox(tensor: np.ndarray, p: int, q: int, rho: float) -> np.ndarray:
        if p == q:
            moved = np.moveaxis(tensor, p, 0)
            return np.moveaxis(shrink(moved.reshape(1, len(moved), -1), rho).reshape(moved.shape), 0, p)
        moved = np.moveaxis(tensor, (p, q), (-2, -1))
        unfolded = moved.reshape(-1, *moved.shape[-2:], order="F")
        shrunk = np.fft.irfft(shrink(np.fft.rfft(unfolded, axis=0), rho), len(unfolded), axis=0)
        return np.moveaxis(shrunk.reshape(moved.shape, order="F"), (-2, -1), (p, q))

    pairs = combinations_with_replacement(range(observed.ndim), 2)
    beta = {pair: weight / sum(alpha) for pair, weight in zip(pairs, alpha, strict=True) if weight}
    mu = {pair: weight / tau for pair, weight in beta.items()}
    x = np.where(mask, observed, 0.0)
    multiplier = {pair: np.zeros_like(x) for pair in beta}
    while True:
        z = {pair: prox(x + multiplier[pair] / mu[pair], *pair, mu[pair] / beta[pair]) for pair in beta}
        x = np.where(mask, observed, sum(mu[pair] * z[pair] - multiplier[pair] for pair in beta) / sum(mu.values()))
        for pair in beta:
            multiplier[pair] += mu[pair] * (x - z[pair])
            mu[pair] *= eta
        yield x
