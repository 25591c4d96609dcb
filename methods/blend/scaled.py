"""The data as the members see it: in one unit, on a scale of 0..1, and without its outliers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tjlc.methods.blend.outliers import find_outliers
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import other_axes
from tjlc.methods.core.solver import scaling
from tjlc.methods.core.units import Units, variable_axes
from tjlc.methods.kernel import Kernel

ROUNDING = 1e-7
"""No standard error is under this share of the size of the data."""


@dataclass(frozen=True, eq=False)
class Scaled:
    """A problem in the unit in which all its entries but the outliers lie in 0..1."""

    whole: Problem
    clean: Problem
    """The same without the outliers, and in the kernel's dtype."""
    units: Units
    never_negative: np.ndarray
    """True for each variable that has no negative value. The array broadcasts against the tensor."""

    @classmethod
    def of(cls, problem: Problem, kernel: Kernel) -> Self:
        """Find the units and the outliers, and tell of both in the problem's notes."""
        units = problem.units()
        if units.axes:
            problem.notes.append(f"Each slice along axis {' and '.join(map(str, units.axes))} has its own units.")
        standard = replace(problem, observed=units.standard(problem.observed) * problem.mask, notes=[])
        outliers = find_outliers(standard, kernel)
        if count := outliers.sum():
            problem.notes.append(f"{count:,} observed entries look like outliers. They stay, but were not used.")
        low, span = scaling(standard.observed[standard.mask & ~outliers], normalize=True)
        whole = replace(standard, observed=(standard.observed - low) / span * standard.mask)
        clean = whole.without(outliers)

        within = other_axes(outliers.ndim, units.axes)
        negative, seen = (each.any(within, keepdims=True) for each in ((problem.observed < 0) & clean.mask, clean.mask))
        clean = replace(clean, observed=clean.observed.astype(kernel.dtype))
        return cls(whole, clean, units.within(low, span), np.asarray(seen & ~negative))

    @property
    def variable_axes(self) -> tuple[int, ...]:
        """The axes along which the variables lie, whether or not their units differ."""
        return variable_axes(self.whole.axes, self.units.axes)

    @property
    def floor(self) -> np.ndarray:
        """The data's 0 on this scale for each variable that is never negative, and −∞ for the others."""
        return np.where(self.never_negative, self.units.standard(np.zeros(1)), -np.inf)

    def in_units(self, x: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return an estimate and its standard errors in the data's own units."""
        x = np.maximum(self.units.original(x), np.where(self.never_negative, 0, -np.inf))
        return x, np.maximum(self.units.spread * std, least_std(self.units))


def least_std(units: Units) -> np.ndarray:
    """Return a floor for the standard errors, which is above 0 even for a variable that is constant."""
    return ROUNDING * np.where(units.spread > 0, units.spread, np.maximum(np.abs(units.centre), 1))
