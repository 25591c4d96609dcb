"""Choose observed entries to hold back, so that an estimate can be judged without the truth."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from tjlc.base.errors import TjlcError
from tjlc.methods.core.shapes import Axes
from tjlc.methods.core.units import variable_axes
from tjlc.methods.diagnostics.gap_shapes import Layer, layers, neighbours

# Hiding more makes the trial harder than the real problem; hiding fewer makes its error noisy.
LEAST_SHARE, MOST_SHARE, ENOUGH_CELLS = 0.03, 0.1, 3000
_MOVES = 30  # the most copies of the holes that one draw lays
_LEAST_DATA_COVERED = 0.8  # a moved piece must cover this much data, relative to an average place
_PIECE_LENGTH = 10  # a long hole is cut into pieces this many times as wide as the holes are deep


def hold_back(mask: np.ndarray, seed: int = 0, kept: np.ndarray | None = None) -> np.ndarray:
    """Choose observed entries to hide, in gaps shaped like the real ones.

    A lone entry is far easier to fill than a whole pixel, a stripe or a hole, so hiding lone entries whatever the mask
    would promise too much. At most a tenth of the observed entries are hidden, or one slice or fibre if that is more.
    The gaps where `kept` is true will stay empty, so they are not imitated.

    >>> mask = np.ones((4, 30), bool)
    >>> mask[:, 7] = False  # a dead column
    >>> hold_back(mask).sum(axis=1)  # two other columns
    array([2, 2, 2, 2])
    """
    for fold in folds(mask, layers(mask, kept), seed):
        return fold > 0
    raise TjlcError("Too little is observed to hide any of it. Do without validation and tuning.")


def folds(mask: np.ndarray, kinds: list[Layer], seed: int = 0) -> Iterator[np.ndarray]:
    """One hold-back after another, with no entry in two of them, until nothing is left to hide.

    In each, a hidden entry has the number of the layer in `kinds` that it imitates, counting from 1. The rest are 0.
    """
    rng, observed = np.random.default_rng(seed), np.count_nonzero(mask)
    usable = {number: layer for number, layer in enumerate(kinds, 1) if np.count_nonzero(layer.observed) > 1}
    if not usable:  # all that is observed lies in one slice or fibre, which cannot go as a whole
        usable = {1: Layer((), np.zeros_like(mask), mask, 1.0)}
    total, unused = sum(layer.share for layer in usable.values()), mask.copy()
    while True:
        fold = np.zeros(mask.shape, np.int8)
        for number, layer in sorted(usable.items(), key=lambda item: -item[1].share):
            # Entries in one hole tell much the same, so deep holes need more of them.
            independent = np.count_nonzero(layer.observed) / layer.depth() ** 2
            share = np.clip(ENOUGH_CELLS / independent, LEAST_SHARE, MOST_SHARE) * layer.share / total
            drawn = _draw(layer, unused, round(share * observed, 6), rng) & unused
            if not fold.any() or np.count_nonzero(fold) + np.count_nonzero(drawn) <= MOST_SHARE * observed:
                fold[drawn] = number
                unused &= ~drawn
        if not 0 < np.count_nonzero(fold) < observed:
            return
        yield fold


def lone_entries(mask: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` observed entries, each drawn on its own."""
    hidden = np.zeros(mask.shape, bool)
    hidden.flat[rng.choice(np.flatnonzero(mask), count, replace=False)] = True
    return hidden


def _draw(layer: Layer, unused: np.ndarray, wanted: float, rng: np.random.Generator) -> np.ndarray:
    """Cells of the layer that hold up to `wanted` unused entries: at least one cell, if there is any."""
    sizes = unused.sum(axis=layer.through, keepdims=True)
    if layer.is_slices() and np.count_nonzero(layer.observed) > 2:
        # To go beyond the end of the data is another task, whose errors would drown the rest.
        sizes.flat[[0, -1]] = 0
    axes = layer.clustered_axes()
    if axes and sizes.any():
        chosen = _moved_holes(layer, axes, sizes, wanted, rng)
        if chosen.any():
            return chosen
    cells = np.flatnonzero(sizes)
    order = rng.choice(cells, min(cells.size, math.ceil(wanted * cells.size / max(sizes.sum(), 1))), replace=False)
    count = np.searchsorted(np.cumsum(sizes.flat[order]), wanted, side="right")
    chosen = np.zeros(sizes.shape, bool)
    chosen.flat[order[: max(count, 1)]] = True
    return chosen


def _moved_holes(
    layer: Layer, axes: list[int], sizes: np.ndarray, wanted: float, rng: np.random.Generator
) -> np.ndarray:
    """Cells under copies of the layer's holes, moved at random. `sizes` counts the entries that each would hide."""
    most_cells = wanted / sizes[sizes > 0].mean()
    pieces = _pieces(layer.gaps, axes, _PIECE_LENGTH * layer.depth(), most_cells)
    chosen, room, full = np.zeros(sizes.shape, bool), wanted, False
    # The gaps of a table's column are best imitated in that column, for as long as there is room in it.
    columns = [axis for axis in variable_axes(Axes(sizes.shape), ()) if axis not in axes]
    for move in range(_MOVES):
        moved, free = _move(pieces, rng, columns if 2 * move < _MOVES else []), sizes * ~chosen
        covered = np.bincount(moved.ravel(), free.ravel())
        # A piece that lands mostly on gaps would hide only a sliver.
        landed = covered > _LEAST_DATA_COVERED * free.mean() * np.bincount(moved.ravel())
        taken = []
        for piece in 1 + rng.permutation(np.flatnonzero(landed[1:])):
            if covered[piece] <= room:
                taken.append(piece)
                room -= covered[piece]
            elif full := room < wanted / 2:  # to go on would favour the small pieces
                break
        chosen |= np.isin(moved, taken) & (free > 0)
        if full:
            break
    return chosen


def _pieces(gaps: np.ndarray, axes: list[int], width: float, most_cells: float) -> np.ndarray:
    """Number the holes from 1. One that is wider than `width`, or has over `most_cells`, is cut into even tiles.

    Holes that start and end together along `axes` count as one, because sensors that fail together cannot stand in for
    each other.
    """
    labels, count = ndimage.label(gaps, neighbours(gaps.ndim, axes))
    spans = [
        [end for axis in axes for end in (box[axis].start, box[axis].stop)] for box in ndimage.find_objects(labels)
    ]
    labels = np.append(0, 1 + np.unique(spans, axis=0, return_inverse=True)[1])[labels]
    count = labels.max()
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        hole = labels[box] == label
        extent = np.array(hole.shape)
        if np.count_nonzero(hole) <= most_cells and extent.max() <= width:
            continue
        tiles = np.ceil(extent / width).astype(int)
        while np.ceil(extent / tiles).prod() > max(most_cells, 1):
            tiles[np.argmax(extent / tiles)] += 1
        labels[box][hole] = count + 1 + np.ravel_multi_index(tuple((np.argwhere(hole) * tiles // extent).T), tiles)
        count += tiles.prod()
    return labels


def _move(pieces: np.ndarray, rng: np.random.Generator, fixed: list[int]) -> np.ndarray:
    """Roll the pieces along all axes but the `fixed` ones. Leave out any short piece that the edge would tear."""
    shift, sides = rng.integers(pieces.shape), np.array(pieces.shape)
    shift[fixed] = 0
    boxes = [box or (slice(0, 0),) * pieces.ndim for box in ndimage.find_objects(pieces)]
    starts = np.array([[span.start for span in box] for box in boxes])
    lengths = np.array([[span.stop - span.start for span in box] for box in boxes])
    torn = (((starts + shift) % sides + lengths > sides) & (2 * lengths <= sides)).any(axis=1)
    return np.roll(pieces * ~np.append(False, torn)[pieces], shift, range(pieces.ndim))
