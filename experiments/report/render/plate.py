"""A visual comparison that fills the width of a paper's column: pictures, their magnified parts, and error maps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tjlc.experiments.report.render import sheet
from tjlc.experiments.report.render.column import FONT_SIZE, SMALL, height_of, wrapped
from tjlc.experiments.report.render.insets import Box, Window, box_of, inset_for

_NARROWEST, _TALLEST, _GAP, _BAR = 0.6, 2.5, 0.03, 0.07  # These are inches.


@dataclass(frozen=True)
class Picture:
    """One tile. It has no `pixels` if its method was not run."""

    name: str
    pixels: np.ndarray | None = None
    """Grey levels or colours, from 0 to 255."""
    error: np.ndarray | None = None
    values: Sequence[str] = ()
    """The lines to print under it."""


@dataclass(frozen=True)
class Block:
    """The tiles of one dataset and rate. The first is the original, and all blocks have the same names."""

    title: str
    pictures: Sequence[Picture]
    window: Window | None = None
    top: float | None = None
    """The error at the end of the colour scale, if error maps are shown."""


def draw(blocks: Sequence[Block], width: float) -> Figure:
    """Lay the blocks out from the top. Tiles that would be too small on one line go on several."""
    count = len(blocks[0].pictures)
    lines = math.ceil(count / max(int(width / _NARROWEST), 1))
    columns = math.ceil(count / lines)
    figure = Figure()
    page = _Page(figure.add_axes((0, 0, 1, 1)), width, columns)
    for block in blocks:
        page.write([block.title], Box(0, 0, width, 0), FONT_SIZE)
        for start in range(0, count, columns):
            page.add_line(block, block.pictures[start : start + columns])
    page.axes.set(xlim=(0, width), ylim=(page.y, 0))
    page.axes.set_axis_off()
    figure.set_size_inches(width, page.y)
    return figure


class _Page:
    """One axes whose units are inches. `y` is how far down it has been filled."""

    def __init__(self, axes: Axes, width: float, columns: int) -> None:
        self.axes, self.y = axes, _GAP
        step = (width - _GAP) / columns
        self._slots = [Box(_GAP + column * step, 0, step - _GAP, 0) for column in range(columns)]

    def write(self, texts: Sequence[str], slot: Box | None = None, size: float = SMALL) -> None:
        """Write one text in each column, or in the one `slot`."""
        tallest = 0.0
        for text, each in zip(texts, [slot] if slot else self._slots, strict=False):
            taken = 0.0
            for line in "\n".join(wrapped(part, each.width, size) for part in text.splitlines()).splitlines():
                taken += height_of(line, size)  # Each line is placed by itself, so that its height is known.
                baseline = self.y + taken - 0.3 * height_of(line, size)
                self.axes.text(each.left + each.width / 2, baseline, line, ha="center", fontsize=size)
            tallest = max(tallest, taken)
        self.y += tallest

    def add_line(self, block: Block, pictures: Sequence[Picture]) -> None:
        """Add one line of a block's tiles, with all that stands under them."""
        original = block.pictures[0].pixels
        assert original is not None
        marked = block.window and box_of(block.window, original.shape)
        inset = marked and inset_for(marked)
        for picture, tile in zip(pictures, self._tiles(original.shape), strict=False):
            if picture.pixels is None:
                middle = (tile.left + tile.width / 2, tile.top + tile.height / 2)
                self.axes.text(*middle, "not run", ha="center", va="center", fontsize=SMALL, color="grey")
                continue
            sheet.show(self.axes, picture.pixels, tile)
            if marked:
                sheet.outline(self.axes, marked.within(tile))
            if inset:
                self._magnify(picture.pixels[block.window], inset.within(tile))
        if marked and not inset:  # No corner has room, so the magnified parts get a row of their own.
            for picture, tile in zip(pictures, self._tiles(original[block.window].shape), strict=False):
                if picture.pixels is not None:
                    self._magnify(picture.pixels[block.window], tile)
        if block.top is not None:
            for picture, tile in zip(pictures, self._tiles(original.shape), strict=False):
                if picture.error is not None:
                    sheet.show(self.axes, picture.error, tile, block.top)
                elif picture is block.pictures[0]:
                    self._add_scale(block.top, tile)
        self.write(["\n".join(picture.values) for picture in pictures])
        self.write([picture.name for picture in pictures])
        self.y += 2 * _GAP

    def _tiles(self, shape: Sequence[int]) -> list[Box]:
        """Take a row for pictures of this shape, and return their places. Pixels stay square."""
        slot_width = self._slots[0].width
        scale = min(slot_width / shape[1], _TALLEST / shape[0])
        width, height = scale * shape[1], scale * shape[0]
        tiles = [Box(slot.left + (slot_width - width) / 2, self.y, width, height) for slot in self._slots]
        self.y += height + _GAP
        return tiles

    def _magnify(self, pixels: np.ndarray, box: Box) -> None:
        sheet.show(self.axes, pixels, box)
        sheet.outline(self.axes, box)

    def _add_scale(self, top: float, tile: Box) -> None:
        """Draw the error maps' colour bar under the original, which has no error of its own."""
        slot, text = self._slots[0], height_of("0", SMALL)
        start = tile.top + max(tile.height - _BAR - 2 * text, 0) / 2
        bar = Box(slot.left + 0.08 * slot.width, start + text, 0.84 * slot.width, _BAR)
        sheet.show(self.axes, np.linspace(0, top, 64)[None], bar, top)
        self.axes.text(bar.left + bar.width / 2, start, "Error", ha="center", va="top", fontsize=SMALL)
        self.axes.text(bar.left, bar.top + _BAR + _GAP, "0", va="top", fontsize=SMALL)
        self.axes.text(bar.left + bar.width, bar.top + _BAR + _GAP, f"≥{top:g}", ha="right", va="top", fontsize=SMALL)
        self.y = max(self.y, bar.top + _BAR + _GAP + text)
