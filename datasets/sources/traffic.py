"""Two traffic tensors, as Xinyu Chen and others prepared them for their project `transdim`."""

from functools import partial
from pathlib import Path

import numpy as np

from tjlc.datasets.entry import Entry, matlab_variable

SITE = "https://raw.githubusercontent.com/xinychen/transdim/99a31275f12504f59b0c3d3debd50fea92b2e973/datasets"
_SHAPES = {"hangzhou": (80, 108, 25), "birmingham": (30, 18, 77)}
SUITES = {"traffic": tuple(_SHAPES)}
CHECKSUMS = {
    "hangzhou.mat": "55891c7e102a8352f3c8022f79bc588ae77a68625a565d79ed8aaadbf8e9202d",
    "birmingham.mat": "ebb2e47871294cb143be3549d1f618062b5327b2da7251b1bdafc145880b5e4a",
}


def entries(data_folder: Path) -> list[Entry]:
    """Return the passenger flow of Hangzhou's metro and the occupancy of Birmingham's car parks."""
    return [
        Entry(
            name=name,
            kind="traffic",
            shape=shape,
            read=partial(read, shape=shape),
            in_own_units=True,
            folder="traffic",
            stem=name,
            suffixes=(".mat",),
            urls=(f"{SITE}/{name.title()}-data-set/tensor.mat",),
        )
        for name, shape in _SHAPES.items()
    ]


def read(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """Return the counts as sensor × time of day × day. A 0 means that there was no reading, and becomes NaN."""
    sensors, times, days = shape
    counts = matlab_variable(path, "tensor", (sensors, days, times)).swapaxes(1, 2)
    return np.where(counts == 0, np.nan, counts)
