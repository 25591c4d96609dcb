"""Types for a method's fields. A field's annotation is all that is needed to check and convert what a user gives."""

import math
import numbers
import operator
import types
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Union, get_args, get_origin

import numpy as np

from tjlc.base.errors import TjlcError


@dataclass(frozen=True)
class _Limit:
    bound: float
    words: ClassVar[str]
    holds: ClassVar[Callable[[float, float], bool]]

    def admits(self, value: float) -> bool:
        return type(self).holds(value, self.bound)

    def __str__(self) -> str:
        return f"{self.words} {self.bound:g}"


class Above(_Limit):
    words, holds = "above", operator.gt


class AtLeast(_Limit):
    words, holds = "of at least", operator.ge


class AtMost(_Limit):
    words, holds = "and at most", operator.le


@dataclass(frozen=True)
class Interval:
    """The values of a parameter that tuning may try. They are whole numbers if both ends are of type int.

    The protocol tunes on a crop. On a tensor with n times as many entries, it multiplies the winner by n to the
    `power`. Singular values grow with the power 0.5, and so should any parameter that is compared with them.
    """

    low: float
    high: float
    log: bool = False
    power: float = 0.0


FIRST_PENALTY_RANGE = Interval(1e-5, 0.1, log=True, power=-0.5)
"""The first ADMM penalties that may be tried for a nuclear norm. Their inverse is a threshold on singular values."""
CONVEX_PENALTY_RANGE = Interval(1e-5, 1e-3, log=True, power=-0.5)
"""Those of them that a convex method may try. A higher one, or a faster growth, can gain a little on the tuning data,
but freezes the gaps short of the minimiser on a smaller tensor or at a higher missing rate."""

Positive = Annotated[float, Above(0)]
NonNegative = Annotated[float, AtLeast(0)]
Growth = Annotated[float, AtLeast(1)]
Count = Annotated[int, AtLeast(1)]
Whole = Annotated[int, AtLeast(0)]
Weights = tuple[NonNegative, ...]
Init = Literal["zero", "mean"]


def convert(name: str, value: Any, hint: Any) -> Any:
    """`value` as the plain Python type that `hint` names, or a TjlcError that says what `name` must be."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        kinds = [kind for kind in arguments if kind is not type(None)]
        return value if value is None or len(kinds) > 1 else convert(name, value, kinds[0])
    if origin is Literal:
        if not isinstance(value, str | int) or value not in arguments:
            raise TjlcError(f"{name} must be one of {', '.join(map(str, arguments))}, not {value!r}.")
        return value
    if origin is tuple and arguments[-1] is Ellipsis:
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            words = any(isinstance(choice, str) for choice in get_args(arguments[0]))
            wanted = "a list of words" if words else "a list of numbers, such as [1,1,1]"
            raise TjlcError(f"{name} must be {wanted}, not {value!r}.")
        return tuple(convert(f"each value of {name}", item, arguments[0]) for item in value)
    kind, *limits = arguments if origin is Annotated else (hint,)
    if kind not in (int, float):
        return value
    limits = [limit for limit in limits if isinstance(limit, _Limit)]
    number = isinstance(value, numbers.Real) and not isinstance(value, bool | np.bool_) and math.isfinite(value)
    if not (number and (kind is float or value == int(value)) and all(limit.admits(value) for limit in limits)):
        wanted = " ".join(["a whole number" if kind is int else "a number", *map(str, limits)])
        raise TjlcError(f"{name} must be {wanted}, not {value!r}.")
    return kind(value)


def check_count(name: str, values: tuple[Any, ...], count: int, each: str) -> None:
    """Refuse a list that does not have one value for `each` of `count` things."""
    if len(values) != count:
        raise TjlcError(f"{name} has {len(values)} values, but this tensor needs {count}: one for each {each}.")


def check_weights(alpha: tuple[float, ...], count: int, each: str) -> None:
    """Refuse an `alpha` of the wrong length, or one that leaves no term."""
    check_count("alpha", alpha, count, each)
    if not any(alpha):
        raise TjlcError("alpha is all zeros, which leaves nothing to minimise. Give at least one term a weight.")
