"""Steps that prepare a tensor: cropping, resizing and scaling."""

import numpy as np


def halve(image: np.ndarray) -> np.ndarray:
    """Halve both even sides as MATLAB's `imresize` does: antialiased bicubic (a = -0.5), with mirrored edges."""
    taps = np.array([-3, -9, 29, 111, 111, 29, -9, -3]) / 256
    for _ in range(2):
        padded = np.pad(image, ((3, 3), (0, 0)), mode="symmetric")
        image = np.add.reduce([tap * padded[k : k + len(image) : 2] for k, tap in enumerate(taps)]).T
    return image


def centre(tensor: np.ndarray, *sides: int) -> np.ndarray:
    """Return the central crop with these first sides. A side that is longer than the tensor's keeps all of it."""
    pairs = zip(tensor.shape, sides, strict=False)
    return tensor[tuple(slice(max(full - side, 0) // 2, (full + side) // 2) for full, side in pairs)]


def stretch(cube: np.ndarray) -> np.ndarray:
    """Map the least value to 0 and the largest to 1."""
    if np.ptp(cube) == 0:
        raise ValueError("all its values are equal")
    return (cube - cube.min()) / np.ptp(cube)
