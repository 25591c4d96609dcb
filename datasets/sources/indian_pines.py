"""The demo: a cut of the Indian Pines scene, which comes with TensorLy and so needs no download."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.datasets.entry import Entry
from tjlc.datasets.preparation import stretch

SHAPE = (96, 96, 30)


def entries(data_folder: Path) -> list[Entry]:
    """Return the demo's tensor."""
    return [Entry(name="demo", kind="msi", shape=SHAPE, read=read, bundled=_path)]


def _path() -> Path:
    # TensorLy's loader would import all of TensorLy to open this one file.
    package = find_spec("tensorly")
    if package is None or package.origin is None:
        raise TjlcError("The demo's data comes with TensorLy: run `pip install tensorly`.")
    return Path(package.origin).parent / "datasets" / "data" / "Indian_pines_corrected.npy"


def read(path: Path) -> np.ndarray:
    """Take the top left corner, in 30 adjacent bands that are clear of water absorption and of the noisy blue end."""
    rows, columns, bands = SHAPE
    return stretch(np.load(path)[:rows, :columns, 4 : 4 + bands].astype(np.float64))
