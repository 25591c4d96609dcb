"""What a file or an object says about its values: their bounds, and whether they are angles."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tjlc.base.axes import Axis, period_in
from tjlc.io.tables import Arrangement
from tjlc.io.tensor_file import TensorFile

UNBOUNDED = (-math.inf, math.inf)
_ANGLES = re.compile(r"direction|azimuth|bearing|heading|course|^longitude$")


@dataclass(frozen=True)
class Quantity:
    """One variable, such as a column of a table."""

    name: str = ""
    bounds: tuple[float, float] = UNBOUNDED
    period: float | None = None
    """For an angle, the size of a whole turn."""
    description: str = ""
    """Its long name and its units, which may suggest bounds or an angle although they declare neither."""
    codes: tuple[float, ...] = ()
    """For a variable of classes, the only values that it takes."""


@dataclass(frozen=True)
class Quantities:
    """The variables of a tensor: one for each slice along `axis`, or one for all of it."""

    each: tuple[Quantity, ...] = (Quantity(),)
    axis: int | None = None


def described(
    name: object, attributes: Mapping[str, Any], bounds: tuple[float, float], axes: Sequence[Axis] = ()
) -> Quantities:
    """Return the variables of an array with these CF attributes. An axis of channels with names has one for each."""
    units, standard = (str(attributes.get(key, "")).strip().lower() for key in ("units", "standard_name"))
    period = period_in(attributes)
    if period is None and (_ANGLES.search(standard) or re.fullmatch("degrees?[_ ]?t(rue)?", units)):
        period = 360.0 if units.startswith("deg") else math.tau if units.startswith("rad") else None
    description = f"{attributes.get('long_name', '')} ({units})"
    for number, axis in enumerate(axes):
        if axis.role == "channel" and axis.labels is not None and axis.labels.dtype.kind in "UO":
            return Quantities(tuple(Quantity(str(label), bounds, period) for label in axis.labels), number)
    return Quantities((Quantity("" if name is None else str(name), bounds, period, description),))


def of_columns(names: Sequence[object], order: int) -> Quantities:
    """Return the variables of a table whose tensor has `order` axes. Several of them lie along the last one."""
    each = tuple(Quantity(str(number if name is None else name)) for number, name in enumerate(names, 1))
    return Quantities(each, order - 1 if len(each) > 1 else None)


def of_file(file: TensorFile) -> Quantities:
    """Return the variables of a file's tensor."""
    if isinstance(arrangement := getattr(file.header, "arrangement", None), Arrangement):
        return of_columns(arrangement.names, file.data.ndim)
    return described(file.key, file.attributes, file.bounds, file.axes)
