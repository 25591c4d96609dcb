"""Put a tensor's axes in the order of their coordinates before a solve, and back in the user's order after it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcWarning
from tjlc.io.dates import days_of
from tjlc.methods import Method
from tjlc.methods.core.advice import warn_unless_it_copes

_EVEN = 0.12  # Steps within this share of the usual one count as even, as the lengths of months do.
_APART = 1000  # Sources are laid end to end, this many times their span apart, so that none leans on another.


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

    @classmethod
    def of(cls, axes: Sequence[Axis], method: Method) -> Self:
        """Work the layout out from the axes' coordinates, and warn of what the method cannot allow for."""
        orders, positions, circles, notes = {}, {}, [], []
        for number, axis in enumerate(axes):
            if (along := _coordinates(axis)) is None:
                continue
            called = "the rows" if axis.name == "rows" else f"the axis {axis.name or number}"
            sources = np.zeros(len(along), int) if axis.sources is None else axis.sources
            order = np.lexsort((along, sources))
            if (np.diff(order) != 1).any():
                orders[number] = order
                notes.append(f"For the solve, {called} went into the order of the coordinates.")
            along, sources = along[order], sources[order]
            steps = np.diff(along)[np.diff(sources) == 0]
            is_uneven = axis.role != "channel" and _tell_of_steps(steps, axis, called, method)
            if is_uneven or axis.sources is not None:
                positions[number] = along - along[0] + _APART * np.ptp(along) * sources
            elif axis.period and np.ptp(along) + (1 + _EVEN) * np.median(steps) >= axis.period:
                circles.append(number)
        return cls(orders, positions, tuple(circles), tuple(notes))

    def cut_where_best_observed(self, gaps: np.ndarray) -> Self:
        """Open each circle where the fewest of the gaps to fill lie, since a method cannot see across that seam."""
        orders = dict(self.orders)
        for axis in self.circles:
            order = orders.get(axis, np.arange(gaps.shape[axis]))
            counts = np.moveaxis(gaps, axis, 0).reshape(len(order), -1).sum(axis=1)[order]
            reach = max(len(order) // 16, 2)
            # A seam lies just before its slice, and a gap counts the more the nearer it is.
            near = sum((np.roll(counts, -k) + np.roll(counts, k + 1)) / (k + 1) for k in range(reach))
            if start := int(np.argmin(near)):
                orders[axis] = np.roll(order, -start)
        return replace(self, orders=orders)

    def apply(self, array: Any) -> Any:
        """Return an array in the solver's order."""
        for axis, order in self.orders.items():
            array = array[(slice(None),) * axis + (order,)]
        return array

    def undo(self, array: Any) -> Any:
        """Return an array in the user's order."""
        return replace(self, orders={axis: np.argsort(order) for axis, order in self.orders.items()}).apply(array)


def _coordinates(axis: Axis) -> np.ndarray | None:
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
    if steps.max() <= (1 + _EVEN) * max(period - np.ptp(rising), np.median(steps)) or np.ptp(rising) > period:
        return along
    return np.where(along <= rising[steps.argmax()], along + period, along)


def _tell_of_steps(steps: np.ndarray, axis: Axis, called: str, method: Method) -> bool:
    """Return whether the steps are uneven, and warn if that matters to the user."""
    if np.mean(steps == 0) > 0.3:  # The coordinates are too coarse to say anything about the steps.
        return False
    ratios = steps[steps > 0] / np.median(steps[steps > 0])
    if (np.abs(ratios - 1) <= _EVEN).all():
        return False
    whole = np.rint(ratios)
    if np.mean(whole == 1) > 0.5 and (np.abs(ratios - whole) <= _EVEN * np.sqrt(whole)).all():
        what = "have no row, and none is added" if axis.name == "rows" else "are absent, and are not added"
        warnings.warn(
            f"Along {called} the coordinates skip: {int(np.sum(whole - 1)):,} of their regular steps {what}. To have "
            "those filled too, add them as gaps.",
            TjlcWarning,
            stacklevel=2,
        )
    message = (
        f"the steps along {called} are uneven, from {ratios.min():.2g} to {ratios.max():.3g} times the usual one, and "
        f"{method.label} does not allow for that."
    )
    warn_unless_it_copes(method, "steps", message)
    return True
