"""Each run's whole estimate, which is kept so that any index or figure can be made later without solving again."""

import hashlib
import math
import os
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.atomic import atomic_write
from tjlc.experiments.store.records import Record

LIMIT = 2 * 10**9
"""By default, estimates are kept while those of a folder take no more than this many bytes."""
_SAME_DB = 5e-4  # This is half of the last digit of PSNR that the paper's tables print.
_DAMAGE = (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile)


def size_of(shape: Sequence[int]) -> int:
    """Return the bytes that a float64 estimate and its mask take."""
    return 9 * math.prod(shape)


def room_in(folder: Path) -> int:
    """Return how many more bytes a folder of estimates may take."""
    used = 0
    with suppress(FileNotFoundError), os.scandir(folder) as files:
        for file in files:
            with suppress(FileNotFoundError):  # Another process may have just renamed it.
                used += file.stat().st_size
    return LIMIT - used


def same_result(psnr: float, other: float) -> bool:
    """Return whether two solves of one run gave the same result, as far as a table can show."""
    return psnr == other or abs(psnr - other) <= _SAME_DB


def save(path: Path, **arrays: Any) -> None:
    """Write arrays as they are, because rounding them would change the indices."""
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def load(path: Path, record: Record) -> tuple[np.ndarray, np.ndarray] | None:
    """Return a run's estimate and mask, or None if the file is absent, damaged, or of another mask."""
    with suppress(*_DAMAGE), path.open("rb") as file, np.load(file) as stored:
        estimate, mask = stored["estimate"], stored["mask"]
        if list(estimate.shape) == list(mask.shape) == record.dataset.shape and mask_hash(mask) == record.mask.sha256:
            return estimate, mask
    return None


def load_truth(path: Path) -> np.ndarray | None:
    """Return the stored copy of a script's array, or None if the file is absent or damaged."""
    with suppress(*_DAMAGE), path.open("rb") as file, np.load(file) as stored:
        return stored["truth"]
    return None


def mask_hash(mask: np.ndarray) -> str:
    """Return the SHA-256 by which a record names its mask."""
    return hashlib.sha256(np.packbits(mask, axis=None).tobytes()).hexdigest()
