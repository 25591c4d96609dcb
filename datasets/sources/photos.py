"""Colour photographs that come with scikit-image, and so need no download."""

from functools import partial
from pathlib import Path

import numpy as np
import PIL.Image

from tjlc.datasets.entry import Entry, in_package
from tjlc.datasets.preparation import centre, halve

_PICTURES = {
    "astronaut": ("astronaut.png", (256, 256, 3)),
    "chelsea": ("chelsea.png", (150, 225, 3)),
    "coffee": ("coffee.png", (200, 256, 3)),
    "rocket": ("rocket.jpg", (213, 256, 3)),
    "motorcycle": ("motorcycle_left.png", (250, 256, 3)),
    "ihc": ("ihc.png", (256, 256, 3)),
}
SUITES = {"photos": ("astronaut", "chelsea", "coffee", "rocket")}


def entries(data_folder: Path) -> list[Entry]:
    """Return the four photographs that the tables report, and the two that the presets were tuned on."""
    return [
        Entry(
            name=name,
            kind="rgb",
            shape=shape,
            read=partial(read, shape=shape),
            bundled=partial(in_package, "skimage", "scikit-image", f"data/{file}"),
        )
        for name, (file, shape) in _PICTURES.items()
    ]


def read(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """Take the centre, of at most 512×512 pixels, and halve its sides. The filter's overshoot is clipped."""
    with PIL.Image.open(path) as picture:
        pixels = centre(np.asarray(picture.convert("RGB")) / 255, 2 * shape[0], 2 * shape[1])
    if pixels.shape[:2] != (2 * shape[0], 2 * shape[1]):
        raise ValueError("it is smaller than the picture that scikit-image ships")
    return np.clip(np.dstack([halve(pixels[..., colour]) for colour in range(3)]), 0, 1)
