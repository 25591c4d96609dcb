"""A before-and-after picture of a completion."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from tjlc.io.atomic import atomic_write

SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")
GAP_COLOUR = (0.8, 0.1, 0.5)


def save_preview(path: Path, tensor: np.ndarray, mask: np.ndarray, colour: bool) -> None:
    """Draw one slice with its gaps marked, beside the same slice completed. `colour` shows a third axis of 3 as RGB."""
    colour = colour and tensor.shape[2:3] == (3,)
    index = _typical_slice(mask, kept=3 if colour else 2)
    window: Any = (..., *index)
    picture, seen = tensor[window], mask[window]
    low, high = np.percentile(picture, (0.5, 99.5))
    after = np.clip((picture - low) / (high - low or 1), 0, 1)
    if colour:  # a pixel with only some colours observed shows those
        before = np.where(seen.any(axis=2, keepdims=True), after * seen, GAP_COLOUR)
    else:
        after = colormaps["gray"](after)[..., :3]
        before = np.where(seen[..., None], after, GAP_COLOUR)

    shape = picture.shape[0] / picture.shape[1]
    figure = Figure(figsize=(9, 0.7 + 4.4 * np.clip(shape, 0.4, 1.5)), layout="constrained")
    titles = (f"Before: {1 - seen.mean():.1%} missing (magenta)", "After")
    for axes, image, title in zip(figure.subplots(1, 2), (before, after), titles, strict=True):
        axes.imshow(image, interpolation="nearest", aspect="equal" if 0.25 < shape < 4 else "auto")
        axes.set(title=title, xticks=[], yticks=[])
    if index:
        figure.supxlabel(f"Slice [{', '.join([':'] * picture.ndim + [*map(str, index)])}]", fontsize="medium")
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=120)


def _typical_slice(mask: np.ndarray, kept: int) -> tuple[int, ...]:
    """Of the slices over the first `kept` axes that have a gap, the middle one along each further axis."""
    gaps = np.asarray(~mask.all(axis=tuple(range(kept))))
    index: tuple[int, ...] = ()
    while len(index) < gaps.ndim:
        having = np.unique(np.nonzero(gaps[index])[0])
        index += (int(having[having.size // 2]),)
    return index
