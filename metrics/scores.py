"""Score a tensor band by band, and pool the bands."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.metrics import checks
from tjlc.metrics.ergas import ergas
from tjlc.metrics.fsim import fsim
from tjlc.metrics.psnr import PEAK, psnr
from tjlc.metrics.ssim import WINDOW, ssim

_ROUNDING = float(np.finfo(np.float32).eps)
"""A band whose error is below this share of its largest value is exact but for having been stored as float32."""

Memo = dict[int, list[np.ndarray]]
"""Empty at first, it keeps what `measure` finds out about one reference and range, for the next estimate."""


class Index(NamedTuple):
    name: str
    label: str
    lower_is_better: bool


INDICES = (
    Index("psnr", "PSNR", False),
    Index("ssim", "SSIM", False),
    Index("fsim", "FSIM", False),
    Index("ergas", "ERGAS", True),
)


@dataclass(frozen=True)
class Scores:
    """The pooled indices. One that has no meaning for the data is NaN; PSNR is infinite for an exact estimate.

    `bands` maps each index's name to one value per band, the third axis running fastest (colour + 3·frame).
    `notes` repeats the warnings given while scoring.
    """

    psnr: float
    ssim: float
    fsim: float
    ergas: float
    bands: dict[str, np.ndarray] = field(repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), repr=False)


def score(reference: ArrayLike, estimate: ArrayLike, data_range: float | None = None) -> Scores:
    """Compare an estimate with its reference, both of order 2 or more.

    A band is a slice over the first two axes. Values are multiplied by `255 / data_range`, and neither clipped nor
    rounded. The range is by default 1 for a float reference, and follows from the type of an integer one. Entries that
    are NaN or masked in the reference are not scored. A `TjlcWarning` tells of whatever may make an index mislead.
    """
    truth, guess = _checked(reference, "reference"), _checked(estimate, "estimate")
    if truth.shape != guess.shape:
        hint = " Are the axes in another order?" if sorted(truth.shape) == sorted(guess.shape) else ""
        raise TjlcError(
            f"The reference has shape {truth.shape} and the estimate {guess.shape}: they must be equal.{hint}"
        )
    known = ~np.isnan(truth)
    if np.isinf(truth).any() or not known.any():
        raise TjlcError(
            "The reference has infinite entries, or no known one. Set unknown entries, and no more, to NaN."
        )
    if not np.isfinite(guess[known]).all():
        raise TjlcError("The estimate has missing or infinite entries: complete it first, or crop them away.")
    if data_range is None:
        dtype = np.asarray(reference).dtype
        data_range = 1.0 if dtype.kind == "f" else checks.default_range(truth, dtype)
    if not 0 < data_range < math.inf:
        raise TjlcError(f"data_range must be a positive number, such as 1 or 255, not {data_range}.")

    scores = measure(truth, guess, data_range)
    notes = (*checks.doubts_of_reference(truth, data_range), *checks.doubts_of_estimate(truth, guess), *scores.notes)
    for note in notes:
        warnings.warn(note, TjlcWarning, stacklevel=2)
    return replace(scores, notes=notes)


def measure(
    truth: np.ndarray, guess: np.ndarray, data_range: float, hidden: np.ndarray | None = None, memo: Memo | None = None
) -> Scores:
    """`score` without its checks and warnings. `hidden` marks the entries that the method had to fill, if known."""
    errors = _Errors.of(truth, guess, data_range)
    similarities = []
    for band, (a, b) in enumerate(zip(_bands(truth, data_range), _bands(guess, data_range), strict=True)):
        if not np.isnan(a).all():
            similarities.append(_similarities(a, b, [] if memo is None else memo.setdefault(band, [])))
    ssims, fsims, flat = np.array(similarities).T
    bands = {
        "psnr": psnr(errors.mse),
        "ssim": ssims,
        "fsim": np.where(flat, np.nan, fsims),
        "ergas": ergas(errors.mse, errors.mean),
    }
    notes: list[str] = []

    def pool(label: str, values: np.ndarray, why: str) -> float:
        usable = np.isfinite(values)
        if not usable.any():
            notes.append(f"{label} has no meaning here: {why}.")
            return math.nan
        if not usable.all():
            notes.append(f"{label} leaves out {np.sum(~usable)} of {usable.size} bands, where {why}.")
        return float(values[usable].mean())

    pooled_psnr, left_out = errors.pooled_psnr(hidden)
    if left_out:
        why = "the estimate is exact or the reference is blank"
        notes.append(f"PSNR leaves out {left_out} of {errors.mse.size} bands, where {why}.")
    pooled_ssim = pool("SSIM", ssims, f"a side is shorter than its {WINDOW}-pixel window")
    pooled_fsim = pool("FSIM", fsims, "the reference is constant or featureless")
    if count := np.count_nonzero((flat > 0) & np.isfinite(fsims)):
        notes.append(f"FSIM takes {count} constant bands of the estimate as having no feature.")
    # A blank band is merely degenerate; any other mean at or below 0 shows data that is not an intensity.
    if np.any((errors.mean <= 0) & (errors.largest > 0)):
        squared_ergas = pool("ERGAS", np.array([np.nan]), "a band of the reference has a mean at or below 0")
    else:
        squared_ergas = pool("ERGAS", bands["ergas"] ** 2, "the reference is all zero")
    for name, values in bands.items():  # a band with no known entry keeps its place
        bands[name] = np.full(errors.scored.size, np.nan)
        bands[name][errors.scored] = values
    return Scores(pooled_psnr, pooled_ssim, pooled_fsim, math.sqrt(squared_ergas), bands, tuple(notes))


def psnr_alone(truth: np.ndarray, guess: np.ndarray, data_range: float, hidden: np.ndarray | None = None) -> float:
    """The PSNR that `measure` gives, at a small part of its cost."""
    return _Errors.of(truth, guess, data_range).pooled_psnr(hidden)[0]


@dataclass(frozen=True)
class _Errors:
    """Of each band that has a known entry, on 0..255: the mean squared error, and what the reference is like."""

    scored: np.ndarray
    mse: np.ndarray
    mean: np.ndarray
    largest: np.ndarray
    blank: np.ndarray

    @classmethod
    def of(cls, truth: np.ndarray, guess: np.ndarray, data_range: float) -> "_Errors":
        scored, rows = [], []
        for a, b in zip(_bands(truth, data_range), _bands(guess, data_range), strict=True):
            known = ~np.isnan(a)
            scored.append(known.any())
            if scored[-1]:
                a, b = a[known], b[known]
                rows.append((np.mean((a - b) ** 2), a.mean(), np.abs(a).max(), np.ptp(a)))
        mse, mean, largest, spread = np.array(rows).T
        return cls(np.array(scored), mse, mean, largest, spread == 0)

    def pooled_psnr(self, hidden: np.ndarray | None) -> tuple[float, int]:
        """The mean of the bands' decibels, and how many bands were too easy to count.

        A blank or exact band could have any PSNR up to infinity, and would decide the mean. It may lower the mean of
        the other bands, but not raise it. A band that is exact though it had entries to fill is no accident, and counts
        with the error of rounding.
        """
        if not self.mse.any():
            return math.inf, 0
        floor = (_ROUNDING * self.largest) ** 2
        easy = self.blank | (self.mse <= floor)
        values = psnr(self.mse)
        if hidden is not None:
            earned = easy & ~self.blank & hidden.any(axis=(0, 1)).ravel(order="F")[self.scored]
            values[earned], easy = psnr(floor[earned]), easy & ~earned
        if easy.all():
            return float(values[np.isfinite(values)].mean()), int(np.isinf(values).sum())
        usual = values[~easy].mean()
        left_out = easy & (values > usual)
        return float(np.where(left_out, usual, values).mean()), int(left_out.sum())


def _bands(tensor: np.ndarray, data_range: float) -> Iterator[np.ndarray]:
    for backwards in np.ndindex(tensor.shape[:1:-1]):
        yield np.array(tensor[..., *backwards[::-1]], np.float64, order="C") * (PEAK / data_range)


def _similarities(a: np.ndarray, b: np.ndarray, memo: list[np.ndarray]) -> tuple[float, float, bool]:
    """A band's SSIM and FSIM, and whether its estimate is constant.

    Their windows need every pixel, so where the reference is unknown each band repeats its nearest known pixel.
    """
    known = ~np.isnan(a)
    if not known.all():
        nearest = tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))
        a, b = a[nearest], b[nearest]
    return ssim(a, b, known), fsim(a, b, memo), bool(np.ptp(b) == 0)


def _checked(values: ArrayLike, role: str) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TjlcError(f"The {role} holds {array.dtype} values: only real numbers can be scored.")
    if array.ndim < 2 or array.size == 0:
        raise TjlcError(f"The {role} has shape {array.shape}: scoring needs two or more axes, none of them empty.")
    if np.ma.is_masked(values):
        return np.where(np.ma.asarray(values).mask, np.nan, array)
    return array
