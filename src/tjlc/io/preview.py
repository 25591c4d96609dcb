"""A before-and-after picture of a completion."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from tjlc.base.atomic import atomic_write
from tjlc.base.axes import Axis

SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")
GAP_COLOUR, EMPTY_COLOUR = (0.8, 0.1, 0.5), (0.6, 0.8, 0.95)


def save_preview(
    path: Path,
    tensor: np.ndarray,
    mask: np.ndarray,
    colour: bool,
    std: np.ndarray | None = None,
    axes: Sequence[Axis] = (),
) -> None:
    """Draw one slice with its gaps marked, the same slice completed, and its standard errors if there are any.

    The slice is a map if `axes` tell which are space. `colour` shows a third axis of 3 as RGB.
    """
    if tensor.squeeze().ndim == 1:
        _save_series(path, tensor.ravel(), mask.ravel(), None if std is None else std.ravel())
        return
    space = [k for k, axis in enumerate(axes) if axis.role == "space"]
    shown = [0, 1] if len(space) < 2 or space[0] == 0 else space[-2:]
    order = [*shown, *(k for k in range(tensor.ndim) if k not in shown)]
    colour = (
        colour
        and tensor.ndim > 2
        and tensor.shape[order[2]] == 3
        and (not axes or axes[order[2]].role in (None, "channel"))
    )
    index = _typical_slice((mask | np.isnan(tensor)).transpose(order), kept=3 if colour else 2)
    window: Any = (..., *index)
    picture, seen = tensor.transpose(order)[window], mask.transpose(order)[window]
    low, high = np.nanpercentile(picture, (0.5, 99.5))
    after, empty = np.clip((picture - low) / (high - low or 1), 0, 1), np.isnan(picture)
    if colour:  # a pixel with only some colours observed shows those
        before, empty = np.where(seen.any(axis=2, keepdims=True), after * seen, GAP_COLOUR), empty.any(axis=2)
    else:
        after = colormaps["gray"](after)[..., :3]
        before = np.where(seen[..., None], after, GAP_COLOUR)
    before[empty] = after[empty] = EMPTY_COLOUR

    panels = {
        f"Before: {np.mean(~seen[~empty]):.1%} missing (magenta)": before,
        "After" + (" (blue stays empty)" if empty.any() else ""): after,
    }
    if std is not None:
        errors = std.transpose(order)[window]
        panels["Standard error"] = errors.mean(axis=2) if colour else errors
    shape = picture.shape[0] / picture.shape[1]
    labels = axes[shown[0]].labels if space else None
    north_last = labels is not None and labels.dtype.kind in "iuf" and labels[-1] > labels[0]
    figure = Figure(figsize=(4.5 * len(panels), 0.7 + 4.4 * np.clip(shape, 0.4, 1.5)), layout="constrained")
    for panel, (title, image) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        drawn = panel.imshow(
            image,
            cmap=colormaps["inferno"].with_extremes(bad=EMPTY_COLOUR),
            interpolation="nearest",
            aspect="equal" if 0.25 < shape < 4 else "auto",
            origin="lower" if north_last else "upper",
        )
        panel.set(title=title, xticks=[], yticks=[])
    if std is not None:
        figure.colorbar(drawn, cax=panel.inset_axes((1.03, 0, 0.04, 1)))
    if index:
        spelt = dict(zip(order[picture.ndim :], map(str, index), strict=True))
        figure.supxlabel(f"Slice [{', '.join(spelt.get(k, ':') for k in range(tensor.ndim))}]", fontsize="medium")
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=120)


def _save_series(path: Path, values: np.ndarray, mask: np.ndarray, std: np.ndarray | None) -> None:
    """Draw a single series with its fills marked, and bars for their standard errors."""
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    panel, gaps = figure.subplots(), np.flatnonzero(~mask)
    panel.plot(np.flatnonzero(mask), values[mask], ".", color="0.3", markersize=3)
    panel.errorbar(gaps, values[gaps], None if std is None else std[gaps], fmt=".", color=GAP_COLOUR, linewidth=0.7)
    panel.set(title=f"{np.mean(~mask):.1%} missing (magenta)", xlabel="Row")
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
