"""What a method is, what it is given, and what it hands back."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, get_type_hints

import numpy as np

from tjlc.errors import TjlcError
from tjlc.methods.kernel import Kernel
from tjlc.methods.parameters import Count, Init, NonNegative, convert

Shape = tuple[int, ...]

METHODS: dict[str, type["Method"]] = {}
"""Every method by name. Defining a subclass of `Method` with a `name` adds it."""


@dataclass(frozen=True)
class Problem:
    """All that a solver sees. The arrays are C-contiguous and must not be changed."""

    observed: np.ndarray
    """The data where `mask` is true and 0 elsewhere, in the kernel's dtype."""
    mask: np.ndarray
    seed: int = 0
    notes: list[str] = field(default_factory=list)
    """What the solver wants its user to know about this run."""

    @property
    def shape(self) -> Shape:
        return self.observed.shape

    def start(self, init: Init = "zero") -> np.ndarray:
        """A first iterate, with the gaps at 0 or at the mean of the observed entries."""
        mean = float(self.observed.sum(dtype=np.float64) / np.count_nonzero(self.mask))
        return np.where(self.mask, self.observed, mean if init == "mean" else 0.0)


@dataclass(frozen=True)
class Step:
    """The outcome of one iteration."""

    x: np.ndarray
    change: float
    """‖X⁺ − X‖ / ‖X‖."""
    residual: float = 0.0
    """How far the method's auxiliary variables are from X, relative to ‖X‖."""
    criterion: float | None = None
    """What to hold against `tol`, if the method's paper stops on something other than `change`."""

    @classmethod
    def between(cls, old: np.ndarray, new: np.ndarray, residual: float = 0.0, criterion: float | None = None) -> Self:
        """The step from `old` to `new`."""
        return cls(new, ratio(np.linalg.norm(new - old), np.linalg.norm(old)), residual, criterion)


def ratio(norm: Any, reference: Any) -> float:
    """`norm / reference`, or `norm` itself where there is nothing to refer it to."""
    return float(norm) / (float(reference) or 1.0)


@dataclass(frozen=True, kw_only=True)
class Method:
    """A completion method: a frozen dataclass of its parameters, whose `steps` yields once an iteration.

    A field left at None is filled in from `defaults(shape)`.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    """The name in tables and figures."""
    revision: ClassVar[int] = 1
    """Raise it when the method's results change: stored runs are then made again."""
    three_way: ClassVar[bool] = False
    """Whether the method needs the modes after the second merged into one (the last varying fastest)."""

    max_iter: Count = 500
    tol: NonNegative = 1e-4

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            cls.label = vars(cls).get("label", cls.name)
            METHODS[cls.name] = cls

    def __post_init__(self) -> None:
        hints = get_type_hints(type(self), include_extras=True)
        for name in (item.name for item in dataclasses.fields(self)):
            object.__setattr__(self, name, convert(f"{self.name}'s {name}", getattr(self, name), hints[name]))

    def defaults(self, shape: Shape) -> dict[str, Any]:
        """Values for the fields that depend on the shape."""
        return {}

    def check(self, shape: Shape) -> None:
        """Raise TjlcError if the parameters do not fit a tensor of this shape."""

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        """Changes of parameters that are worth trying when tuning."""
        return []

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        """Iterate for as long as the loop asks."""
        raise NotImplementedError

    def finish(self, x: np.ndarray, problem: Problem, kernel: Kernel) -> np.ndarray:
        """The result, from the last iterate."""
        return x

    def parameters(self) -> dict[str, Any]:
        """The fields, as JSON would hold them."""
        return {key: list(item) if isinstance(item, tuple) else item for key, item in dataclasses.asdict(self).items()}

    def scaled(self, **factors: tuple[float, ...]) -> list[dict[str, Any]]:
        """Candidates that each multiply one field by one of its factors."""
        return [{name: getattr(self, name) * factor} for name, several in factors.items() for factor in several]


def resolve(method: str | Method, shape: Shape, **params: Any) -> Method:
    """The method with `params` applied, every default filled in for `shape`, and all of them checked."""
    if not isinstance(method, Method):
        if not isinstance(method, str) or method not in METHODS:
            raise TjlcError(f"there is no method {method!r}. Choose one of: {', '.join(METHODS)}.")
        method = METHODS[method]()
    known = method.parameters()
    for key in params.keys() - known.keys():
        raise TjlcError(f"{method.name} has no parameter {key!r}. It has: {', '.join(known)}.")
    shape = tuple(shape)
    method = dataclasses.replace(method, **{key: value for key, value in params.items() if value is not None})
    unset = {key: value for key, value in method.defaults(shape).items() if getattr(method, key) is None}
    method = dataclasses.replace(method, **unset)
    method.check(shape)
    return method


def merged(shape: Shape) -> Shape:
    """The shape that a three-way method sees. Video H×W×3×F becomes H×W×3F, the frames of one colour together."""
    return (*shape[:2], math.prod(shape[2:]))
