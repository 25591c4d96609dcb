"""Respect what is known about a tensor's variables: their bounds, and whether they are angles or classes."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.base.wording import option
from tjlc.filling.markers import class_codes
from tjlc.io.quantities import UNBOUNDED, Quantities, Quantity
from tjlc.methods import Method, Result
from tjlc.methods.core.shapes import other_axes
from tjlc.methods.core.solver import Options
from tjlc.methods.diagnostics.validation import Solver

_SUGGESTS_ANGLE = re.compile(
    r"direction|azimuth|bearing|heading|(?<![a-z])(w?dir|wd|mwd|winddir|aspect|course|cog|yaw|phase|angle)(?![a-z])"
)
_SUGGESTS_BOUNDS = {
    (0, 1): re.compile(r"fraction|probability|albedo|cover"),
    (0, 100): re.compile(r"%|percent|humidity|(?<![a-z])(rh|pct)(?![a-z])|cover"),
    (0, math.inf): re.compile(r"(?<![a-z])(rain|count)|precip|speed|concentration|radiation|discharge"),
}
_HAS_UNIT = re.compile(r"[(\[].+[)\]]|%")
_REPEATS = 3  # A column counts as two classes if each of its two values occurs at least this often.


def by_name(angles: Any, bounds: Any, names: list[str]) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    """Return the arguments `angles` and `bounds` by the names of the variables."""
    periods, limits = _angles_by_name(angles, names), _bounds_by_name(bounds, names)
    for name in (periods.keys() | limits.keys()) - set(names):
        known = f"There are: {', '.join(names)}." if any(names) else "The values have no name, so give none."
        raise TjlcError(f"there is no variable {name!r} to fill.{did_you_mean(name, names)} {known}")
    return periods, limits


def _angles_by_name(angles: Any, names: list[str]) -> dict[str, float]:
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


def _bounds_by_name(bounds: Any, names: list[str]) -> dict[str, tuple[float, float]]:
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
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, quantities: Quantities, data: np.ndarray, angles: Any, bounds: Any) -> Self:
        """Recognise angles and bounds in data with NaN in its gaps. The user's `angles` and `bounds` overrule that."""
        names = [quantity.name for quantity in quantities.each]
        periods, limits = by_name(angles, bounds, names)
        others = other_axes(data.ndim, [quantities.axis])
        least, greatest = (np.atleast_1d(end.reduce(data, others)) for end in (np.fmin, np.fmax))
        each, notes = [], []
        for one, low, high in zip(quantities.each, least, greatest, strict=True):
            period, ends = periods.get(one.name, one.period), limits.get(one.name, one.bounds)
            if one.name in limits and (low < ends[0] or high > ends[1]):
                raise TjlcError(
                    f"{_called(one)} is observed from {low:g} to {high:g}, which is outside its bounds. Widen "
                    f"{option('bounds')}, or mark those entries as missing."
                )
            if period is None and (period := _suggested_turn(one, low, high)):
                notes.append(f"By its name, {_called(one)} is an angle. To change that, give {option('angles')}.")
            is_free = not period and one.name not in limits and ends == UNBOUNDED
            if is_free and (ends := _suggested_bounds(one, low, high)) != UNBOUNDED:
                span = f"from {ends[0]} to {ends[1]}"
                notes.append(f"By its name, {_called(one)} lies {span}. To change that, give {option('bounds')}.")
            each.append(replace(one, period=period or None, bounds=ends))
        return cls(Quantities(tuple(each), quantities.axis), data.ndim, least, greatest, tuple(notes))

    def with_classes(self, data: np.ndarray, columns: int | None) -> tuple[Self, list[str]]:
        """Return the variables with the codes of those that have gaps and hold classes, and a clause on each.

        `columns` is the axis that holds the variables of a table, whether or not they have names.
        """
        split, overall, each, clauses = self, class_codes(data, ~np.isnan(data)), [], list[str]()
        if self.quantities.axis is None and columns is not None and not overall:
            count = data.shape[columns]
            numbered = (replace(self.quantities.each[0], name=f"column {k}") for k in range(count))
            least, greatest = self.least.repeat(count), self.greatest.repeat(count)
            split = type(self)(Quantities(tuple(numbered), columns), 2, least, greatest, self.notes)
        for one, index in split._parts():
            codes, part, known = overall, data[index], ~np.isnan(data[index])
            if not codes and split.quantities.axis is not None and not _HAS_UNIT.search(one.name):
                levels, counts = np.unique(part[known], return_counts=True)
                codes = levels.tolist() if len(levels) == 2 and counts.min() >= _REPEATS else class_codes(part, known)
            if codes and not known.all() and not one.period:
                one = replace(one, codes=tuple(codes))
                clauses.append(f"{'the data' if overall else _called(one)} has only {len(codes)} distinct values")
            each.append(one)
        return replace(split, quantities=Quantities(tuple(each), split.quantities.axis)), list(dict.fromkeys(clauses))

    @property
    def periods(self) -> np.ndarray | None:
        """Each entry's whole turn, or 0 if it is no angle, shaped to broadcast. It is None if there is no angle."""
        periods = [one.period or 0.0 for one in self.quantities.each]
        shape = [-1 if axis == self.quantities.axis else 1 for axis in range(self.order)]
        return np.reshape(periods, shape) if any(periods) else None

    @property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest value that the solver sees."""
        radii = np.array([one.period or 0.0 for one in self.quantities.each]) / math.tau
        least, greatest = np.where(radii > 0, -radii, self.least), np.where(radii > 0, radii, self.greatest)
        return float(np.nanmin(least)), float(np.nanmax(greatest))

    @property
    def plane_count(self) -> int:
        """How many tensors `as_planes` makes, each of which takes one solve."""
        return max(max(len(one.codes) - 1, 2 if one.period else 1) for one in self.quantities.each)

    def as_planes(self, tensor: np.ndarray) -> np.ndarray:
        """Return the tensor as a stack of tensors of plain numbers, which can be averaged.

        An angle becomes its cosine and its sine. Classes become one indicator for each code but the first. Both are
        scaled so that they keep the variable's own units.
        """
        planes = np.repeat(tensor[None], self.plane_count, axis=0)
        for one, index in self._parts():
            if one.period:
                radius = one.period / math.tau
                for number, plane in enumerate(planes):
                    plane[index] = radius * (np.sin if number else np.cos)(tensor[index] / radius)
            for plane, code in zip(planes, itertools.cycle(one.codes[1:]), strict=False):
                plane[index] = np.where(tensor[index] == code, one.codes[-1], one.codes[0])
        return planes

    def from_planes(self, planes: Any) -> np.ndarray:
        """Undo `as_planes`, and clip to the bounds. An angle is negative only if some observed ones are."""
        tensor = planes[0].copy() if self.plane_count > 1 else planes[0]
        for (one, index), least in zip(self._parts(), self.least, strict=True):
            if one.period:
                start, angle = -one.period / 2 * (least < 0), np.arctan2(planes[1][index], planes[0][index])
                tensor[index] = start + (one.period / math.tau * angle - start) % one.period
            if one.codes:
                shares = [(plane[index] - one.codes[0]) / np.ptp(one.codes) for plane in planes[: len(one.codes) - 1]]
                tensor[index] = np.take(one.codes, np.argmax([1 - sum(shares), *shares], axis=0))
            if one.bounds != UNBOUNDED:
                tensor[index] = np.clip(tensor[index], *one.bounds)
        return tensor

    def fill(self, solver: Solver, values: np.ndarray, known: np.ndarray, method: Method, options: Options) -> Result:
        """Call the solver once for each plane, and keep the fills within their bounds."""
        planes = [values]
        if self.plane_count > 1:
            dense = np.zeros(known.shape)
            dense[known] = values
            planes = [plane[known] for plane in self.as_planes(dense)]
        first, *rest = results = [solver(plane, known, method, options) for plane in planes]
        tensor, std = self.from_planes([each.tensor for each in results]), first.std
        tensor[known] = values
        if (periods := self.periods) is not None and std is not None and rest[0].std is not None:
            across, up = first.tensor, rest[0].tensor
            sideways = np.hypot(std * up, rest[0].std * across) / np.maximum(across**2 + up**2, 1e-12)
            of_a_guess = periods / math.sqrt(12)
            std = np.where(periods > 0, np.minimum(periods / math.tau * sideways, of_a_guess), std)
        converged, seconds = all(each.converged for each in results), sum(each.seconds for each in results)
        return replace(first, tensor=tensor, converged=converged, seconds=seconds, std=std)

    def _parts(self) -> Iterator[tuple[Quantity, Any]]:
        """Yield each variable with its index in the tensor."""
        axis = self.quantities.axis
        for number, one in enumerate(self.quantities.each):
            yield one, ... if axis is None else (slice(None),) * axis + (number,)


def _suggested_turn(quantity: Quantity, low: float, high: float) -> float | None:
    """Return the whole turn of a variable whose name suggests an angle, if its values go most of the way round."""
    turn = math.tau if high - low <= math.tau + 0.01 and high % 1 else 360  # Radians are no whole numbers.
    goes_round = -turn / 2 - 0.01 <= low and high <= turn + 0.01 and 0.75 * turn < high - low <= turn + 0.01
    return turn if goes_round and _SUGGESTS_ANGLE.search(_words(quantity)) else None


def _suggested_bounds(quantity: Quantity, low: float, high: float) -> tuple[float, float]:
    """Return the narrowest bounds that a variable's name suggests and its observed values keep."""
    named = (ends for ends, names in _SUGGESTS_BOUNDS.items() if names.search(_words(quantity)))
    return next((ends for ends in named if ends[0] <= low and high <= ends[1]), UNBOUNDED)


def _called(quantity: Quantity) -> str:
    return repr(quantity.name) if quantity.name else "the data"


def _words(quantity: Quantity) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{quantity.name} {quantity.description}").lower()
