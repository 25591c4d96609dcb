"""Compass search, which chooses the trials of `tjlc tune`.

A dozen random trials seldom beat sound defaults, because each of them spoils some parameter. So this search starts from
the standard settings, and moves one parameter at a time. See Kolda, Lewis and Torczon, "Optimization by direct search",
SIAM Review 45(3), 2003. Whenever no move helps, it also tries a distant point, so that it can leave a local optimum.
"""

import math
from collections.abc import Generator, Mapping
from typing import Any

from tjlc.base.numeric import rounded
from tjlc.conf.tuned import DIGITS
from tjlc.methods.core.parameters import Interval

Values = Interval | tuple[Any, ...]
Space = Mapping[str, Values]
Setting = dict[str, Any]

_FIRST_STEP = 0.25  # This is a share of the parameter's interval.
_RESOLUTION = 0.003  # Values that are nearer than this share of their interval differ by little more than rounding.
_IDLE_ROUNDS = 200  # After so many rounds without a new setting, the space counts as exhausted.


def search(space: Space, start: Setting) -> Generator[Setting, float, None]:
    """Yield settings to try, beginning with `start`, and be sent the loss of each. A failure's loss is infinite.

    No setting comes twice, so the search ends if the space has no more.
    """
    from scipy.stats import qmc

    tried: list[Setting] = []
    best, lowest = start, math.inf

    def improves(setting: Setting) -> Generator[Setting, float, bool]:
        nonlocal best, lowest
        if any(all(_are_alike(space[name], setting[name], other[name]) for name in space) for other in tried):
            return False
        tried.append(setting)
        loss = yield setting
        if is_better := loss < lowest:
            best, lowest = setting, loss
        return is_better

    yield from improves(start)
    steps, idle_rounds = dict.fromkeys(space, _FIRST_STEP), 0
    distant_points, tries_choices = qmc.Halton(len(space), scramble=False).fast_forward(1), True
    while idle_rounds < _IDLE_ROUNDS:
        before, count = lowest, len(tried)
        for name, values in space.items() if lowest < math.inf else ():
            if not isinstance(values, Interval):
                for value in values if tries_choices else ():
                    yield from improves(best | {name: value})
                continue
            for step in (steps[name], -steps[name]):
                if (yield from improves(best | {name: value_at(values, _position(values, best[name]) + step)})):
                    steps[name] = step
                    break
            else:
                steps[name] /= 2
        if tries_choices := lowest == before:
            point = zip(space.items(), distant_points.random()[0].tolist(), strict=True)
            if (yield from improves({name: value_at(values, position) for (name, values), position in point})):
                steps = dict.fromkeys(space, _FIRST_STEP)
        idle_rounds = idle_rounds + 1 if len(tried) == count else 0


def nearest(values: Values, value: Any) -> Any:
    """Return the value if it is among the values, or else the nearest of them. Failing that, return a middle one."""
    if not isinstance(values, Interval):
        return next((each for each in values if each == value), values[0])
    return min(max(value, values.low), values.high) if isinstance(value, int | float) else value_at(values, 0.5)


def value_at(values: Values, position: float) -> Any:
    """Return the value at a position from 0 to 1. A position beyond those gives the nearer end."""
    position = min(max(position, 0.0), 1.0)
    if not isinstance(values, Interval):
        return values[min(int(position * len(values)), len(values) - 1)]
    low, high = values.low, values.high
    value = low * (high / low) ** position if values.log else low + (high - low) * position
    if isinstance(low, int) and isinstance(high, int):
        return round(value)
    more_digits = max(round(math.log10(max(abs(low), abs(high)) / (high - low))), 0)  # The interval may be narrow.
    return float(min(max(rounded(value, DIGITS + more_digits), low), high))


def _are_alike(values: Values, one: Any, other: Any) -> bool:
    if isinstance(values, Interval) and (nearest(values, one), nearest(values, other)) == (one, other):
        return abs(_position(values, one) - _position(values, other)) < _RESOLUTION
    return bool(one == other)


def _position(interval: Interval, value: float) -> float:
    low, high, value = interval.low, interval.high, nearest(interval, value)
    return math.log(value / low) / math.log(high / low) if interval.log else (value - low) / (high - low)
