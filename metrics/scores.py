"""Score a tensor band by band, and pool the bands."""

import math
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.metrics.ergas import ergas
from tjlc.metrics.fsim import fsim
from tjlc.metrics.psnr import PEAK, psnr
from tjlc.metrics.ssim import WINDOW, ssim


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


def score(reference: ArrayLike, estimate: ArrayLike, data_range: float = 1.0) -> Scores:
    """Compare an estimate with its reference, both of order 2 or more.

    A band is a slice over the first two axes. Values are multiplied by `255 / data_range`, and neither clipped nor
    rounded. A degenerate band is left out of an index's mean, with a `TjlcWarning`.
    """
    truth, guess = _checked(reference, "reference"), _checked(estimate, "estimate")
    if truth.shape != guess.shape:
        raise TjlcError(f"The reference has shape {truth.shape} and the estimate {guess.shape}: they must be equal.")
    if not 0 < data_range < math.inf:
        raise TjlcError(f"data_range must be a positive number, such as 1 or 255, not {data_range}.")

    rows = []
    for backwards in np.ndindex(truth.shape[:1:-1]):
        a, b = (np.array(x[..., *backwards[::-1]], np.float64, order="C") * (PEAK / data_range) for x in (truth, guess))
        rows.append((np.mean((a - b) ** 2), a.mean(), a.any(), ssim(a, b), fsim(a, b)))
    mse, mean, lit, ssims, fsims = np.array(rows).T
    bands = {"psnr": psnr(mse), "ssim": ssims, "fsim": fsims, "ergas": ergas(mse, mean)}

    notes = []

    def pool(label: str, values: np.ndarray, why: str) -> float:
        usable = np.isfinite(values)
        if not usable.any():
            notes.append(f"{label} has no meaning here: {why}.")
            return math.nan
        if not usable.all():
            notes.append(f"{label} leaves out {np.sum(~usable)} of {usable.size} bands, where {why}.")
        return float(values[usable].mean())

    # A blank band is merely degenerate; any other mean at or below 0 shows data that is not an intensity.
    signed = np.any((mean <= 0) & (lit > 0))
    scores = Scores(
        pool("PSNR", bands["psnr"], "the estimate is exact") if mse.any() else math.inf,
        pool("SSIM", ssims, f"a side is shorter than its {WINDOW}-pixel window"),
        pool("FSIM", fsims, "the reference or the estimate is constant or featureless"),
        math.sqrt(
            pool("ERGAS", np.array([np.nan]), "a band of the reference has a mean at or below 0")
            if signed
            else pool("ERGAS", bands["ergas"] ** 2, "the reference is all zero")
        ),
        bands,
        tuple(notes),
    )
    for note in notes:
        warnings.warn(note, TjlcWarning, stacklevel=2)
    return scores


def _checked(values: ArrayLike, role: str) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TjlcError(f"The {role} holds {array.dtype} values: only real numbers can be scored.")
    if array.ndim < 2 or array.size == 0:
        raise TjlcError(f"The {role} has shape {array.shape}: scoring needs two or more axes, none of them empty.")
    if np.ma.is_masked(values) or not np.isfinite(array).all():
        raise TjlcError(f"The {role} has missing or infinite entries: complete it first, or crop them away.")
    return array
