"""Run a method: `solve` on a problem, as one method calls another, and `fill` on data in its own units."""

import dataclasses
import math
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np

from tjlc.base.arrays import describe
from tjlc.base.errors import TjlcError
from tjlc.base.user_code.watching import METHOD_EVENT
from tjlc.methods.core.loop import Callback, Progress, Watch, watched
from tjlc.methods.core.method import Method, is_built_in
from tjlc.methods.core.problem import Estimate, History, Problem, new_history
from tjlc.methods.core.resolving import configured, is_ours, resolve
from tjlc.methods.core.shapes import Role, Shape, merged
from tjlc.methods.core.tiles import joined_notes, tile_shape, tiles, weighted
from tjlc.methods.core.units import Units
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.exact import DIVERGED
from tjlc.methods.kernel.pool import Pool

Precision = Literal["single", "double"]
TINY = 20_000
"""A tensor of at most this many entries is solved with NumPy alone, so that a first try need not wait to compile."""
_WARM_UP_SIDE = 16
_STD_OF_CONSTANT_DATA = 1e-6


@dataclass(frozen=True)
class Options:
    """How to solve, whatever the method. `tjlc.complete` explains each."""

    precision: Precision = "single"
    normalize: bool = True
    threads: int = 1
    seed: int = 0
    roles: tuple[Role, ...] | None = None
    callback: Callback | None = None
    tile: int | None = None
    approximate: bool = True
    as_returned: bool = False
    """Whether to keep what the method returns for the observed entries. By default they are put back."""
    compiled: bool | None = None
    """Whether to use compiled code. By default it is used unless the tensor is tiny."""
    positions: Mapping[int, np.ndarray] = field(default_factory=dict)
    extremes: tuple[float, float] | None = None
    """The least and the greatest value of a larger tensor, of which this one is a tile. They decide the scaling."""
    whole_units: Units | None = None
    """The units of that larger tensor's variables, for a method that copes with mixed units."""
    kept: np.ndarray | None = None
    """True at the gaps that will stay empty."""


@dataclass(frozen=True)
class Trial:
    """A method's error on observed entries that were held back from it."""

    method: Method
    change: dict[str, Any]
    """The parameters in which it departs from the method as given."""
    hidden: int
    rmse: float
    psnr: float
    """Of the pooled error, with the range of the observed values as its peak."""


@dataclass(frozen=True)
class Result:
    """A completed tensor, and how the solver came to it.

    Attributes:
        tensor: The result in float64, in the data's units.
        converged: False if the solve stopped at its iteration limit, or is lazy and has not begun.
        history: The `change`, the `residual` and the `seconds` so far, each as a list with one value per iteration.
            It also has any quantities that the method's steps report.
        method: The method, with every parameter filled in.
        notes: What the reader of the data and the solver want the user to know.
        seconds: The solver's time, without the callback's.
        std: A standard error for each entry, which is 0 where observed, if the method gives one.
        trials: What `validate` or `tune` tried.
        filled: The result in the input's own type.

    Examples:
        >>> result = tjlc.complete([[1, 2], [3, np.nan]], method="spline")
        >>> result.converged, type(result.filled)
        (True, <class 'list'>)
    """

    tensor: np.ndarray
    converged: bool
    history: History
    method: Method
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    std: np.ndarray | None = None
    trials: tuple[Trial, ...] = field(default=(), repr=False)
    filled: Any = field(default=None, repr=False)

    @property
    def iterations(self) -> int:
        """The number of iterations that the solver made."""
        return len(self.history["change"])

    @property
    def validation(self) -> Trial | None:
        """The best trial, whose parameters made this result."""
        return min(self.trials, key=lambda trial: trial.rmse, default=None)


def solve(method: Method, problem: Problem, kernel: Kernel) -> Estimate:
    """Run a method on a problem. This is how one method calls another.

    Args:
        method: The method. Any field that is left at None gets its default for the problem.
        problem: The observed entries and the mask.
        kernel: The precision and the threads, as the calling method was given them.

    Returns:
        An estimate that is finite, has the problem's shape, and equals the data on the mask.

    Examples:
        >>> class Smoothed(tjlc.Method):
        ...     name = "smoothed"
        ...     def recover(self, problem, kernel):
        ...         return solve(resolve("spline", problem.axes, order=1), problem, kernel)
        >>> round(float(tjlc.complete([[1, np.nan, 3]], method=Smoothed).tensor[0, 1]), 3)
        2.0
    """
    return _solve(configured(method, problem.axes, {}), problem, kernel)


def _solve(method: Method, problem: Problem, kernel: Kernel, as_returned: bool = False) -> Estimate:
    for kind in filter(is_built_in, type(method).__mro__):  # A run of a user's method depends on those that it uses.
        if "name" in vars(kind):
            sys.audit(METHOD_EVENT, vars(kind)["name"])
    seen = problem
    if method.three_way and len(problem.shape) != 3:
        shape = merged(problem.shape)
        seen = Problem(problem.observed.reshape(shape), problem.mask.reshape(shape), problem.seed, problem.notes)
    answer = method.recover(seen, kernel)
    estimate = answer if isinstance(answer, Estimate) else Estimate(answer)
    x = _checked(estimate.x, seen.shape, method.label)
    x = (x if as_returned else np.where(seen.mask, seen.observed, x)).reshape(problem.shape)
    if count := np.count_nonzero(~np.isfinite(x)):
        if is_ours(method):
            raise TjlcError(f"{method.label} failed: {DIVERGED}")
        raise TjlcError(
            f"{method.label} returned {count:,} values that are not finite (NaN or infinite). Look in its code for a "
            "division by zero, as where no observed entry is near, or for an overflow."
        )
    std = None if estimate.std is None else np.where(seen.mask, 0, _as_array(estimate.std)).reshape(problem.shape)
    return dataclasses.replace(estimate, x=x, std=std)


def _solve_in_tiles(method: Method, problem: Problem, kernel: Kernel, side: int, watch: Watch) -> Estimate:
    """Give each tile the whole tensor's scaling, units, roles and parameters. Keep the longest solve's history."""
    parts = tiles(problem.axes, side)
    if len(parts) == 1:
        return _solve(method, problem, kernel)
    x = np.zeros_like(problem.observed)
    std = np.zeros_like(x) if method.gives_std else None
    converged, history, notes = True, new_history(), []
    span = np.ptp(problem.observed[problem.mask])
    if "units" in method.copes_with:
        problem = dataclasses.replace(problem, whole_units=problem.units())
    problem.notes.append(f"Solved in {len(parts)} tiles of {describe(tile_shape(problem.axes, side))}.")
    for window, _ in parts:
        if not problem.mask[window].any():
            raise TjlcError(f"a tile of side {side} has no observed entry to fill it from. Choose a larger tile.")
    for number, (window, weights) in enumerate(parts, 1):
        tile = problem.part(window)
        if tile.mask.all():
            estimate = Estimate(tile.observed)
        elif np.ptp(tile.observed[tile.mask]) == 0:
            estimate = _constant(tile.observed[tile.mask][0], tile.mask, span)
        else:
            with watched(None):
                estimate = _solve(method, tile, kernel)
        notes.append(tile.notes)
        x[window] += weighted(estimate.x, weights)
        if std is not None and estimate.std is not None:
            std[window] += weighted(estimate.std, weights)
        converged = converged and estimate.converged
        history = max(history, estimate.history, key=lambda each: len(each["change"]))
        watch.tell(Progress(number, len(parts), 0.0, 0.0, watch.seconds(), x.copy))
    problem.notes.extend(joined_notes(notes))
    return Estimate(x, converged, history, std)


def _constant(value: float, mask: np.ndarray, span: float) -> Estimate:
    """Fill the gaps of data whose observed entries all equal `value`. `span` is the range of the whole tensor.

    The standard error is tiny, but it is not 0, because the gaps have not been seen.
    """
    std = (span or max(abs(value), 1)) / (np.count_nonzero(mask) + 1) * (1 if span else _STD_OF_CONSTANT_DATA)
    return Estimate(np.full(mask.shape, value), std=np.where(mask, 0.0, std))


def _as_array(answer: Any) -> np.ndarray:
    """Convert what a method has returned, which may have a gradient, be in bfloat16 or lie on a device."""
    if hasattr(answer, "detach"):  # PyTorch
        answer = answer.detach().cpu()
        answer = answer.double() if answer.is_floating_point() else answer
    elif hasattr(answer, "__cuda_array_interface__") and hasattr(answer, "get"):  # CuPy
        answer = answer.get()
    x = np.asarray(answer)
    return x.astype(np.float32) if x.dtype.name == "bfloat16" else x


def _checked(answer: Any, shape: Shape, label: str) -> np.ndarray:
    try:
        x = _as_array(answer)
    except (ValueError, TypeError, RuntimeError):  # several arrays
        x = np.asarray(None)
    if x.dtype.kind in "biuf" and x.shape == shape:
        return x
    found = type(answer).__name__ if x.dtype == object else f"{x.dtype} of shape {x.shape}"
    raise TjlcError(f"{label} returned {found}. It must return one real array of the data's shape, {shape}.")


def scaling(values: np.ndarray, normalize: bool) -> tuple[float, float]:
    """Return the offset and the scale of the solver's units. It sees (data − offset) / scale."""
    if not normalize:
        return 0.0, 1.0
    return values.min(), np.ptp(values) or 1.0


def fill(values: np.ndarray, known: np.ndarray, method: Method, options: Options) -> Result:
    """Complete the tensor whose entries on `known` are `values`, in C order. The result is float64."""
    if known.all() or np.ptp(values) == 0:  # nothing to fill, or nothing simpler to fill it with
        plain = _constant(values[0], known, np.ptp(options.extremes or (0,)))
        plain.x[known] = values
        return Result(plain.x, True, new_history(), method, std=plain.std if method.gives_std else None)
    as_given = "units" in method.copes_with  # one scale for all, or float32, would lose the smaller variables
    offset, scale = scaling(
        values if options.extremes is None else np.array(options.extremes), options.normalize and not as_given
    )
    dtype = np.float64 if options.precision == "double" else np.float32
    observed: np.ndarray = np.zeros(known.shape, np.float64 if as_given else dtype)
    observed[known] = (values - offset) / scale
    problem = Problem(
        observed, known, options.seed, [], options.roles, options.positions, options.kept, options.whole_units
    )

    def in_units(x: np.ndarray) -> np.ndarray:
        tensor = x.astype(np.float64).reshape(known.shape)
        tensor *= scale
        tensor += offset
        if not options.as_returned:
            tensor[known] = values
        return tensor

    def tell(progress: Progress) -> None:
        current = progress.tensor
        assert current and options.callback
        options.callback(dataclasses.replace(progress, tensor=lambda: in_units(current())))

    with Pool(options.threads) as pool, watched(tell if options.callback else None) as watch:
        compiled = known.size > TINY if options.compiled is None else options.compiled
        kernel = Kernel(dtype, pool, approximate=options.approximate, compiled=compiled)
        if options.tile is None:
            estimate = _solve(method, problem, kernel, options.as_returned)
        else:
            estimate = _solve_in_tiles(method, problem, kernel, options.tile, watch)
        seconds = watch.seconds()
    if estimate.history["seconds"]:
        estimate.history["seconds"][-1] = seconds  # with whatever followed the last iteration
    std = None if estimate.std is None else estimate.std.astype(np.float64) * scale
    notes = tuple(problem.notes)
    return Result(in_units(estimate.x), estimate.converged, estimate.history, method, notes, seconds, std)


def warm_up(name: str, shape: Shape, precision: Precision, parameters: Mapping[str, Any] | None = None) -> None:
    """Load or compile a built-in method's code on a small tensor, so that a timed solve is not charged for it.

    Of the `parameters`, those that are words are used, because a word such as a transform's name chooses the code.
    """
    words = tuple((key, value) for key, value in (parameters or {}).items() if isinstance(value, str))
    _solve_small(name, tuple(min(side, _WARM_UP_SIDE) for side in shape), precision, math.prod(shape) > TINY, words)


@cache
def _solve_small(
    name: str, shape: Shape, precision: Precision, compiled: bool, words: tuple[tuple[str, str], ...]
) -> None:
    values = np.random.default_rng(0).random(shape)
    known = values > 0.5
    with warnings.catch_warnings(action="ignore"), suppress(TjlcError):
        if known.any():
            method = resolve(name, shape, max_iter=2, **dict(words))
            fill(values[known], known, method, Options(precision, compiled=compiled))
