"""The few 8-bit slices of a run that the picture grids need, so that a report needs no data."""

import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.atomic import atomic_write
from tjlc.metrics.psnr import psnr

_PARTS = ("original", "observed", "estimate")
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Thumbnail:
    number: int
    original: np.ndarray
    observed: np.ndarray
    estimate: np.ndarray
    psnr: float

    @property
    def error(self) -> np.ndarray:
        """The absolute error in grey levels, averaged over any colours."""
        return np.atleast_3d(np.abs(self.estimate.astype(np.float32) - self.original)).mean(axis=2)


def _is_picture(shape: Sequence[int]) -> bool:
    return len(shape) == 2 or (len(shape) == 3 and shape[2] == 3)


def count(shape: Sequence[int]) -> int:
    """How many slices there are to choose from."""
    return 1 if _is_picture(shape) else shape[-1]


def _picture(tensor: np.ndarray, number: int) -> np.ndarray:
    """Slice `number` (1-based) of the last mode: in colour if the third side is 3, else through the middle."""
    if not _is_picture(tensor.shape):
        tensor = tensor[..., number - 1]
    while not _is_picture(tensor.shape):
        tensor = tensor[..., tensor.shape[-1] // 2]
    return tensor


def chosen(wanted: Sequence[int] | None, shape: Sequence[int]) -> list[int]:
    """Return those of the wanted slices that the tensor has, or else the middle one."""
    return [number for number in wanted or [] if number <= count(shape)] or [count(shape) // 2 + 1]


def black_and_white(truth: np.ndarray) -> tuple[float, float]:
    """Return the values that pictures of this data show as black and as white."""
    low, high = float(np.nanmin(truth)), float(np.nanmax(truth))
    return (0.0, 1.0) if low >= 0 and 0.5 < high <= 1 else (low, high)


def numbers_in(path: Path) -> list[int] | None:
    """Return the numbers of the stored slices, or None if the file is absent or damaged."""
    with suppress(*_DAMAGE), path.open("rb") as file, np.load(file) as stored:
        return stored["numbers"].tolist()
    return None


def save(
    path: Path, wanted: Sequence[int] | None, truth: np.ndarray, observed: np.ndarray, estimate: np.ndarray, peak: float
) -> None:
    numbers, (low, high) = chosen(wanted, truth.shape), black_and_white(truth)
    arrays: dict[str, Any] = {"numbers": np.array(numbers)}
    unknown = np.isnan([_picture(truth, number) for number in numbers])
    arrays["psnr"] = [
        np.nan if blind.all() else psnr(_picture(truth, number), _picture(estimate, number), peak)
        for number, blind in zip(numbers, unknown, strict=True)
    ]
    for part, tensor in zip(_PARTS, (truth, observed, estimate), strict=True):
        pictures = np.stack([_picture(tensor, number) for number in numbers])
        pictures = np.where(unknown, low, pictures)
        arrays[part] = np.rint(255 * np.clip((pictures - low) / (high - low or 1), 0, 1)).astype(np.uint8)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **arrays)


def load(path: Path, wanted: int | None) -> Thumbnail | None:
    """The stored slice nearest to `wanted`. None if the file is absent or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            numbers = stored["numbers"]
            index = len(numbers) // 2 if wanted is None else int(np.argmin(np.abs(numbers - wanted)))
            original, observed, estimate = (stored[part][index] for part in _PARTS)
            # A file without the exact figure gives that of its 8-bit pictures.
            decibels = stored["psnr"][index] if "psnr" in stored else psnr(original, estimate, 255)
            return Thumbnail(int(numbers[index]), original, observed, estimate, float(decibels))
    except _DAMAGE:
        return None
