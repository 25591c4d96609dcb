"""What a method is given, and what it hands back: problem in, estimate out."""

import dataclasses
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tjlc.methods.core.parameters import Init
from tjlc.methods.core.shapes import Axes, Role, Shape

History = dict[str, list[float]]
"""For each iteration: `change` (‖X⁺ − X‖/‖X‖, not squared), `residual` and the `seconds` so far."""


def new_history() -> History:
    return {"change": [], "residual": [], "seconds": []}


@dataclass(frozen=True)
class Problem:
    """All that a solver sees. The arrays are C-contiguous and must not be changed."""

    observed: np.ndarray
    """The data where `mask` is true and 0 elsewhere, in the kernel's dtype: but see `Method.copes_with`."""
    mask: np.ndarray
    seed: int = 0
    notes: list[str] = field(default_factory=list)
    """What the solver wants its user to know about this run."""
    roles: tuple[Role, ...] | None = None
    """The role of each axis, where the user or the file has told it."""

    @property
    def shape(self) -> Shape:
        return self.observed.shape

    @property
    def axes(self) -> Axes:
        """The shape with its roles, which are guessed from it if none were told."""
        return Axes(self.shape, self.roles)

    def start(self, init: Init = "zero") -> np.ndarray:
        """A first iterate, with the gaps at 0 or at the mean of the observed entries."""
        mean = float(self.observed.sum(dtype=np.float64) / np.count_nonzero(self.mask))
        return np.where(self.mask, self.observed, mean if init == "mean" else 0.0)

    def without(self, hidden: np.ndarray) -> Self:
        """The same problem, with the entries where `hidden` is true no longer observed."""
        mask = self.mask & ~hidden
        return dataclasses.replace(self, observed=self.observed * mask, mask=mask)


@dataclass(frozen=True)
class Estimate:
    """A method's answer. A method that does not iterate has converged, and has an empty history."""

    x: np.ndarray
    converged: bool = True
    history: History = field(default_factory=new_history)
    std: np.ndarray | None = None
    """A standard error for each entry, if the method has one."""
