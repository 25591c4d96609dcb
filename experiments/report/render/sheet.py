"""A sheet of pictures in rows, with magnified insets and error maps."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy import ndimage

from tjlc.experiments.report.render import escape
from tjlc.experiments.store.thumbnails import Thumbnail

ERROR_COLOURS = "inferno"
_TILE, _GAP, _LEFT, _TOP = 1.15, 0.04, 1.3, 0.4  # inches
_WINDOW, _INSET = 0.16, 0.48  # as shares of a tile's side
_FRAME = "#FFD400"

Window = tuple[slice, slice]


@dataclass(frozen=True)
class Tile:
    pixels: np.ndarray
    window: Window | None = None
    """The part to magnify."""
    psnr: float | None = None
    top: float | None = None
    """For an error map: the error at the end of its colour scale."""


@dataclass(frozen=True)
class Scale:
    top: float


BLANK = "blank"
Item = Tile | Scale | str | None
"""None is a picture that is not stored."""
Row = tuple[str, Sequence[Item]]


def error_scale(found: Sequence[Thumbnail]) -> float:
    """A scale on which the better methods can be told apart. The worst may saturate it."""
    tops = sorted(float(np.percentile(each.error, 99)) for each in found)
    return float(max(np.ceil(tops[(len(tops) - 1) // 2]), 2))


def telling_window(found: Sequence[Thumbnail]) -> Window:
    """Where the original has much contrast, and even the best estimate errs."""
    errors = min((each.error for each in found), key=lambda error: float(np.mean(error**2)))
    sides = [max(round(_WINDOW * side), min(side, 3)) for side in errors.shape]
    grey = np.atleast_3d(found[0].original).mean(axis=2)
    mean, square, error = (ndimage.uniform_filter(each, sides) for each in (grey, grey**2, errors))
    centre = np.unravel_index(((square - mean**2) * (error + 1)).argmax(), errors.shape)
    starts = np.clip(np.array(centre) - np.array(sides) // 2, 0, np.array(errors.shape) - sides)
    rows, columns = (slice(int(start), int(start) + side) for start, side in zip(starts, sides, strict=True))
    return rows, columns


def draw(headings: Sequence[str], rows: Sequence[Row]) -> Figure:
    # One axes in inches: sixty axes of their own take longer than all else in the report.
    shapes = [next(item.pixels.shape for item in items if isinstance(item, Tile)) for _, items in rows]
    heights = [_TILE * min(max(shape[0] / shape[1], 0.25), 2) for shape in shapes]
    width, height = _LEFT + len(headings) * (_TILE + _GAP), _TOP + sum(heights) + _GAP * len(rows)
    figure = Figure(figsize=(width, height))
    sheet = figure.add_axes((0, 0, 1, 1))
    lefts = [_LEFT + column * (_TILE + _GAP) for column in range(len(headings))]
    for x, heading in zip(lefts, headings, strict=True):
        sheet.text(x + _TILE / 2, _TOP - _GAP, _wrapped(heading, 17), ha="center", va="bottom")
    y = _TOP
    for (title, items), tall in zip(rows, heights, strict=True):
        sheet.text(_LEFT - _GAP, y + tall / 2, _wrapped(title, 22), ha="right", va="center", fontsize=7)
        for x, item in zip(lefts, items, strict=True):
            if isinstance(item, Tile):
                _draw_tile(sheet, item, x, y, tall)
            elif isinstance(item, Scale):
                _draw_scale(sheet, item.top, x, y + tall / 2)
            elif item is None:
                sheet.text(x + _TILE / 2, y + tall / 2, "no picture", ha="center", va="center", color="grey")
        y += tall + _GAP
    sheet.set(xlim=(0, width), ylim=(height, 0))
    sheet.set_axis_off()
    return figure


def _show(sheet: Axes, pixels: np.ndarray, box: tuple[float, float, float, float], top: float | None = None) -> None:
    x, y, wide, tall = box
    colours = "gray" if top is None else ERROR_COLOURS
    extent = (x, x + wide, y + tall, y)
    sheet.imshow(pixels, cmap=colours, vmin=0, vmax=top or 255, interpolation="none", extent=extent, aspect="auto")


def _draw_tile(sheet: Axes, tile: Tile, x: float, y: float, tall: float) -> None:
    _show(sheet, tile.pixels, (x, y, _TILE, tall), tile.top)
    if tile.window is not None:
        down, across = (
            np.array([part.start, part.stop]) / n for part, n in zip(tile.window, tile.pixels.shape[:2], strict=True)
        )
        marked = (x + across[0] * _TILE, y + down[0] * tall, np.ptp(across) * _TILE, np.ptp(down) * tall)
        left = x if across.mean() > 0.5 else x + (1 - _INSET) * _TILE  # the lower corner away from the window
        inset = (left, y + (1 - _INSET) * tall, _INSET * _TILE, _INSET * tall)
        _show(sheet, tile.pixels[tile.window], inset)
        for box in (marked, inset):
            sheet.add_patch(Rectangle(box[:2], *box[2:], fill=False, edgecolor=_FRAME, linewidth=0.6))
    if tile.psnr is not None:
        backing = {"facecolor": "black", "alpha": 0.65, "pad": 1, "linewidth": 0}
        sheet.text(x + 0.03, y + 0.03, f"{tile.psnr:.2f}", va="top", color="white", fontsize=7, bbox=backing)


def _draw_scale(sheet: Axes, top: float, x: float, y: float) -> None:
    left, wide = x + 0.1, _TILE - 0.25
    _show(sheet, np.linspace(0, top, 64)[None], (left, y - 0.04, wide, 0.08), top)
    sheet.text(left + wide / 2, y - 0.06, "error", ha="center", va="bottom", fontsize=7)
    sheet.text(left, y + 0.06, "0", va="top", fontsize=7)
    sheet.text(left + wide, y + 0.06, f"≥ {top:g}", ha="right", va="top", fontsize=7)


def _wrapped(text: str, width: int) -> str:
    return "\n".join(escape.matplotlib(line) for part in text.split("\n") for line in textwrap.wrap(part, width))
