"""The few 8-bit slices of a run that the picture grids need, so that a report needs no data."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.io.atomic import atomic_write

_PARTS = ("original", "observed", "estimate")


def _is_picture(shape: Sequence[int]) -> bool:
    return len(shape) == 2 or (len(shape) == 3 and shape[2] == 3)


def _picture(tensor: np.ndarray, number: int) -> np.ndarray:
    """Slice `number` (1-based) of the last mode: in colour if the third side is 3, else through the middle."""
    if not _is_picture(tensor.shape):
        tensor = tensor[..., number - 1]
    while not _is_picture(tensor.shape):
        tensor = tensor[..., tensor.shape[-1] // 2]
    return tensor


def save(
    path: Path, wanted: Sequence[int] | None, truth: np.ndarray, observed: np.ndarray, estimate: np.ndarray
) -> None:
    count = 1 if _is_picture(truth.shape) else truth.shape[-1]
    numbers = [number for number in wanted or [] if number <= count] or [count // 2 + 1]
    low, high = float(truth.min()), float(truth.max())
    if low >= 0 and 0.5 < high <= 1:
        low, high = 0.0, 1.0
    arrays: dict[str, Any] = {"numbers": np.array(numbers)}
    for part, tensor in zip(_PARTS, (truth, observed, estimate), strict=True):
        pictures = np.stack([_picture(tensor, number) for number in numbers])
        arrays[part] = np.rint(255 * np.clip((pictures - low) / (high - low or 1), 0, 1)).astype(np.uint8)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **arrays)


def load(path: Path, wanted: int | None) -> tuple[int, dict[str, np.ndarray]] | None:
    """The stored slice nearest to `wanted`: its number, and each part. None if the file is absent or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            numbers = stored["numbers"]
            index = len(numbers) // 2 if wanted is None else int(np.argmin(np.abs(numbers - wanted)))
            return int(numbers[index]), {part: stored[part][index] for part in _PARTS}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
