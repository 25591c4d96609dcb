"""The general model of low-rank tensor completion, whose penalty, unfoldings and transform are left open."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Literal, Self, get_type_hints

import numpy as np

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.base.user_code.loading import Target
from tjlc.methods.core.consensus import Consensus, schedule
from tjlc.methods.core.function import check_all_set, keyword_arguments
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import Growth, Interval, Positive, Weights, check_weights, convert
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.proximal import ScalarPenalty
from tjlc.methods.core.shapes import Shape, mode_pairs
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.transforms import TRANSFORMS
from tjlc.methods.lrtc_penalties import PENALTIES, SEARCH_SPACE
from tjlc.methods.tjlc import usual_weights, weights_to_try


@dataclass(frozen=True, kw_only=True)
class LRTC(Method):
    """Minimise Σ_t α_t·Σ_slices Σ_j f(σ_j) with X equal to the data on the mask, by ADMM with the penalty ηᵏ/τ.

    The penalty's keyword arguments, such as `gamma`, are parameters of the method too.

    Args:
        penalty: The penalty f. It is "nuclear", "log", "laplace", "geman", "mcp", "scad", "capped" or "schatten", a
            function of an array of singular values, or its `file.py:name`.
        unfoldings: The terms t. "modes" has 11, 22, …, "tubal" has 12 alone, "pairs" has 12, 13, …, 23, …, and "joint"
            has all of 11, 12, …, 1N, 22, …, NN.
        transform: The transform along the tubes of each pair of modes. It is "dft", "dct" or "pca", a function from the
            unfolding to an orthogonal or unitary matrix, or its `file.py:name`.
        alpha: One weight for each term. 0 drops a term. By default they are TJLC's, or equal for "modes".
        tau: The inverse of the first ADMM penalty. A larger value starts from a lower rank.
        eta: The factor by which the ADMM penalty grows in each iteration.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> def geman(sigma, gamma=2.0):
        ...     return gamma * sigma / (gamma + sigma)
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "lrtc", penalty=geman, gamma=5)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "lrtc"
    label: ClassVar[str] = "LRTC"
    function_parameters: ClassVar = ("penalty", "transform")
    search_space: ClassVar = {"alpha": weights_to_try, "tau": Interval(1e2, 1e6, log=True, power=0.5)}

    penalty: str | Callable[..., Any] = "log"
    unfoldings: Literal["modes", "tubal", "pairs", "joint"] = "joint"
    transform: str | Callable[..., Any] = "dct"
    alpha: Weights | None = None
    tau: Positive = 1e4
    eta: Growth = 1.1
    arguments: dict[str, Any] = field(default_factory=dict)
    """The penalty's keyword arguments."""

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.alpha
        largest = problem.observed.size * float(np.abs(problem.observed).max()) or 1.0
        penalty = ScalarPenalty(partial(self.penalty_function, **self.arguments), largest)
        transform = self.transform.function if isinstance(self.transform, Target) else self.transform
        admm = Consensus.of_unfoldings(problem, kernel, self.pairs_of_terms(problem.shape), self.alpha, transform)
        for rho, growth in schedule(1 / self.tau, self.eta, cap=1e300):
            yield admm.step(penalty.proximal_map(rho), growth)

    def pairs_of_terms(self, shape: Shape) -> list[tuple[int, int]]:
        """Return the unfolding (p, q) of each term, in the order of `alpha`."""
        if self.unfoldings == "modes":
            return [(n, n) for n in range(len(shape))]
        return [(0, 1)] if self.unfoldings == "tubal" else mode_pairs(len(shape), diagonal=self.unfoldings == "joint")

    def defaults(self, shape: Shape) -> dict[str, Any]:
        weights = usual_weights(shape) if self.unfoldings in ("pairs", "joint") else {}
        return {"alpha": [weights.get(pair, 1) for pair in self.pairs_of_terms(shape)]}

    def check(self, shape: Shape) -> None:
        check_weights(self.alpha or (), len(self.pairs_of_terms(shape)), f"term of unfoldings={self.unfoldings}")
        check_all_set("the penalty", self.arguments)

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        changes = [{"transform": name} for name in ("dft", "dct") if name != self.transform]
        if self.penalty in tuple(PENALTIES) and "gamma" in self.arguments:
            changes += [{"gamma": self.arguments["gamma"] * factor} for factor in (0.3, 3, 10)]
        return changes

    @property
    def penalty_function(self) -> Callable[..., Any]:
        """The function that `penalty` is, or stands for."""
        if isinstance(self.penalty, Target):
            return self.penalty.function
        return PENALTIES[self.penalty] if isinstance(self.penalty, str) else self.penalty

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, known in (("penalty", tuple(PENALTIES)), ("transform", TRANSFORMS)):
            object.__setattr__(self, name, _named_or_own(name, getattr(self, name), known))
        wanted = "the singular values first, as in `def f(sigma):`"
        defaults = keyword_arguments(self.penalty_function, ["sigma"], wanted)
        if taken := sorted(defaults.keys() & {each.name for each in dataclasses.fields(self)}):
            raise TjlcError(f"the penalty's argument {taken[0]} has the name of a parameter of lrtc. Rename it.")
        arguments = defaults | self.arguments
        if self.penalty in tuple(PENALTIES):
            hints = get_type_hints(self.penalty_function, include_extras=True)
            arguments = {key: convert(f"{self.penalty}'s {key}", arguments[key], hints[key]) for key in defaults}
            object.__setattr__(self, "search_space", SEARCH_SPACE | self.search_space)
        object.__setattr__(self, "arguments", arguments)

    def parameters(self) -> dict[str, Any]:
        own = {each.name: getattr(self, each.name) for each in dataclasses.fields(self) if each.name != "arguments"}
        merged = {"penalty": self.penalty} | self.arguments | own
        return {key: list(value) if isinstance(value, tuple) else value for key, value in merged.items()}

    def explicit_parameters(self) -> dict[str, Any]:
        explicit = super().explicit_parameters()
        return explicit.pop("arguments", {}) | explicit

    def with_parameters(self, changes: dict[str, Any]) -> Self:
        """Another penalty starts from its own defaults."""
        names = {each.name for each in dataclasses.fields(self)}
        fields = {
            key: value for key, value in changes.items() if key in names and not _is_same(getattr(self, key), value)
        }
        arguments = {key: value for key, value in changes.items() if key not in names}
        return dataclasses.replace(
            self, **fields, arguments=({} if "penalty" in fields else self.arguments) | arguments
        )


def _is_same(old: Any, new: Any) -> bool:
    return old is new or (isinstance(old, str) and isinstance(new, str) and old == new)


def _named_or_own(parameter: str, value: Any, names: tuple[str, ...]) -> Any:
    """Return a name or a function as it is, and a `file.py:name` as a `Target`."""
    if isinstance(value, str) and ".py" in value:
        return value if isinstance(value, Target) else Target(value)
    if not (callable(value) or (isinstance(value, str) and value in names)):
        raise TjlcError(
            f"there is no {parameter} {value!r}.{did_you_mean(value, names)} Choose one of {', '.join(names)}, or give "
            "your own function, as FILE.py:NAME on the command line."
        )
    return value
