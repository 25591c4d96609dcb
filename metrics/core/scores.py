"""Find the indices, and score an estimate with them."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tjlc.base.discovery import modules_in
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.metrics.core import checks
from tjlc.metrics.core.comparison import Comparison, Measured
from tjlc.metrics.core.index import Index, index_in

_FOUND = {name: index_in(name, module) for name, module in modules_in("tjlc.metrics").items()}
STANDARD_INDICES = tuple(_FOUND[name] for name in ("psnr", "ssim", "fsim", "ergas"))
"""The four indices that every record has, and that `tjlc.score` and the paper's tables show."""
INDICES = tuple(
    dict.fromkeys(
        [*STANDARD_INDICES, *map(_FOUND.__getitem__, ("sam", "rse", "rmse", "mae", "mape")), *_FOUND.values()]
    )
)
"""Every index, in the order of the tables."""
_USUAL = {"traffic": (_FOUND["rmse"], _FOUND["mape"]), "lowrank": (_FOUND["rse"],)}


def usual_for(kind: str | None) -> tuple[Index, ...]:
    """Return the indices that papers report for a kind of data. The first one decides which method leads."""
    return _USUAL.get(kind or "", STANDARD_INDICES)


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
    """Compute the PSNR, SSIM, FSIM and ERGAS of an estimate.

    A band is a slice over the first two axes. Values are multiplied by `255 / data_range`, and are neither clipped nor
    rounded. A `TjlcWarning` tells of anything that may make an index mislead.

    Args:
        reference: The truth, of order 2 or more. Entries that are NaN or masked are not scored.
        estimate: An array of the same shape.
        data_range: The peak. By default it is 1 for a reference on 0..1 and 255 for one of bytes. For uint16 it
            follows from the bits that the values need, and otherwise it is the reference's maximum less its minimum.

    Returns:
        The four indices as the attributes `psnr`, `ssim`, `fsim` and `ergas`, and their values by band as `bands`.

    Examples:
        >>> truth = tjlc.load("demo")
        >>> round(tjlc.score(truth, truth + 0.01).psnr, 2)
        40.0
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
        data_range = checks.default_range(truth, np.asarray(reference).dtype)
    if not 0 < data_range < math.inf:
        raise TjlcError(f"data_range must be a positive number, such as 1 or 255, not {data_range}.")

    comparison = Comparison(truth, guess, data_range)
    measured = measure(comparison, STANDARD_INDICES)
    notes = [*checks.doubts_of_reference(truth, data_range), *checks.doubts_of_estimate(truth, guess)]
    notes += [note for each in measured.values() for note in each.notes]
    for note in notes:
        warnings.warn(note, TjlcWarning, stacklevel=2)
    scored, bands = comparison.errors.scored, {}
    for name, each in measured.items():  # A band with no known entry keeps its place.
        bands[name] = np.full(scored.size, np.nan)
        bands[name][scored] = each.bands
    return Scores(**{name: each.value for name, each in measured.items()}, bands=bands, notes=tuple(notes))


def measure(comparison: Comparison, indices: Iterable[Index] = INDICES) -> dict[str, Measured]:
    """Compute the indices, by name, without the checks and warnings of `score`."""
    return {index.name: index.measure(comparison) for index in indices if index.measure}


def _checked(values: ArrayLike, role: str) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TjlcError(f"The {role} holds {array.dtype} values: only real numbers can be scored.")
    if array.ndim < 2 or array.size == 0:
        raise TjlcError(f"The {role} has shape {array.shape}: scoring needs two or more axes, none of them empty.")
    if np.ma.is_masked(values):
        return np.where(np.ma.asarray(values).mask, np.nan, array)
    return array
