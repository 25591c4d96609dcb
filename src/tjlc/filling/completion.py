"""`tjlc.complete`, and the checked completion that it shares with the command `tjlc complete`."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.wording import option
from tjlc.filling.footprint import check_memory
from tjlc.filling.missing_entries import KEEP_MEANING, Gaps, find_gaps
from tjlc.filling.objects import is_sparse, mask_for, unwrap
from tjlc.methods import Method, Result, available_cores
from tjlc.methods.core.advice import advise
from tjlc.methods.core.base import as_method, configured
from tjlc.methods.core.loop import Callback
from tjlc.methods.core.parameters import Count, Whole, convert
from tjlc.methods.core.shapes import Axes, roles_of
from tjlc.methods.core.solver import Options, Precision, Trial, fill
from tjlc.methods.core.tiles import SMALLEST, tile_shape
from tjlc.methods.core.validation import trials


def complete(
    data: Any,
    mask: Any = None,
    method: str | Method | Callable[..., Any] = "tjlc",
    *,
    missing_value: float | Sequence[float] | None = None,
    keep_missing: Any = None,
    roles: Sequence[str] | None = None,
    validate: bool = False,
    tune: bool = False,
    tile: int | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    precision: Precision = "single",
    approximate: bool | None = None,
    normalize: bool = True,
    threads: int | None = None,
    seed: int = 0,
    callback: Callback | None = None,
    **params: Any,
) -> Result:
    """Fill in the missing entries of a real array of order 2 or more.

    Args:
        data: An array, masked array, DataFrame, DataArray, netCDF or HDF5 variable, or a list of arrays. Entries off
            the mask are never read.
        mask: True where observed; of the data's shape, or of some of its axes. Without it, NaN is missing.
        method: A method's name, a `Method`, or a function `fill(observed, mask)` that returns the filled array.
        missing_value: A value that marks missing entries, such as -9999, or several.
        keep_missing: Gaps that stay NaN: "never-observed" for places with no reading, or a mask that is true there.
        roles: What each axis is: "space", "time", "channel" or "sample". By default, from their names or the shape.
        validate: First estimate the error on observed entries that are held back: see `Result.validation`.
        tune: Try the method's candidate parameters in that way, and use the best. Those in `params` stay.
        tile: Solve in overlapping tiles of at most this side, to save memory. A callback is then told of each tile.
        max_iter: The iteration limit.
        tol: The stopping tolerance; 0 runs exactly `max_iter` iterations.
        precision: "single" computes in float32. "double" computes in float64, with a full SVD of every slice.
        approximate: False decomposes every slice in full in float32 too. By default, a large tensor's singular
            subspaces are tracked between iterations wherever a check of their error allows it.
        normalize: Map the observed values to 0..1, where the parameters apply, and the result back.
        threads: By default, the cores that this process may use.
        seed: For the methods that draw random numbers.
        callback: Called after each iteration with its number, `change` and `residual`.
        **params: The method's parameters. Those not given are chosen from the shape.

    Returns:
        A `Result` whose `tensor` is float64, in the data's units, with the observed entries unchanged. Its
        `filled` is the same in the type of `data`, with its labels.

    Examples:
        >>> table = np.outer(np.arange(1.0, 9), np.arange(1.0, 9))
        >>> table[2, 3] = np.nan
        >>> round(float(tjlc.complete(table).tensor[2, 3]))
        12
    """
    if is_sparse(data) and mask is None and missing_value is None:
        raise TjlcError(
            "the data is a sparse matrix, whose absent entries may be gaps or zeros. If they are gaps, add "
            "missing_value=0; if they are zeros, give data.toarray()."
        )
    source = unwrap(data)
    axes = source.axes
    if roles is not None:
        roles = Axes(source.array.shape, roles).roles
        axes = tuple(dataclasses.replace(a, role=r) for a, r in zip(axes or [Axis()] * len(roles), roles, strict=True))
        source = dataclasses.replace(source, axes=axes)
    if keep_missing is not None and not isinstance(keep_missing, str):
        keep_missing = mask_for(source, keep_missing, "keep_missing", KEEP_MEANING)
    observed = None if mask is None else mask_for(source, mask)
    gaps = find_gaps(source.array, observed, missing_value, keep_missing, axes)
    given = {key: value for key, value in (("max_iter", max_iter), ("tol", tol)) if value is not None} | params
    if approximate is not None and "approximate" in as_method(method).parameters():
        given["approximate"], approximate = approximate, None  # A user's method has a parameter of this name.
    completion = Completion.of(gaps, method, given, axes, roles, precision, threads, seed, normalize, tile, approximate)
    result = completion.run(validate, tune, callback)
    return dataclasses.replace(result, filled=source.rewrap(result.tensor), notes=(*source.notes, *result.notes))


@dataclasses.dataclass(frozen=True, eq=False)
class Completion:
    """A completion whose settings and memory have been checked."""

    gaps: Gaps
    method: Method
    given: dict[str, Any]
    """The parameters that the user has set."""
    options: Options

    @classmethod
    def of(
        cls,
        gaps: Gaps,
        method: Any,
        given: dict[str, Any],
        axes: Sequence[Axis],
        roles: Sequence[str] | None,
        precision: Precision,
        threads: int | None,
        seed: int,
        normalize: bool = True,
        tile: int | None = None,
        approximate: bool | None = None,
    ) -> "Completion":
        """Check the settings and the memory.

        The method is told the user's `roles`, or else those that `axes` have from their names. Only the user's roles
        change its default parameters, so that no file format is filled worse than a plain array.
        """
        shape = gaps.known.shape
        told = _named_roles(axes, shape) if roles is None else roles
        if not isinstance(approximate, bool | np.bool_ | None):
            raise TjlcError(f"approximate must be True or False, not {approximate!r}.")
        options = Options(
            precision=convert("precision", precision, Precision),
            normalize=normalize,
            threads=available_cores() if threads is None else convert("threads", threads, Count),
            seed=convert("seed", seed, Whole),
            roles=None if told is None else Axes(shape, told).roles,
            tile=None if tile is None else convert("tile", tile, Count),
            approximate=approximate is None or bool(approximate),
        )
        if options.tile is not None and options.tile < SMALLEST:
            raise TjlcError(f"{option('tile')} must be at least {SMALLEST}, not {tile}.")
        chosen = configured(as_method(method), Axes(shape, roles), given)
        chosen.check(Axes(tile_shape(Axes(shape, options.roles), options.tile), roles_of(Axes(shape, roles))))
        check_memory(gaps.known, chosen, options)
        return cls(gaps, chosen, given, options)

    def run(self, validate: bool, tune: bool, callback: Callback | None) -> Result:
        """Validate or tune if asked to, and then fill the gaps."""
        values, known, chosen = self.gaps.values, self.gaps.known, self.method
        options, axes = dataclasses.replace(self.options, callback=callback), Axes(known.shape, self.options.roles)
        advise(*self.gaps.without_kept(), chosen, axes)
        tried: tuple[Trial, ...] = ()
        if validate or tune:
            changes = _changes_to_try(chosen, axes, self.given) if tune else []
            tried = trials(values, known, chosen, changes, options)
            chosen = min(tried, key=lambda trial: trial.rmse).method
        result = fill(values, known, chosen, options)
        if chosen.tol and not result.converged:
            warnings.warn(
                f"{chosen.label} reached its iteration limit of {chosen.max_iter} before it converged. "
                "Raise max_iter to go on.",
                TjlcWarning,
                stacklevel=3,
            )
        result.tensor[self.gaps.kept] = np.nan
        if result.std is not None:
            result.std[self.gaps.kept] = np.nan
        return dataclasses.replace(result, trials=tried)


def _named_roles(axes: Sequence[Axis], shape: tuple[int, ...]) -> list[str] | None:
    """Return the axes' roles, guessing any that are unknown, or None if all are. Only one axis holds channels."""
    if not any(axis.role for axis in axes):
        return None
    named = {axis.role for axis in axes}
    guesses = ("space" if guess in named else guess for guess in roles_of(shape))
    roles = [axis.role or guess for axis, guess in zip(axes, guesses, strict=True)]
    return ["sample" if role == "channel" and "channel" in roles[:k] else role for k, role in enumerate(roles)]


def _changes_to_try(method: Method, axes: Axes, given: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the method's candidate changes, except those that would override what the user has set."""
    changes = [change for change in method.candidates(axes) if not change.keys() & given.keys()]
    if not changes:
        warnings.warn(f"{method.label} has no parameter left to tune.", TjlcWarning, stacklevel=4)
    return changes
