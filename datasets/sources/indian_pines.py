"""Two cuts of the Indian Pines scene, which comes with TensorLy and so needs no download."""

from functools import partial
from pathlib import Path

import numpy as np

from tjlc.datasets.entry import Entry, in_package
from tjlc.datasets.preparation import stretch

SHAPES = {"demo": (96, 96, 30), "pines": (145, 145, 70)}


def entries(data_folder: Path) -> list[Entry]:
    """Return the demo's small cut, and the whole picture in more bands."""
    return [
        Entry(name=name, kind="msi", shape=shape, read=partial(read, shape=shape), bundled=_path)
        for name, shape in SHAPES.items()
    ]


def _path() -> Path:
    return in_package("tensorly", "tensorly", "datasets/data/Indian_pines_corrected.npy")


def read(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """Take the top left corner, in adjacent bands that are clear of water absorption and of the noisy blue end."""
    rows, columns, bands = shape
    return stretch(np.load(path)[:rows, :columns, 4 : 4 + bands].astype(np.float64))
