"""Made-up data and gaps of many kinds. Time runs along the first axis."""

import numpy as np
from scipy import ndimage


def smooth_noise(rng, shape, widths):
    field = ndimage.gaussian_filter(rng.standard_normal(shape), widths)
    return field / field.std()


def showers(rng, n, k):
    wet = (rng.random((n, 1)) < 0.25) * (rng.random((n, k)) < 0.6)
    return np.round(wet * rng.gamma(0.6, 12, (n, 1)) * rng.lognormal(0, 0.7, (n, k)), 1)


def lone_showers(rng, n, k):
    return np.round((rng.random((n, k)) < 0.12) * rng.gamma(0.6, 12, (n, k)), 1)


def rain_maps(rng, n, k):
    storms = smooth_noise(rng, (n // 5, k, k), (0.3, 2, 2)) + 1.5 * rng.standard_normal((n // 5, 1, 1))
    return np.round(np.maximum(storms - 1, 0) ** 2 * 5, 1)


def sales(rng, n, k):
    week = 1 + 0.5 * (np.arange(n)[:, None] % 7 > 4)
    promotion = np.where(rng.random((n, k)) < 0.04, 6, 1)
    return rng.poisson(10 ** rng.uniform(-1, 2.5, k) * week * promotion).astype(float)


def counts(rng, n, k):
    return rng.negative_binomial(0.4, 0.2, (n, k)).astype(float)


def heavy_tails(rng, n, k):
    return rng.lognormal(0, 1, (n, 1)) * rng.lognormal(0, 0.7, (n, k))


def noise(rng, n, k):
    return rng.standard_normal((n, k)) + 2 * rng.standard_normal(k)


def walks(rng, n, k):
    return rng.standard_normal((n, k)).cumsum(axis=0)


def waves(rng, n, k):
    return np.sin(np.arange(n)[:, None] / rng.uniform(5, 15, k) + rng.uniform(0, 6, k))


def steps(rng, n, k):
    return np.repeat(rng.integers(0, 5, (n // 20 + 1, k)), 20, axis=0)[:n].astype(float)


def weather(rng, n, k):
    """Smooth variables in very different units, with a rain gauge and a constant among them."""
    table = (smooth_noise(rng, (n, k), (6, 0)) + 0.1 * rng.standard_normal((n, k))) * 10 ** rng.uniform(-2, 3, k)
    table[:, 0] = lone_showers(rng, n, 1)[:, 0]
    table[:, 1] += 1e5
    table[:, -1] = 7
    return table


def low_rank(rng, n, k):
    return rng.standard_normal((n, 2)) @ rng.standard_normal((2, k))


def series(rng, n, k):
    return smooth_noise(rng, (2 * n, 1), (8, 0))


def field(rng, n, k):
    return smooth_noise(rng, (n // 10, 2 * k, 5), (3, 3, 1))


DATA = [showers, lone_showers, rain_maps, sales, counts, heavy_tails, noise, walks, waves, steps, weather, low_rank]
DATA += [series, field]


def scattered(rng, shape):
    return rng.random(shape) > 0.2


def sparse(rng, shape):
    return rng.random(shape) > 0.7


def outages(rng, shape):
    seen = np.ones(shape, bool)
    for fibre in np.ndindex(shape[1:]):
        for start in rng.integers(shape[0], size=4):
            seen[(slice(start, start + rng.integers(1, max(shape[0] // 10, 2) + 1)), *fibre)] = False
    return seen


def lost_rows(rng, shape):
    seen = np.ones(shape, bool)
    seen[rng.choice(shape[0], shape[0] // 5, replace=False)] = False
    return seen


def early_end(rng, shape):
    """The record stops early, which no held-back entry can imitate."""
    seen = rng.random(shape) > 0.15
    seen[-shape[0] // 6 :] = False
    return seen


def one_long_outage(rng, shape):
    seen = rng.random(shape) > 0.1
    seen[shape[0] // 3 : 2 * shape[0] // 3, shape[1] // 2] = False
    return seen


GAPS = [scattered, sparse, outages, lost_rows, early_end, one_long_outage]


def case(data, gaps, seed):
    """Return the truth and the mask."""
    rng = np.random.default_rng([seed, DATA.index(data), GAPS.index(gaps)])
    truth = data(rng, int(rng.integers(200, 400)), int(rng.integers(5, 10)))
    return truth, gaps(rng, truth.shape)
