"""Parts of the MRI and of the traffic data, on which presets are tuned because no other data of those kinds is open."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tjlc.datasets.entry import Entry
from tjlc.datasets.masks import random_mask
from tjlc.datasets.sources import brainweb, traffic

_SLABS = ((61, 100), (101, 140))  # The dataset brain40 has the slices 21 to 60.


def entries(data_folder: Path) -> list[Entry]:
    """Return two slabs of the MRI, and a tenth of each traffic tensor."""
    (mri,) = brainweb.entries(data_folder)
    slabs = [
        replace(
            mri, name=f"mri_{first}_{last}", shape=(*mri.shape[:2], last - first + 1), read=partial(_slab, first, last)
        )
        for first, last in _SLABS
    ]
    cities = traffic.entries(data_folder)
    return slabs + [replace(city, name=f"{city.name}_tenth", read=partial(_tenth, city)) for city in cities]


def _slab(first: int, last: int, path: Path) -> np.ndarray:
    return brainweb.read(path)[:, :, first - 1 : last]


def _tenth(city: Entry, path: Path) -> np.ndarray:
    """Keep what seed 0 observes at 90% missing. Its masks are nested, so no lower rate scores any of these entries."""
    return np.where(random_mask(city.shape, 0.9, 0), city.read(path), np.nan)
