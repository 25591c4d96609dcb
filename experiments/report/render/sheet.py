"""A sheet of pictures in rows, with magnified insets and error maps."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tjlc.experiments.report.render import escape
from tjlc.experiments.report.render.insets import FRAME, Box, Window, box_of, inset_for

ERROR_COLOURS = "inferno"
_TILE, _GAP, _LEFT, _TOP = 1.15, 0.04, 1.3, 0.4  # inches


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


def error_scale(errors: Sequence[np.ndarray]) -> float:
    """Return the end of a scale on which the better methods can be told apart. The worst may saturate it."""
    tops = sorted(float(np.percentile(error, 99)) for error in errors)
    return tops[(len(tops) - 1) // 2]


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


def show(sheet: Axes, pixels: np.ndarray, box: Box, top: float | None = None) -> None:
    """Draw a picture in grey levels of 255, or an error map whose colour scale ends at `top`."""
    colours = "gray" if top is None else ERROR_COLOURS
    extent = (box.left, box.left + box.width, box.top + box.height, box.top)
    sheet.imshow(pixels, cmap=colours, vmin=0, vmax=top or 255, interpolation="none", extent=extent, aspect="auto")


def outline(sheet: Axes, box: Box) -> None:
    """Draw the frame of a magnified part, or of its copy."""
    sheet.add_patch(Rectangle(box[:2], box.width, box.height, fill=False, edgecolor=FRAME, linewidth=0.6))


def _draw_tile(sheet: Axes, tile: Tile, x: float, y: float, tall: float) -> None:
    whole = Box(x, y, _TILE, tall)
    show(sheet, tile.pixels, whole, tile.top)
    marked = tile.window and box_of(tile.window, tile.pixels.shape)
    if marked and (inset := inset_for(marked, only_below=True)):  # The tile's PSNR stands at the top.
        show(sheet, tile.pixels[tile.window], inset.within(whole))
        outline(sheet, marked.within(whole))
        outline(sheet, inset.within(whole))
    if tile.psnr is not None:
        backing = {"facecolor": "black", "alpha": 0.65, "pad": 1, "linewidth": 0}
        sheet.text(x + 0.03, y + 0.03, f"{tile.psnr:.2f}", va="top", color="white", fontsize=7, bbox=backing)


def _draw_scale(sheet: Axes, top: float, x: float, y: float) -> None:
    left, wide = x + 0.1, _TILE - 0.25
    show(sheet, np.linspace(0, top, 64)[None], Box(left, y - 0.04, wide, 0.08), top)
    sheet.text(left + wide / 2, y - 0.06, "error", ha="center", va="bottom", fontsize=7)
    sheet.text(left, y + 0.06, "0", va="top", fontsize=7)
    sheet.text(left + wide, y + 0.06, f"≥ {top:g}", ha="right", va="top", fontsize=7)


def _wrapped(text: str, width: int) -> str:
    return "\n".join(escape.matplotlib(line) for part in text.split("\n") for line in textwrap.wrap(part, width))
