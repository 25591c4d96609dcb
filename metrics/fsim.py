"""Feature similarity for grey images (Zhang, Zhang, Mou and Zhang, IEEE Trans. Image Process. 20(8), 2011)."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from tjlc.metrics.core.comparison import Comparison, Measured
from tjlc.metrics.core.index import Index

SCALES = 4
ORIENTATIONS = 4
# The Rayleigh noise's mean plus two standard deviations, with the authors' empirical factor of 1.7.
NOISE_MARGIN = (np.sqrt(np.pi / 2) + 2 * np.sqrt(2 - np.pi / 2)) / 1.7


def measure(comparison: Comparison) -> Measured:
    """Take the mean of the bands' FSIM."""
    values, is_flat = [], []
    for band, (reference, estimate, _) in enumerate(comparison.pictures()):
        values.append(fsim(reference, estimate, comparison.memo.setdefault(band, [])))
        is_flat.append(np.ptp(estimate) == 0)
    pooled = comparison.mean_of_bands("FSIM", np.array(values), "the reference is constant or featureless")
    count = np.count_nonzero(np.array(is_flat) & np.isfinite(values))
    notes = [f"FSIM takes {count} constant bands of the estimate as having no feature."] if count else []
    return replace(pooled, bands=np.where(is_flat, np.nan, values), notes=(*pooled.notes, *notes))


def fsim(reference: np.ndarray, estimate: np.ndarray, memo: list[np.ndarray] | None = None) -> float:
    """Return the FSIM of two float64 bands on 0..255; NaN if the reference is constant or neither has a feature.

    `memo`, empty at first, keeps the reference's half of the work for the next estimate.
    """
    if min(reference.shape) < 2 or np.ptp(reference) == 0:
        return np.nan
    a, b = _downsample(reference), _downsample(estimate)
    with np.errstate(all="ignore"):
        memo = [] if memo is None else memo
        if not memo:
            memo.append(_phase_congruency(a))
        congruency_a, congruency_b = memo[0], _phase_congruency(b)
        weight = np.maximum(congruency_a, congruency_b)
        local = _similarity(congruency_a, congruency_b, 0.85) * _similarity(_gradient(a), _gradient(b), 160)
        return float(np.sum(weight * local) / np.sum(weight))


def _similarity(a: np.ndarray, b: np.ndarray, constant: float) -> np.ndarray:
    return (2 * a * b + constant) / (a * a + b * b + constant)


def _downsample(image: np.ndarray) -> np.ndarray:
    """Average over boxes, padded with zeros, so that the shorter side comes near 256."""
    factor = max(1, (min(image.shape) + 128) // 256)
    if factor == 1:
        return image
    rows, columns = (-(-side // factor) for side in image.shape)
    padded = np.pad(image, ((factor - 1) // 2, factor))[: rows * factor, : columns * factor]
    return padded.reshape(rows, factor, columns, factor).mean(axis=(1, 3))


def _gradient(image: np.ndarray) -> np.ndarray:
    scharr = np.array([[3, 0, -3], [10, 0, -10], [3, 0, -3]]) / 16
    across, down = (ndimage.correlate(image, kernel, mode="constant") for kernel in (scharr, scharr.T))
    return np.sqrt(across * across + down * down)


@lru_cache(maxsize=2)
def _filter_bank(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the log-Gabor filters [orientation, scale, row, column], and each orientation's noise gain.

    The gain turns the root of the finest scale's median power into the threshold on the energy.
    """
    # An odd side runs from -1/2 to 1/2 inclusive, unlike `fftfreq`.
    down, across = (fft.ifftshift(np.arange(n) - n // 2) / (n - n % 2) for n in shape)
    radius = np.hypot(down[:, None], across)
    angle = np.arctan2(-down[:, None], across)
    radius[0, 0] = 1
    wavelengths = 6 * 2 ** np.arange(SCALES)[:, None, None]
    radial = np.exp(-(np.log(radius * wavelengths) ** 2) / (2 * np.log(0.55) ** 2)) / (1 + (radius / 0.45) ** 30)
    radial[:, 0, 0] = 0
    step = np.pi / ORIENTATIONS
    turn = (angle - step * np.arange(ORIENTATIONS)[:, None, None] + np.pi) % (2 * np.pi) - np.pi
    bank = np.exp(-(turn**2) / (2 * (step / 1.2) ** 2))[:, None] * radial
    spread = radius.size * np.sum(fft.ifft2(bank.sum(axis=1)).real ** 2, axis=(1, 2))
    gains = NOISE_MARGIN * np.sqrt(spread / np.log(2) / np.sum(bank[:, 0] ** 2, axis=(1, 2)))
    return bank.astype(np.float32), gains.astype(np.float32)


def _phase_congruency(image: np.ndarray) -> np.ndarray:
    """Kovesi's measure: the local energy above the noise, as a share of the filters' summed amplitude."""
    if np.ptp(image) == 0:
        return np.zeros(image.shape)
    # The 16 inverse transforms are most of a score's cost, and single precision halves it. The filters pass no
    # constant, so removing the mean only saves digits.
    spectrum = fft.fft2(image - image.mean()).astype(np.complex64)
    energy, amplitude = np.zeros((2, *image.shape), np.float32)
    responses = np.empty((SCALES, *image.shape), spectrum.dtype)
    for filters, gain in zip(*_filter_bank(image.shape), strict=True):
        responses = fft.ifft2(np.multiply(spectrum, filters, out=responses), overwrite_x=True)
        sizes = np.abs(responses)
        amplitude += sizes.sum(axis=0)
        threshold = gain * np.sqrt(np.median(sizes[0] ** 2))
        # With Z the sum over scales, the parts along Z add up to |Z|², so only those across it need summing.
        total = responses.sum(axis=0)
        length = np.abs(total)
        responses *= total.conj()
        across = np.abs(responses.imag, out=sizes).sum(axis=0)
        energy += np.maximum((length * length - across) / (length + 1e-4) - threshold, 0)
    return np.divide(energy, amplitude, dtype=np.float64)


INDEX = Index("fsim", "FSIM", lower_is_better=False, measure=measure)
