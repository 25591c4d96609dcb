"""The demo: a cut of the Indian Pines scene, which comes with TensorLy and so needs no download."""

from pathlib import Path

import numpy as np

from tjlc.datasets.entry import Entry, in_package
from tjlc.datasets.preparation import stretch

SHAPE = (96, 96, 30)


def entries(data_folder: Path) -> list[Entry]:
    """Return the demo's tensor."""
    return [Entry(name="demo", kind="msi", shape=SHAPE, read=read, bundled=_path)]


def _path() -> Path:
    return in_package("tensorly", "tensorly", "datasets/data/Indian_pines_corrected.npy")


def read(path: Path) -> np.ndarray:
    """Take the top left corner, in 30 adjacent bands that are clear of water absorption and of the noisy blue end."""
    rows, columns, bands = SHAPE
    return stretch(np.load(path)[:rows, :columns, 4 : 4 + bands].astype(np.float64))
