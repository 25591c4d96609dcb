"""Recognise values that may stand for "missing", or for a class, and not for a measurement."""

import re
from collections.abc import Sequence

import numpy as np

from tjlc.base.wording import option

_SUSPICIOUS_SHARE = 0.01
_GRADUAL_JUMP_SHARE = 0.65
_MOST_MARKERS = 4  # This many are looked for at each end of the range.
_TYPE_ENDS = {sign * 2.0**bits + step for bits in (7, 8, 15, 16, 31, 32) for sign in (1, -1) for step in (-2, -1, 0, 1)}
_CUSTOMARY = re.compile(r"-[19]|-?(99+\d?(\.9+)?|9\.9+|888+|777+|666+|111+1)|-10{3,}|-9+0+")


def common_marker(values: np.ndarray) -> tuple[float, float] | None:
    """Return zero or an end of the range, with its share of `values`, if suspiciously many of them equal it."""
    shares = {float(value): float(np.mean(values == value)) for value in (0.0, values.min(), values.max())}
    value = max(shares, key=shares.__getitem__)
    if shares[value] < max(_SUSPICIOUS_SHARE, 2 / values.size):
        return None
    return value, shares[value]


def isolated_marker(values: np.ndarray) -> tuple[float, float] | None:
    """Return the `common_marker` if no other value is near it. With values near it, it is just a dark background."""
    if (marker := common_marker(values)) is None:
        return None
    others = values[values != marker[0]]
    if np.unique(others[:10_000]).size < 10 or np.abs(others - marker[0]).min() < 0.1 * np.ptp(others):
        return None
    return marker


def stray_markers(values: np.ndarray, only_customary: bool = False) -> list[float]:
    """Return the few values at the ends of the range that lie too far from all others to be measurements.

    A customary marker, such as -9999 or the largest value of a type, need not lie as far out as any other value.
    """
    levels, counts = np.unique(values, return_counts=True)
    ends = [(low, high) for low in range(_MOST_MARKERS + 1) for high in range(_MOST_MARKERS + 1) if low + high]
    for low, high in sorted(ends, key=sum, reverse=True):
        rest = levels[low : len(levels) - high]
        outer = [*range(low), *range(len(levels) - high, len(levels))]
        if len(levels) - low - high > 1 and all(_is_stray(levels[k], counts[k], rest, only_customary) for k in outer):
            return [float(levels[k]) for k in outer]
    return []


def is_customary(value: float) -> bool:
    """Return whether people often use this value to mark a missing entry."""
    return value in _TYPE_ENDS or abs(value) >= 1e15 or bool(_CUSTOMARY.fullmatch(f"{value:.7g}"))


def _is_stray(value: float, count: int, rest: np.ndarray, only_customary: bool) -> bool:
    """Return whether a value that occurs `count` times lies too far from the sorted `rest` to be a measurement."""
    spans = max(rest[0] - value, value - rest[-1]) / (rest[-1] - rest[0])
    if is_customary(value):
        if value <= -99 and rest[0] >= 0:
            return True
        if len(rest) < 10:
            return bool(spans > 10)
        repeated = count > 2 and (value < 0 <= rest[0] or abs(value) > 256)
        return bool(spans > (0.2 if repeated else 1 if count > 1 or abs(value) > 256 else 3))
    return not only_customary and len(rest) >= 10 and bool(spans > (3 if count > 1 else 30))


def class_codes(array: np.ndarray, known: np.ndarray) -> list[float]:
    """Return the distinct observed values if they look like class codes: a few whole numbers, uneven or in patches."""
    values = array[known]
    if len(np.unique(values[:: max(1, values.size // 1000)])) > 32:  # A sample spares most data the full sort.
        return []
    levels, counts = np.unique(values, return_counts=True)
    if not 1 < len(levels) <= min(32, values.size / 5) or (levels != np.rint(levels)).any():
        return []
    steps = np.diff(levels.astype(np.float64))
    uneven = bool(np.mean(steps > 1) > 0.5 and np.ptp(steps) > 0 and np.median(counts) >= 5)
    chance = np.sum((counts / values.size) ** 2)
    shares, places = counts / values.size, np.arange(len(levels))
    unrelated_jump = shares @ np.abs(places[:, None] - places) @ shares / (1 - chance)
    ranks = np.searchsorted(levels, np.where(known, array, levels[0]))
    for axis in range(array.ndim):
        both = np.moveaxis(known, axis, 0)
        jumps = np.abs(np.moveaxis(np.diff(ranks, axis=axis), axis, 0))[both[1:] & both[:-1]]
        patchy = jumps.size >= 50 and 0 < np.mean(jumps > 0) < (1 - chance) / 2
        # A measurement that is rounded or held lies in patches too, but it moves on to values that are near.
        is_gradual = len(levels) > 6 and jumps.any() and jumps[jumps > 0].mean() < _GRADUAL_JUMP_SHARE * unrelated_jump
        if patchy and not is_gradual:
            return levels.tolist()
        uneven = uneven and not (is_gradual and jumps.size >= 50)
    return levels.tolist() if uneven else []


def spell(value: float, dtype: np.dtype) -> str:
    """Return the shortest text that equals `value` in the data's own type."""
    if np.isfinite(value) and value == np.rint(value) and abs(value) < 1e15:
        return str(int(value))
    return str(dtype.type(value) if dtype.kind == "f" else float(value))


def advice_to_mark(markers: Sequence[float], dtype: np.dtype, name: str = "missing_value") -> str:
    """Spell the option that names these markers, ready to paste."""
    texts = [spell(value, dtype) for value in markers]
    in_python = [f"float({text!r})" if text in ("nan", "inf", "-inf") else text for text in texts]
    return option(name, ",".join(texts), in_python[0] if len(texts) == 1 else f"[{', '.join(in_python)}]")
