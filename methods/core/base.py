"""What a method is, and how one is found and given its parameters."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self, get_type_hints

import numpy as np

from tjlc.errors import TjlcError, TjlcWarning, did_you_mean
from tjlc.methods.core.loop import Step, iterate, ratio
from tjlc.methods.core.parameters import Count, NonNegative, convert
from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.core.shapes import Shape, merged
from tjlc.methods.kernel import Kernel

__all__ = ["METHODS", "Method", "Problem", "Shape", "Step", "merged", "ratio", "resolve"]

Difficulty = Literal["slices", "stripes", "holes", "units"]
"""Slices with no observed entry, gaps in whole lines, gaps in patches, and an axis of variables in different units."""

METHODS: dict[str, type["Method"]] = {}
"""Every method by name. Defining a subclass of `Method` with a `name` adds it."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """A completion method: a frozen dataclass of its parameters, which turns a problem into an estimate.

    Define `steps` to iterate under the shared loop, or `recover` to do anything else. A field left at None is filled in
    from `defaults(shape)`.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    """The name in tables and figures."""
    revision: ClassVar[int] = 1
    """Raise it when the method's results change: stored runs are then made again."""
    three_way: ClassVar[bool] = False
    """Whether the method needs the modes after the second merged into one (the last varying fastest)."""
    copes_with: ClassVar[tuple[Difficulty, ...]] = ()
    """A user is warned of any other difficulty in the data. With "units", the method sees unscaled float64 data."""
    gives_std: ClassVar[bool] = False
    """Whether its estimate has a standard error."""

    max_iter: Count = 500
    tol: NonNegative = 1e-4

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            return
        cls.label = vars(cls).get("label", cls.name)
        if cls.name in METHODS and is_built_in(METHODS[cls.name]) and not is_built_in(cls):
            warnings.warn(
                f"{cls.__name__} takes the name {cls.name!r}, which goes on meaning the built-in method. "
                "Give yours another `name`.",
                TjlcWarning,
                stacklevel=2,
            )
        else:
            METHODS[cls.name] = cls

    def __post_init__(self) -> None:
        hints = get_type_hints(type(self), include_extras=True)
        for name in (item.name for item in dataclasses.fields(self)):
            object.__setattr__(self, name, convert(f"{self.name}'s {name}", getattr(self, name), hints[name]))

    def recover(self, problem: Problem, kernel: Kernel) -> Estimate | np.ndarray:
        """The filled tensor, or an `Estimate` that says more. By default: `steps`, then `finish`."""
        estimate = iterate(self.steps(problem, kernel), problem, self.max_iter, self.tol, self.label)
        return dataclasses.replace(estimate, x=self.finish(estimate.x, problem, kernel))

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        """Yield once an iteration, for as long as the loop asks."""
        raise TjlcError(f"{type(self).__name__} does nothing yet. Give it a `recover` or a `steps`.")

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        """The result, from the last iterate."""
        return x

    def defaults(self, shape: Shape) -> dict[str, Any]:
        """Values for the fields that depend on the shape."""
        return {}

    def check(self, shape: Shape) -> None:
        """Raise TjlcError if the parameters do not fit a tensor of this shape."""

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        """Changes of parameters that are worth trying when tuning."""
        return []

    def truth_rule(self) -> Callable[[np.ndarray], dict[str, Any]] | None:
        """If the method needs the complete tensor: the function that takes parameters from it.

        An experiment applies the rule before the solve, and flags the record and every table.
        """
        return None

    def parameters(self) -> dict[str, Any]:
        """The fields, as JSON would hold them."""
        return {key: list(item) if isinstance(item, tuple) else item for key, item in dataclasses.asdict(self).items()}

    def with_parameters(self, changes: dict[str, Any]) -> Self:
        return dataclasses.replace(self, **changes)

    def scaled(self, **factors: tuple[float, ...]) -> list[dict[str, Any]]:
        """Candidates that each multiply one field by one of its factors."""
        return [{name: getattr(self, name) * factor} for name, several in factors.items() for factor in several]


def is_built_in(kind: type[Method]) -> bool:
    return kind.__module__.startswith("tjlc.methods.")


def as_method(method: Any) -> Method:
    """The method that a name, a `Method`, its class or a plain function stands for."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        return method()
    if callable(method):
        from tjlc.methods.core.function import Function

        return Function.of(method)
    if not isinstance(method, str) or method not in METHODS:
        guess = did_you_mean(method, METHODS)
        raise TjlcError(f"there is no method {method!r}.{guess} Choose one of: {', '.join(METHODS)}.")
    return METHODS[method]()


def resolve(method: Any, shape: Shape, **params: Any) -> Method:
    """The method with `params` applied, every default filled in for `shape`, and all of them checked."""
    return configured(as_method(method), shape, params)


def configured(method: Method, shape: Shape, params: dict[str, Any]) -> Method:
    """`resolve`, for parameters of any name."""
    known = method.parameters()
    for key in params:
        if key not in known:
            guess = did_you_mean(key, known)
            raise TjlcError(f"{method.name} has no parameter {key!r}.{guess} It has: {', '.join(known) or 'none'}.")
    if not isinstance(shape, tuple):
        shape = tuple(shape)
    method = method.with_parameters({key: value for key, value in params.items() if value is not None})
    unset = {key: value for key, value in method.defaults(shape).items() if getattr(method, key) is None}
    method = method.with_parameters(unset)
    method.check(shape)
    return method
