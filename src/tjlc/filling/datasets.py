"""Fill the variables of an xarray Dataset, each on its own and in its own units."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

from tjlc.base.errors import TjlcError
from tjlc.base.warning import warn
from tjlc.filling.adapters.xarray_objects import is_dataset
from tjlc.filling.request import Request
from tjlc.filling.variables import by_name
from tjlc.methods import Result

Filler = Callable[[Any, Any, Any, Request], Result]
"""It fills one DataArray, given its mask, the gaps that stay empty, and the request."""


def complete_variables(data: Any, mask: Any, keep_missing: Any, request: Request, fill_one: Filler) -> Result:
    """Return one result for the whole Dataset. A mask that is a Dataset too may have a variable for each."""
    names = _to_fill(data)
    periods, limits = by_name(request.angles, request.bounds, list(map(str, names)))
    results = {}
    for name in names:
        own = dataclasses.replace(request, angles=periods.get(str(name)), bounds=limits.get(str(name)))
        seen, kept = (each[name] if is_dataset(each) and name in each else each for each in (mask, keep_missing))
        if len(names) == 1:
            results[name] = fill_one(data[name], seen, kept, own)
            continue
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                results[name] = fill_one(data[name], seen, kept, own)
            except TjlcError as error:
                raise TjlcError(f"{name}: {error} To go on without it, use drop_vars({name!r}).") from error
        for warning in caught:
            warnings.warn(f"{name}: {warning.message}", warning.category, stacklevel=3)
    filled = data.assign({name: result.filled for name, result in results.items()})
    longest = max(results.values(), key=lambda result: result.iterations)
    if len(names) == 1:
        return dataclasses.replace(longest, filled=filled)
    tensors: Any = {name: result.tensor for name, result in results.items()}
    stds: Any = {name: result.std for name, result in results.items() if result.std is not None}
    notes = [f"{name}: {note}" for name, result in results.items() for note in _notes_of(result)]
    converged, seconds = all(r.converged for r in results.values()), sum(r.seconds for r in results.values())
    return Result(
        tensors, converged, longest.history, longest.method, tuple(notes), seconds, stds or None, filled=filled
    )


def _to_fill(data: Any) -> list[Any]:
    """Return the numeric variables with two or more axes, or else the series. The bounds of cells are no data."""
    serving = {
        word
        for variable in data.variables.values()
        for key in ("bounds", "climatology")
        for word in str((variable.encoding | variable.attrs).get(key, "")).split()
    }
    numeric = {
        name: each.ndim for name, each in data.data_vars.items() if each.dtype.kind in "iufc" and name not in serving
    }
    names = [name for name, order in numeric.items() if order > 1] or [name for name, order in numeric.items() if order]
    if not names:
        raise TjlcError("the Dataset has no numeric variable with an axis, so there is nothing to fill.")
    if left := [
        name for name, order in numeric.items() if order == 1 and name not in names and data[name].isnull().any()
    ]:
        warn(f"The gaps in {left} stay, because each has only one axis. To fill them, give dataset[{left}] by itself.")
    return names


def _notes_of(result: Result) -> list[str]:
    trial = result.validation
    return [*result.notes, *([f"RMSE {trial.rmse:.4g} on {trial.hidden:,} held-back entries."] if trial else [])]
