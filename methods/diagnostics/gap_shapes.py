"""Find the shapes of a mask's gaps: whole slices or fibres, holes, or single entries."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import ndimage

_LEAST_SHARE = 0.1  # A smaller share of all the gaps does not make a layer.


@dataclass(frozen=True)
class Layer:
    """The gaps that run the whole length of the axes `through`. Its arrays have length 1 along those axes.

    A cell of these arrays stands for a slice, a fibre or, if `through` is empty, one entry.
    """

    through: tuple[int, ...]
    gaps: np.ndarray
    observed: np.ndarray
    """How many observed entries each cell holds."""
    share: float
    """The layer's share of all the missing entries."""

    def is_slices(self) -> bool:
        """Return whether each cell is a whole slice."""
        return bool(self.through) and max(self.gaps.shape) == self.gaps.size

    def rate(self) -> float:
        """Return the share of gaps among the cells that are gaps or hold data."""
        return np.count_nonzero(self.gaps) / np.count_nonzero(self.gaps | (self.observed > 0))

    def clustered_axes(self) -> list[int]:
        """Return the axes along which a gap's neighbour is a gap much more often than by chance."""
        counted, rate = self.gaps | (self.observed > 0), self.rate()
        axes = []
        for axis in range(self.gaps.ndim):
            gaps, valid = np.moveaxis(self.gaps, axis, 0), np.moveaxis(counted, axis, 0)
            pairs, joined = np.count_nonzero(gaps[:-1] & valid[1:]), np.count_nonzero(gaps[:-1] & gaps[1:])
            luck = 3 * math.sqrt(pairs * rate * (1 - rate))
            if joined - pairs * rate > max(0.4 * pairs * (1 - rate), luck):
                axes.append(axis)
        return axes

    def depth(self) -> float:
        """Return the mean number of steps from a gap to the edge of its hole. It is 1 if the gaps are scattered."""
        axes = self.clustered_axes()
        if not axes:
            return 1.0
        steps = ndimage.distance_transform_cdt(self.gaps, neighbours(self.gaps.ndim, axes))
        return float(steps[self.gaps].clip(1).mean())


def empty_slices(mask: np.ndarray) -> list[np.ndarray]:
    """Return for each axis which of its slices have no observed entry, in a shape that broadcasts to the mask."""
    axes = range(mask.ndim)
    return [_empty(mask, tuple(other for other in axes if other != axis)) for axis in axes]


def _empty(mask: np.ndarray, through: tuple[int, ...]) -> np.ndarray:
    return np.asarray(~mask.any(axis=through, keepdims=True))


def neighbours(order: int, axes: list[int]) -> np.ndarray:
    """Return SciPy's structuring element that joins an entry to the next along each of `axes`."""
    joined = np.zeros((3,) * order, bool)
    for axis in axes:
        joined[tuple(slice(None) if other == axis else 1 for other in range(order))] = True
    return joined


def layers(mask: np.ndarray, kept: np.ndarray | None = None) -> list[Layer]:
    """Sort the gaps into layers, slices first. Fibres that are empty by chance do not make one.

    The gaps where `kept` is true will stay empty, so they belong to no layer.
    """
    long_axes = [axis for axis, side in enumerate(mask.shape) if side > 1]
    left = ~mask if kept is None else ~mask & ~kept
    total, found = int(np.count_nonzero(left)), []
    for count in reversed(range(1, len(long_axes))):
        for through in combinations(long_axes, count):
            empty = _empty(mask, through)
            inside = int(np.count_nonzero(left & empty))
            if not (inside and _beyond_chance(inside, left, mask, mask.size // empty.size, total)):
                continue
            rest = Layer((), left & ~empty, mask, (np.count_nonzero(left) - inside) / total)
            if count < len(long_axes) - 1 and rest.share >= _LEAST_SHARE and {*through} <= {*rest.clustered_axes()}:
                continue  # these fibres are only the widest parts of holes
            gaps = empty & ~_empty(left, through)
            found.append(Layer(through, gaps, mask.sum(axis=through, keepdims=True), inside / total))
            left = rest.gaps
    if not found or np.count_nonzero(left) >= _LEAST_SHARE * total:
        found.append(Layer((), left, mask, np.count_nonzero(left) / total if total else 1.0))
    return [part for layer in found for part in _holes_apart(layer)]


def layer_numbers(found: list[Layer], shape: tuple[int, ...]) -> np.ndarray:
    """Return for each gap the first layer that holds it, counting from 0. Every other entry gets the last layer."""
    numbers = np.full(shape, len(found) - 1, np.int8)
    for number, layer in reversed(list(enumerate(found))):
        np.copyto(numbers, number, where=layer.gaps)
    return numbers


def _holes_apart(layer: Layer) -> list[Layer]:
    """Split scattered gaps into two layers if they have holes among them: squares or runs too large for chance."""
    gaps = np.count_nonzero(layer.gaps)
    if not gaps or layer.clustered_axes():
        return [layer]
    cells, holes = math.log(1e-3 / layer.gaps.size) / math.log(layer.rate()), np.zeros_like(layer.gaps)
    for count in (1, 2):
        side = math.ceil(cells ** (1 / count))
        for along in combinations([axis for axis, length in enumerate(holes.shape) if length >= side], count):
            box = [side if axis in along else 1 for axis in range(holes.ndim)]
            holes |= ndimage.grey_opening(layer.gaps, box, mode="constant")
    share = layer.share * np.count_nonzero(holes) / gaps
    if not _LEAST_SHARE / 2 <= share < layer.share:
        return [layer]
    scattered = replace(layer, gaps=layer.gaps & ~holes, share=layer.share - share)
    return [replace(layer, gaps=holes, share=share), scattered]


def _beyond_chance(inside: int, left: np.ndarray, mask: np.ndarray, length: int, total: int) -> bool:
    """Return whether too many of the gaps `left` lie in empty cells of `length` entries for that to be chance."""
    gaps = int(np.count_nonzero(left))
    by_chance = gaps * (gaps / (gaps + int(np.count_nonzero(mask)))) ** (length - 1)
    luck = 3 * math.sqrt(length * by_chance * (1 - by_chance / gaps))
    return inside >= _LEAST_SHARE * total and inside - by_chance > max(_LEAST_SHARE * (gaps - by_chance), luck)
