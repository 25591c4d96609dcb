"""A plain function as a method."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.methods.core.method import Difficulty, Method
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.threads import thread_pools

_UNSET = inspect.Parameter.empty


@dataclass(frozen=True, kw_only=True)
class Function(Method):
    """`function(observed, mask, **arguments)` returns the filled tensor. An argument named `seed` gets the run's."""

    copes_with: ClassVar[tuple[Difficulty, ...]] = ("slices", "stripes", "holes")  # for all that we know

    function: Callable[..., Any]
    arguments: dict[str, Any]

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        wanted = "the data and the mask first, as in `def fill(observed, mask):`"
        arguments = keyword_arguments(function, ["observed", "mask"], wanted)
        return cls(function=function, arguments={name: value for name, value in arguments.items() if name != "seed"})

    def __post_init__(self) -> None:
        for attribute in ("name", "label"):
            object.__setattr__(self, attribute, _name_of(self.function))

    def recover(self, problem: Problem, kernel: Kernel) -> np.ndarray:
        arguments = dict(self.arguments)
        if "seed" in inspect.signature(self.function).parameters:
            arguments["seed"] = problem.seed
        # The function does not use our pool of threads, so its BLAS gets the cores instead. It may change its copies.
        with thread_pools().limit(limits=kernel.pool.threads, user_api="blas"):
            return self.function(problem.observed.copy(), problem.mask.copy(), **arguments)

    def check(self, shape: Shape) -> None:
        check_all_set(self.name, self.arguments)

    def parameters(self) -> dict[str, Any]:
        return {name: list(value) if isinstance(value, tuple) else value for name, value in self.arguments.items()}

    def explicit_parameters(self) -> dict[str, Any]:
        return {}

    def with_parameters(self, changes: dict[str, Any]) -> Self:
        arguments = dict(self.arguments)
        for name, value in changes.items():
            # A config can hold only a list, where the function may need its default's kind.
            as_tuple = isinstance(arguments[name], tuple) and isinstance(value, list)
            arguments[name] = tuple(value) if as_tuple else value
        return dataclasses.replace(self, arguments=arguments)


def keyword_arguments(function: Callable[..., Any], leading: Sequence[str], wanted: str) -> dict[str, Any]:
    """Return the default of each argument after the `leading` ones. `wanted` tells a user what those must be."""
    if isinstance(function, np.ufunc):
        return {}
    try:
        signature = inspect.signature(function)
        bound = signature.bind_partial(*leading).arguments
    except (TypeError, ValueError):
        raise TjlcError(f"{_name_of(function)} must take {wanted}.") from None
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {
        name: each.default for name, each in signature.parameters.items() if each.kind in named and name not in bound
    }


def check_all_set(owner: str, arguments: Mapping[str, Any]) -> None:
    """Refuse any of those arguments that has neither a default nor a value."""
    for name, value in arguments.items():
        if value is _UNSET:
            raise TjlcError(f"{owner}'s {name} has no value. Set it, or give it a default.")


def _name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("<>")
