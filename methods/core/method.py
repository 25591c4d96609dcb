"""What a method is, and the registry of methods by name."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self, get_type_hints

import numpy as np

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.methods.core.loop import Step, iterate
from tjlc.methods.core.parameters import Count, Interval, NonNegative, convert
from tjlc.methods.core.problem import Estimate, Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel

Difficulty = Literal["slices", "stripes", "holes", "units", "steps"]
"""Empty slices, gaps in whole lines, gaps in patches, variables in different units, and uneven steps along an axis."""

METHODS: dict[str, type["Method"]] = {}
"""Every method by name. Defining a subclass of `Method` with a `name` adds it."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """A completion method: a frozen dataclass of its parameters, which turns a problem into an estimate.

    Define `steps` to iterate under the shared loop, or `recover` to do anything else. A field that is left at None is
    filled in from `defaults(shape)`. A subclass that has a `name` can be asked for by that name.

    Args:
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> class Mean(tjlc.Method):
        ...     name = "mean"
        ...     def recover(self, problem, kernel):
        ...         return problem.start("mean")
        >>> tjlc.complete([[1, 2], [6, np.nan]], method=Mean, precision="double").tensor.round(6)
        array([[1., 2.],
               [6., 3.]])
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
    search_space: ClassVar[Mapping[str, Interval | tuple[Any, ...] | Callable[[Shape], list[list[float]]]]] = {}
    """What `tjlc tune` searches, the most important first: an `Interval` or a tuple of choices for each parameter.

    A parameter with a value for each axis or term has a function, which lists its choices for a shape.
    """
    printed: ClassVar[Mapping[str, dict[str, Any]]] = {}
    """The parameters that a built-in method's paper gives for named datasets. There they replace its presets."""
    function_parameters: ClassVar[tuple[str, ...]] = ()
    """The fields that may hold a user's function, or its `file.py:name`. The first is a penalty with arguments."""
    later_parameters: ClassVar[Mapping[str, Any]] = {}
    """The fields that were added after a release, each with the value that gives the released results.

    While such a field has that value, `parameters` leaves it out. So the runs that were stored earlier keep their keys.
    """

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

    def __new__(cls, *_: Any, **fields: Any) -> Self:
        method = super().__new__(cls)
        vars(method)["_explicit"] = tuple(fields)  # A field's value cannot tell whether it was set or is the default.
        return method

    def __post_init__(self) -> None:
        hints = get_type_hints(type(self), include_extras=True)
        for name in (item.name for item in dataclasses.fields(self)):
            object.__setattr__(self, name, convert(f"{self.name}'s {name}", getattr(self, name), hints[name]))

    def recover(self, problem: Problem, kernel: Kernel) -> Estimate | np.ndarray:
        """Return the filled tensor, or an `Estimate` that says more. By default it runs `steps` and `finish`."""
        estimate = iterate(self.steps(problem, kernel), problem, self.max_iter, self.tol, self.label)
        return dataclasses.replace(estimate, x=self.finish(estimate.x, problem, kernel))

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        """Yield one `Step` for each iteration, for as long as the loop asks."""
        raise TjlcError(f"{type(self).__name__} does nothing yet. Give it a `recover` or a `steps`.")

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        """Turn the last iterate into the result."""
        return x

    def defaults(self, shape: Shape) -> dict[str, Any]:
        """Return values for the fields whose defaults depend on the shape."""
        return {}

    def check(self, shape: Shape) -> None:
        """Raise TjlcError if the parameters do not fit a tensor of this shape."""

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        """Return the changes of parameters that are worth trying when tuning."""
        return []

    def truth_rule(self) -> Callable[[np.ndarray], dict[str, Any]] | None:
        """Return the function that takes parameters from the complete tensor, if the method needs one.

        An experiment applies the rule before the solve, and flags the record and every table.
        """
        return None

    def parameters(self) -> dict[str, Any]:
        """Return the fields by name, as JSON would hold them. `later_parameters` says which may be left out."""
        return {
            key: list(item) if isinstance(item, tuple) else item
            for key, item in dataclasses.asdict(self).items()
            if key not in self.later_parameters or item != self.later_parameters[key]
        }

    def explicit_parameters(self) -> dict[str, Any]:
        """Return the fields that were set when the object was made. No preset replaces those."""
        return {name: getattr(self, name) for name in vars(self)["_explicit"]}

    def with_parameters(self, changes: dict[str, Any]) -> Self:
        """Return a copy of the method with these fields changed."""
        return dataclasses.replace(self, **changes)

    def scaled(self, **factors: tuple[float, ...]) -> list[dict[str, Any]]:
        """Return candidates that each multiply one field by one of its factors."""
        return [{name: getattr(self, name) * factor} for name, several in factors.items() for factor in several]


def is_built_in(kind: type[Method]) -> bool:
    """Return whether the class is one of the methods that come with tjlc."""
    return kind.__module__.startswith("tjlc.methods.")
