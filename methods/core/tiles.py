"""Solve a large tensor in overlapping tiles, so that the solver's memory depends on the tile alone."""

import itertools
import math
import re

import numpy as np

from tjlc.methods.core.shapes import Axes, Shape, channel_mode

Window = tuple[slice, ...]
SMALLEST = 16
_NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")


def _spans(length: int, side: int) -> list[tuple[slice, np.ndarray]]:
    """The fewest equal spans of at most `side` that cover an axis, each with its weights, which add up to 1."""
    if length <= side:
        return [(slice(0, length), np.ones(length))]
    overlap = max(side // 8, 4)
    count = math.ceil((length - overlap) / (side - overlap))
    size = math.ceil((length + (count - 1) * overlap) / count)
    spans = [slice(start, start + size) for start in np.linspace(0, length - size, count).round().astype(int)]
    # An estimate is worst at its tile's edge, so its weight falls there as the square of the distance.
    weights = np.minimum(np.arange(1, size + 1), np.arange(size, 0, -1)) ** 2.0
    total = np.zeros(length)
    for span in spans:
        total[span] += weights
    return [(span, weights / total[span]) for span in spans]


def tiles(axes: Axes, side: int) -> list[tuple[Window, list[np.ndarray]]]:
    """Each tile's window, and its weights along each axis. Bands and colours are never parted."""
    along = [_spans(length, length if axis == channel_mode(axes) else side) for axis, length in enumerate(axes)]
    return [(tuple(span for span, _ in parts), [w for _, w in parts]) for parts in itertools.product(*along)]


def tile_shape(axes: Axes, side: int | None) -> Shape:
    if side is None:
        return tuple(axes)
    return tuple(
        length if axis == channel_mode(axes) else len(_spans(length, side)[0][1]) for axis, length in enumerate(axes)
    )


def weighted(x: np.ndarray, weights: list[np.ndarray]) -> np.ndarray:
    for axis, along in enumerate(weights):
        x = x * along.astype(x.dtype).reshape(-1, *[1] * (x.ndim - axis - 1))
    return x


def joined_notes(of_each_tile: list[list[str]]) -> list[str]:
    """Return the tiles' notes without repeats. Where notes differ only in their numbers, give the range of each.

    Notes that share only their heading, which ends at a colon, are represented by the first of them.
    """
    groups: dict[str, list[str]] = {}
    for note in itertools.chain(*of_each_tile):
        groups.setdefault(_NUMBER.sub("", note.partition(":")[0]), []).append(note)
    joined = []
    for notes in groups.values():
        if len(set(notes)) == 1 and len(notes) == len(of_each_tile):
            joined.append(notes[0])
        elif len({_NUMBER.sub("0", note) for note in notes}) > 1:
            joined.append(f"In the first of {len(notes)} tiles: {notes[0]}")
        else:
            joined.append(f"In {len(notes)} of the {len(of_each_tile)} tiles: {_with_ranges(notes)}")
    return joined


def _with_ranges(notes: list[str]) -> str:
    columns = zip(*map(_NUMBER.findall, notes), strict=True)

    def next_range(_: re.Match[str]) -> str:
        ordered = sorted(next(columns), key=lambda text: float(text.replace(",", "")))
        return " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))

    return _NUMBER.sub(next_range, notes[0])
