"""What a method is given, and what it hands back: problem in, estimate out."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tjlc.methods.core.parameters import Init
from tjlc.methods.core.shapes import Axes, Role, Shape
from tjlc.methods.core.units import Units, find_units

History = dict[str, list[float]]
"""For each iteration: `change` (‖X⁺ − X‖/‖X‖, not squared), `residual`, the `seconds` so far, and any others
that the steps report."""


def new_history() -> History:
    return {"change": [], "residual": [], "seconds": []}


@dataclass(frozen=True)
class Problem:
    """All that a solver sees. The arrays are put in C order, and must not be changed.

    Attributes:
        observed: The data where `mask` is true and 0 elsewhere. It has the kernel's dtype, unless the method copes with
            mixed units.
        mask: True where observed.
        seed: The seed for any random numbers.
        notes: A list to which the solver appends what its user should know about this run.
        roles: The role of each axis, if the user or the file has told them.
        positions: The ascending coordinates of each axis whose steps are uneven, by the number of that axis.
        kept: True at the gaps that will stay empty, such as the land in a map of the sea, if there are any.
        whole_units: If the problem is a tile, and the method copes with mixed units: those of the whole tensor.

    Examples:
        >>> Problem(np.array([[2.0, 0.0, 4.0]]), np.array([[True, False, True]])).start("mean")
        array([[2., 3., 4.]])
    """

    observed: np.ndarray
    mask: np.ndarray
    seed: int = 0
    notes: list[str] = field(default_factory=list)
    roles: tuple[Role, ...] | None = None
    positions: Mapping[int, np.ndarray] = field(default_factory=dict)
    kept: np.ndarray | None = None
    whole_units: Units | None = None

    def __post_init__(self) -> None:
        for name in ("observed", "mask"):  # The solvers update flat views, which an array in another order has not.
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name)))

    @property
    def shape(self) -> Shape:
        """The tensor's shape."""
        return self.observed.shape

    @property
    def axes(self) -> Axes:
        """The shape with its observed share and its roles, which are guessed from it if none were told."""
        return Axes(self.shape, self.roles, np.count_nonzero(self.mask) / self.mask.size)

    @property
    def wanted(self) -> np.ndarray:
        """True at the gaps whose values the user wants."""
        return ~self.mask if self.kept is None else ~self.mask & ~self.kept

    def units(self) -> Units:
        """Return the units of the variables that lie along any of the axes."""
        if self.whole_units is not None:
            return self.whole_units
        return find_units(self.observed, self.mask, [k for k, role in enumerate(self.axes.roles) if role == "time"])

    def part(self, window: tuple[slice, ...]) -> Self:
        """Return the problem inside a window, with the same roles and with a list of notes of its own."""
        return dataclasses.replace(
            self,
            observed=self.observed[window],
            mask=self.mask[window],
            notes=[],
            roles=self.axes.roles,
            positions={axis: along[window[axis]] for axis, along in self.positions.items()},
            kept=None if self.kept is None else self.kept[window],
            whole_units=self.whole_units and self.whole_units.of_part(window),
        )

    def start(self, init: Init = "zero") -> np.ndarray:
        """Return a first iterate, with the gaps at 0 or at the mean of the observed entries."""
        mean = float(self.observed.sum(dtype=np.float64) / np.count_nonzero(self.mask))
        return np.where(self.mask, self.observed, mean if init == "mean" else 0.0)

    def without(self, hidden: np.ndarray) -> Self:
        """Return the same problem, with the entries where `hidden` is true no longer observed."""
        mask = self.mask & ~hidden
        return dataclasses.replace(self, observed=self.observed * mask, mask=mask)


@dataclass(frozen=True)
class Estimate:
    """A method's answer.

    Attributes:
        x: The filled tensor.
        converged: False if the method stopped at its iteration limit.
        history: The record of the iterations, which is empty for a method that does not iterate.
        std: A standard error for each entry, if the method has one.

    Examples:
        >>> Estimate(np.ones((2, 2)), std=np.zeros((2, 2))).converged
        True
    """

    x: np.ndarray
    converged: bool = True
    history: History = field(default_factory=new_history)
    std: np.ndarray | None = None
