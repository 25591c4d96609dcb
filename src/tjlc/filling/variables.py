"""Respect what is known about a tensor's variables: keep fills within their bounds, and fill angles as angles."""

import dataclasses
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tjlc.base.errors import TjlcError, TjlcWarning, did_you_mean
from tjlc.base.wording import option
from tjlc.io.quantities import UNBOUNDED, Quantities, Quantity
from tjlc.methods import Method, Result
from tjlc.methods.core.shapes import other_axes
from tjlc.methods.core.solver import Options
from tjlc.methods.core.validation import Solver

_SUGGESTS_ANGLE = re.compile(
    r"direction|azimuth|bearing|heading|(?<![a-z])(w?dir|wd|mwd|winddir|aspect|course|cog|yaw|phase|angle)(?![a-z])"
)
_SUGGESTS_BOUNDS = {
    (0, 100): re.compile(r"%|percent|humidity|(?<![a-z])(rh|pct)(?![a-z])|cover"),
    (0, 1): re.compile(r"fraction|probability|albedo|cover"),
    (0, math.inf): re.compile(r"rain|precip|speed|concentration|count|radiation|discharge"),
}


def declare(quantities: Quantities, angles: Any, bounds: Any) -> Quantities:
    """Add the user's `angles` and `bounds` to what the metadata declares. `tjlc.complete` explains their forms."""
    names = [quantity.name for quantity in quantities.each]
    periods, limits = angles_by_name(angles, names), bounds_by_name(bounds, names)
    for name in [*periods, *limits]:
        if name not in names:
            known = (
                f"Its variables are: {', '.join(names)}." if any(names) else "Its values have no name, so give none."
            )
            raise TjlcError(f"the data has no variable {name!r}.{did_you_mean(name, names)} {known}")
    each = (
        dataclasses.replace(
            one, period=periods.get(one.name, one.period) or None, bounds=limits.get(one.name, one.bounds)
        )
        for one in quantities.each
    )
    return dataclasses.replace(quantities, each=tuple(each))


def angles_by_name(angles: Any, names: list[str]) -> dict[str, float]:
    """Return the whole turn of each variable that the argument `angles` covers. It is 0 for one that is no angle."""
    if angles is None:
        return {}
    if isinstance(angles, str | list | tuple | set):
        angles = dict.fromkeys([angles] if isinstance(angles, str) else angles, True)
    given = angles if isinstance(angles, Mapping) else dict.fromkeys(names, angles)
    try:
        periods = {str(name): 360.0 if period is True else float(period) for name, period in given.items()}
    except (TypeError, ValueError):
        periods = {"": math.nan}
    if not all(0 <= period < math.inf for period in periods.values()):
        raise TjlcError(f"{option('angles')} takes names, or the size of a whole turn such as 360, not {angles!r}.")
    return periods


def bounds_by_name(bounds: Any, names: list[str]) -> dict[str, tuple[float, float]]:
    """Return the least and the greatest value of each variable that the argument `bounds` covers."""
    given = {} if bounds is None else bounds if isinstance(bounds, Mapping) else dict.fromkeys(names, bounds)
    limits = {}
    for name, pair in given.items():
        try:
            low, high = (end if value is None else float(value) for value, end in zip(pair, UNBOUNDED, strict=True))
        except (TypeError, ValueError):
            low = high = math.nan
        if not low < high:
            raise TjlcError(f"{option('bounds')} takes a lower and a higher number, such as 0 and 100, not {pair!r}.")
        limits[str(name)] = (low, high)
    return limits


@dataclass(frozen=True, eq=False)
class Variables:
    """The variables of a tensor with `order` axes, and the least and the greatest observed value of each."""

    quantities: Quantities
    order: int
    least: np.ndarray
    greatest: np.ndarray

    @classmethod
    def of(cls, quantities: Quantities, values: np.ndarray, known: np.ndarray) -> Self:
        """Find each variable's observed range."""
        if quantities.axis is None:
            return cls(quantities, known.ndim, np.array([values.min()]), np.array([values.max()]))
        dense = np.full(known.shape, np.nan)
        dense[known] = values
        others = other_axes(known.ndim, [quantities.axis])
        return cls(quantities, known.ndim, np.fmin.reduce(dense, others), np.fmax.reduce(dense, others))

    def check(self, declared: Quantities) -> None:
        """Refuse observed values outside the user's bounds, and warn of names that suggest an angle.

        `declared` is what the metadata said. A value outside its bounds is a gap already, or else is trusted.
        """
        for one, before, low, high in zip(self.quantities.each, declared.each, self.least, self.greatest, strict=True):
            if one.bounds != before.bounds and (low < one.bounds[0] or high > one.bounds[1]):
                raise TjlcError(
                    f"{_called(one)} is observed from {low:g} to {high:g}, which is outside its bounds. Widen "
                    f"{option('bounds')}, or mark those entries as missing."
                )
            turn = math.tau if high - low <= math.tau + 0.01 else 360
            goes_round = -turn / 2 - 0.01 <= low and high <= turn + 0.01 and 0.75 * turn < high - low <= turn + 0.01
            if one.period is None and before.period is None and goes_round and _SUGGESTS_ANGLE.search(_words(one)):
                size = "" if turn == 360 else f"={turn:.6f}"
                in_python = repr([one.name] if turn == 360 else {one.name: round(turn, 6)})
                typed = option("angles", _typed((one.name or "all") + size), in_python)
                _warn(
                    f"{_called(one)} may be an angle. It is filled as a plain number, so a gap between two directions "
                    f"near the wrap points the opposite way. If it is one, add {typed}."
                )

    @property
    def periods(self) -> np.ndarray | None:
        """Each entry's whole turn, or 0 if it is no angle, shaped to broadcast. It is None if there is no angle."""
        periods = [one.period or 0.0 for one in self.quantities.each]
        return self._spread(periods) if any(periods) else None

    @property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest value that the solver sees."""
        radii = np.array([one.period or 0.0 for one in self.quantities.each]) / math.tau
        least, greatest = np.where(radii > 0, -radii, self.least), np.where(radii > 0, radii, self.greatest)
        return float(np.nanmin(least)), float(np.nanmax(greatest))

    def as_planes(self, tensor: np.ndarray) -> list[np.ndarray]:
        """Return the tensor as plain numbers, which can be averaged. With angles, that is two tensors.

        The first has each angle's cosine, and the second its sine. The circle's radius is such that both keep the
        angle's units.
        """
        if (periods := self.periods) is None:
            return [tensor]
        radii = np.where(periods > 0, periods / math.tau, 1.0)
        return [np.where(periods > 0, radii * part(tensor / radii), tensor) for part in (np.cos, np.sin)]

    def from_planes(self, planes: Any) -> np.ndarray:
        """Undo `as_planes`, and clip to the bounds. An angle is negative only if some observed ones are."""
        tensor = planes[0]
        if (periods := self.periods) is not None:
            turns, start = np.where(periods > 0, periods, 1.0), np.where(self._spread(self.least) < 0, -periods / 2, 0)
            angles = start + (turns / math.tau * np.arctan2(planes[1], planes[0]) - start) % turns
            tensor = np.where(periods > 0, angles, tensor)
        if any(one.bounds != UNBOUNDED for one in self.quantities.each):
            tensor = np.clip(
                tensor, *(self._spread([one.bounds[end] for one in self.quantities.each]) for end in (0, 1))
            )
        return tensor

    def fill(self, solver: Solver, values: np.ndarray, known: np.ndarray, method: Method, options: Options) -> Result:
        """Call the solver, twice if there are angles, and keep the fills within their bounds."""
        if (periods := self.periods) is None:
            result = solver(values, known, method, options)
            tensor = self.from_planes([result.tensor])
            tensor[known] = values
            return dataclasses.replace(result, tensor=tensor)
        dense = np.zeros(known.shape)
        dense[known] = values
        across, up = (solver(plane[known], known, method, options) for plane in self.as_planes(dense))
        tensor, std = np.where(known, dense, self.from_planes([across.tensor, up.tensor])), across.std
        if across.std is not None and up.std is not None:
            lengths = np.maximum(across.tensor**2 + up.tensor**2, 1e-12)
            sideways = periods / math.tau * np.hypot(across.std * up.tensor, up.std * across.tensor) / lengths
            of_a_guess = periods / math.sqrt(12)
            std = np.where(periods > 0, np.minimum(sideways, of_a_guess), across.std)
        note = "Angles were filled through their cosines and sines, in two solves."
        converged, seconds = across.converged and up.converged, across.seconds + up.seconds
        return Result(tensor, converged, across.history, method, (note, *across.notes), seconds, std)

    def doubt(self, tensor: np.ndarray) -> None:
        """Warn of fills that cross bounds which a variable's name suggests, and which its observed values keep."""
        axis = self.quantities.axis
        parts = [tensor] if axis is None else np.moveaxis(tensor, axis, 0)
        for one, part, least, greatest in zip(self.quantities.each, parts, self.least, self.greatest, strict=True):
            for (low, high), names in _SUGGESTS_BOUNDS.items() if one.bounds == UNBOUNDED else ():
                if not (names.search(_words(one)) and low <= least and greatest <= high):
                    continue
                if count := np.count_nonzero((part < low) | (part > high)):
                    typed = option(
                        "bounds",
                        _typed(f"{one.name}={low},{high}"),
                        repr({one.name: (low, high if high < math.inf else None)}),
                    )
                    _warn(
                        f"{count:,} fills of {_called(one)} lie outside {low} to {high}. "
                        f"If those are its bounds, add {typed}."
                    )
                    break

    def _spread(self, each: Any) -> np.ndarray:
        return np.reshape(each, [-1 if axis == self.quantities.axis else 1 for axis in range(self.order)])


def _called(quantity: Quantity) -> str:
    return repr(quantity.name) if quantity.name else "the data"


def _words(quantity: Quantity) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{quantity.name} {quantity.description}").lower()


def _typed(text: str) -> str:
    """Return text as it can be pasted into any shell."""
    return text if re.fullmatch(r"[\w.,=-]+", text) else f'"{text}"'


def _warn(message: str) -> None:
    warnings.warn(message, TjlcWarning, stacklevel=2)
