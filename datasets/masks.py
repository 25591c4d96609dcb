"""Random masks. True means observed."""

import math
from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
from scipy.ndimage import gaussian_filter

from tjlc.errors import TjlcError

PATTERNS = ("entries", "pixels", "stripes", "blocks", "slices", "clouds")
BLOCK = 8
_CLOUD_WIDTHS = (1 / 10, 1 / 40)  # of the picture's mean side: the clouds, and the detail at their edges


def random_mask(shape: Sequence[int], missing_rate: float, seed: int = 0, pattern: str = "entries") -> np.ndarray:
    """Return a boolean mask that hides a share `missing_rate` of the pattern's units.

    | pattern | unit |
    |---|---|
    | `entries` | one entry, as in the paper |
    | `pixels` | one pixel in all bands |
    | `stripes` | one column of one band |
    | `blocks` | one 8×8 tile of one band |
    | `slices` | one slice along the last axis: a band, a frame or, of a matrix, a column |
    | `clouds` | one entry, in smooth patches that differ from one slice along the last axis to the next |

    Of n units in C order, the first `round(n * (1 - missing_rate))` of `default_rng(seed).permutation(n)` are observed,
    so the masks of one seed are nested. For `clouds`, the observed ones are the lowest of a smooth random field.
    """
    if not isinstance(missing_rate, Real) or not 0 <= missing_rate < 1:
        percent = isinstance(missing_rate, Real) and 1 < missing_rate < 100
        hint = f" For {missing_rate:g}%, give {missing_rate / 100:g}." if percent else ""
        raise TjlcError(f"missing_rate must be at least 0 and below 1, not {missing_rate!r}.{hint}")
    if not isinstance(seed, Integral) or seed < 0:
        raise TjlcError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    if pattern not in PATTERNS:
        raise TjlcError(f"Unknown mask pattern {pattern!r}. Choose from: {', '.join(PATTERNS)}.")
    if len(shape) < 2 or min(shape) < 1:
        raise TjlcError(f"A mask needs two or more axes, none of them empty, not shape {tuple(shape)}.")

    if pattern == "clouds":
        return _clouds(tuple(shape), missing_rate, seed)
    rows, columns, *bands = shape
    units = {
        "entries": (rows, columns, *bands),
        "pixels": (rows, columns, *[1] * len(bands)),
        "stripes": (1, columns, *bands),
        "blocks": (math.ceil(rows / BLOCK), math.ceil(columns / BLOCK), *bands),
        "slices": (*[1] * (len(shape) - 1), shape[-1]),
    }[pattern]
    count = math.prod(units)
    observed = np.zeros(count, bool)
    observed[np.random.default_rng(seed).permutation(count)[: round(count * (1 - missing_rate))]] = True
    mask = observed.reshape(units)
    if pattern == "blocks":
        mask = mask.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)[:rows, :columns]
    return np.array(np.broadcast_to(mask, tuple(shape)), order="C")


def _clouds(shape: tuple[int, ...], missing_rate: float, seed: int) -> np.ndarray:
    """A cloud hides all the axes between the picture's two and the last, such as a frame's colours."""
    cells = tuple(side if axis in (0, 1, len(shape) - 1) else 1 for axis, side in enumerate(shape))
    rng, side = np.random.default_rng(seed), math.sqrt(shape[0] * shape[1])
    field = np.zeros(cells)
    for width in _CLOUD_WIDTHS:  # smoothing divides the deviation by the width, so the wider field stays the stronger
        field += width**1.7 * gaussian_filter(rng.standard_normal(cells), width * side, mode="wrap", axes=(0, 1))
    observed = np.zeros(field.size, bool)
    observed[np.argsort(field, axis=None, kind="stable")[: round(field.size * (1 - missing_rate))]] = True
    return np.array(np.broadcast_to(observed.reshape(cells), shape), order="C")
