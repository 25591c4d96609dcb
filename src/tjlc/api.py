"""All that the command line can do, for Python."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from tjlc.arrays import observed_entries
from tjlc.errors import TjlcWarning
from tjlc.methods import Method, Result, available_cores
from tjlc.methods.core.advice import advise
from tjlc.methods.core.base import as_method, configured
from tjlc.methods.core.loop import Callback
from tjlc.methods.core.parameters import Count, Whole, convert
from tjlc.methods.core.shapes import Axes
from tjlc.methods.core.solver import Options, Precision, Trial, fill
from tjlc.methods.core.validation import trials


def complete(
    data: Any,
    mask: Any = None,
    method: str | Method | Callable[..., Any] = "tjlc",
    *,
    missing_value: float | None = None,
    roles: Sequence[str] | None = None,
    validate: bool = False,
    tune: bool = False,
    max_iter: int | None = None,
    tol: float | None = None,
    precision: Precision = "single",
    normalize: bool = True,
    threads: int | None = None,
    seed: int = 0,
    callback: Callback | None = None,
    **params: Any,
) -> Result:
    """Fill in the missing entries of a real array of order 2 or more.

    Args:
        data: The array. Entries off the mask are never read.
        mask: True where observed; of the data's shape, or 2-D for all bands. Without it, NaN is missing.
        method: A method's name, a `Method`, or a function `fill(observed, mask)` that returns the filled array.
        missing_value: A value that marks missing entries, such as -9999.
        roles: What each axis is: "space", "time", "channel" or "sample". By default they are guessed from the shape.
        validate: First estimate the error on observed entries that are held back: see `Result.validation`.
        tune: Try the method's candidate parameters in that way, and use the best. Those in `params` stay.
        max_iter: The iteration limit.
        tol: The stopping tolerance; 0 runs exactly `max_iter` iterations.
        precision: "single" is the tuned path; "double" is float64 with exact decompositions.
        normalize: Map the observed values to 0..1, where the parameters apply, and the result back.
        threads: By default, the cores that this process may use.
        seed: For the methods that draw random numbers.
        callback: Called after each iteration with its number, `change` and `residual`.
        **params: The method's parameters. Those not given are chosen from the shape.

    Returns:
        A `Result` whose `tensor` is float64, in the data's units, with the observed entries unchanged.
    """
    values, known = observed_entries(data, mask, missing_value)
    axes = Axes(known.shape, roles)
    given = {key: value for key, value in (("max_iter", max_iter), ("tol", tol)) if value is not None} | params
    chosen = configured(as_method(method), axes, given)
    options = Options(
        precision=convert("precision", precision, Precision),
        normalize=normalize,
        threads=available_cores() if threads is None else convert("threads", threads, Count),
        seed=convert("seed", seed, Whole),
        roles=None if roles is None else axes.roles,
        callback=callback,
    )
    advise(values, known, chosen, axes)

    tried: tuple[Trial, ...] = ()
    if validate or tune:
        changes = _changes_to_try(chosen, axes, given) if tune else []
        tried = trials(values, known, chosen, changes, options)
        chosen = min(tried, key=lambda trial: trial.rmse).method
    result = fill(values, known, chosen, options)
    if chosen.tol and not result.converged:
        warnings.warn(
            f"{chosen.label} reached its iteration limit of {chosen.max_iter} before it converged. "
            "Raise max_iter to go on.",
            TjlcWarning,
            stacklevel=2,
        )
    return dataclasses.replace(result, trials=tried, filled=result.tensor)


def _changes_to_try(method: Method, axes: Axes, given: dict[str, Any]) -> list[dict[str, Any]]:
    """The method's candidates, less those that would change what the user has set."""
    changes = [change for change in method.candidates(axes) if not change.keys() & given.keys()]
    if not changes:
        warnings.warn(f"{method.label} has no parameter left to tune.", TjlcWarning, stacklevel=3)
    return changes
