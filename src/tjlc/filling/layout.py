"""Put a tensor's axes in the order of their coordinates before a solve, and back in the user's order after it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.warning import warn
from tjlc.io.dates import days_of

_EVEN_STEP_TOLERANCE = 0.12  # Steps within this share of the usual one count as even, as the lengths of months do.
_SOURCE_SPACING = 1000  # Sources are laid end to end, this many times their span apart, so that none leans on another.


@dataclass(frozen=True, eq=False)
class Layout:
    """How the solver sees the axes. Each field has only the axes to which it applies, by their numbers."""

    orders: dict[int, np.ndarray] = field(default_factory=dict)
    """The user's index of each of the solver's slices."""
    positions: dict[int, np.ndarray] = field(default_factory=dict)
    """The coordinates, in the solver's order, where the steps are uneven."""
    circles: tuple[int, ...] = ()
    """The axes whose last slice lies next to their first, as on a map of the whole globe."""
    notes: tuple[str, ...] = ()
    uneven: tuple[str, ...] = ()
    """For each axis whose steps are uneven, a clause that says so."""

    @classmethod
    def of(cls, axes: Sequence[Axis], gaps: Sequence[np.ndarray]) -> Self:
        """Work the layout out from the coordinates. `gaps` counts the gaps to fill in the slices of each axis."""
        orders, positions, circles, notes, uneven = {}, {}, [], [], []
        for number, axis in enumerate(axes):
            if (along := coordinates(axis)) is None:
                continue
            called = "the rows" if axis.name == "rows" else f"the axis {axis.name or number}"
            sources = np.zeros(len(along), int) if axis.sources is None else axis.sources
            order = np.lexsort((along, sources))
            if (np.diff(order) != 1).any():
                orders[number] = order
                notes.append(f"For the solve, {called} went into the order of the coordinates.")
            along, sources = along[order], sources[order]
            steps = np.diff(along)[np.diff(sources) == 0]
            is_uneven = axis.role != "channel" and _tell_of_steps(steps, axis, called)
            uneven += [f"the steps along {called} are uneven"] * is_uneven
            if is_uneven or axis.sources is not None:
                positions[number] = along - along[0] + _SOURCE_SPACING * np.ptp(along) * sources
            elif axis.period and np.ptp(along) + (1 + _EVEN_STEP_TOLERANCE) * np.median(steps) >= axis.period:
                circles.append(number)
                if start := _farthest_from(gaps[number][order]):  # A method cannot see across the seam.
                    orders[number] = np.roll(order, -start)
        return cls(orders, positions, tuple(circles), tuple(notes), tuple(uneven))

    def apply(self, array: Any) -> Any:
        """Return an array in the solver's order."""
        for axis, order in self.orders.items():
            array = array[(slice(None),) * axis + (order,)]
        return array

    def undo(self, array: Any) -> Any:
        """Return an array in the user's order."""
        return replace(self, orders={axis: np.argsort(order) for axis, order in self.orders.items()}).apply(array)


def _farthest_from(gaps: np.ndarray) -> int:
    """Return the slice of a circle before which the gaps are fewest and farthest, wherever the circle now starts."""
    places = np.arange(len(gaps)) + 0.4  # A seam that is not midway between two slices leaves no tie.
    nearness = np.minimum(places, len(gaps) - places) ** -2
    return int(np.argmin(np.correlate(np.tile(gaps, 2)[:-1], nearness, "valid")))


def coordinates(axis: Axis) -> np.ndarray | None:
    """Return an axis's coordinates as numbers, or None if its labels are mere names.

    They are negated if they only fall, because a map that runs from north to south is in order too.
    """
    along, labels = axis.positions, axis.labels
    if along is None and labels is not None and axis.role != "sample" and axis.name != "rows":
        # Whole numbers along an axis of unknown meaning may be the numbers of stations.
        is_number = labels.dtype.kind == "f" or (labels.dtype.kind in "iu" and axis.role is not None)
        along = labels.astype(np.float64) if is_number and axis.name != "columns" else days_of(labels)
    if along is None or len(along) < 3 or not np.isfinite(along).all() or np.ptp(along) == 0:
        return None
    if axis.period and axis.labels is not None:
        along = _unwrapped(along, axis.period)
    return -along if (np.diff(along) <= 0).all() else along


def _unwrapped(along: np.ndarray, period: float) -> np.ndarray:
    """Let longitudes start after their widest gap, so that a region that crosses the date line stays in one piece."""
    rising = np.sort(along)
    steps = np.diff(rising)
    if (
        steps.max() <= (1 + _EVEN_STEP_TOLERANCE) * max(period - np.ptp(rising), np.median(steps))
        or np.ptp(rising) > period
    ):
        return along
    return np.where(along <= rising[steps.argmax()], along + period, along)


def _tell_of_steps(steps: np.ndarray, axis: Axis, called: str) -> bool:
    """Return whether the steps are uneven, and warn if regular ones are absent."""
    if np.mean(steps == 0) > 0.3:  # The coordinates are too coarse to say anything about the steps.
        return False
    ratios = steps[steps > 0] / np.median(steps[steps > 0])
    if (np.abs(ratios - 1) <= _EVEN_STEP_TOLERANCE).all():
        return False
    whole = np.rint(ratios)
    if np.mean(whole == 1) > 0.5 and (np.abs(ratios - whole) <= _EVEN_STEP_TOLERANCE * np.sqrt(whole)).all():
        what = "have no row, and none is added" if axis.name == "rows" else "are absent, and are not added"
        warn(
            f"Along {called} the coordinates skip: {int(np.sum(whole - 1)):,} of their regular steps {what}. To have "
            "those filled too, add them as gaps."
        )
    return True
