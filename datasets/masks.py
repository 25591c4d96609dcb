"""Random masks. True means observed."""

from collections.abc import Callable, Sequence
from inspect import signature
from numbers import Integral, Real
from typing import Any

import numpy as np

from tjlc.base.discovery import modules_in
from tjlc.base.errors import TjlcError

PATTERNS = {name: getattr(module, name) for name, module in modules_in("tjlc.datasets.patterns").items()}


def random_mask(
    shape: Sequence[int],
    missing_rate: float,
    seed: int = 0,
    pattern: str | Callable[..., Any] = "entries",
    axis: int | None = None,
) -> np.ndarray:
    """Draw a mask that hides a share of a tensor. The masks of one seed are nested across the missing rates.

    Args:
        shape: The tensor's shape, with two or more axes.
        missing_rate: The share to hide, at least 0 and below 1.
        seed: The seed of NumPy's `default_rng`.
        pattern: What is hidden together. "entries" hides single entries, as in the paper. "pixels" hides pixels in all
            bands, "stripes" columns of one band, "blocks" 8×8 tiles of one band, "slices" whole slices along the last
            axis, "fibres" whole fibres along `axis`, and "clouds" smooth patches. It may also be a function
            `pattern(shape, missing_rate, rng)` that returns booleans, true where observed.
        axis: For "fibres", the axis along which they run, counted from 0. By default it is the last.

    Returns:
        A boolean array that is true where observed.

    Examples:
        >>> int(tjlc.random_mask((10, 10, 4), 0.95).sum())
        20
    """
    if not isinstance(missing_rate, Real) or not 0 <= missing_rate < 1:
        percent = isinstance(missing_rate, Real) and 1 < missing_rate < 100
        hint = f" For {missing_rate:g}%, give {missing_rate / 100:g}." if percent else ""
        raise TjlcError(f"missing_rate must be at least 0 and below 1, not {missing_rate!r}.{hint}")
    if not isinstance(seed, Integral) or seed < 0:
        raise TjlcError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    if not callable(pattern) and (not isinstance(pattern, str) or pattern not in PATTERNS):
        raise TjlcError(f"Unknown mask pattern {pattern!r}. Choose from: {', '.join(PATTERNS)}.")
    if len(shape) < 2 or min(shape) < 1:
        raise TjlcError(f"A mask needs two or more axes, none of them empty, not shape {tuple(shape)}.")

    draw = pattern if callable(pattern) else PATTERNS[pattern]
    name, options = getattr(draw, "__name__", "given"), {} if axis is None else {"axis": axis}
    if options and "axis" not in signature(draw).parameters:
        raise TjlcError(f"The mask pattern {name} has no axis. Leave the axis out, or choose the pattern fibres.")
    if options and not (isinstance(axis, Integral) and -len(shape) <= int(axis) < len(shape)):
        raise TjlcError(f"The mask's axis must be from 0 to {len(shape) - 1}, or negative from the end, not {axis!r}.")
    mask = np.asarray(draw(tuple(shape), missing_rate, np.random.default_rng(seed), **options))
    fits = mask.ndim == len(shape) and all(side in (1, full) for side, full in zip(mask.shape, shape, strict=True))
    if mask.dtype != bool or not fits:
        raise TjlcError(
            f"The mask pattern {name} returned {mask.dtype} of shape {mask.shape}. It must return booleans of shape "
            f"{tuple(shape)}, true where observed."
        )
    return np.array(np.broadcast_to(mask, tuple(shape)), order="C")
