"""Look at the data, and choose how to fill it. A fill in memory and a lazy one share this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.warning import warn
from tjlc.base.wording import option
from tjlc.filling.layout import Layout, coordinates
from tjlc.filling.request import Request
from tjlc.filling.variables import Variables
from tjlc.io.quantities import Quantities
from tjlc.methods import Method, Problem
from tjlc.methods.core.shapes import Axes, other_axes
from tjlc.methods.core.solver import Options, fill
from tjlc.methods.core.units import Units, find_units, variable_axes
from tjlc.methods.diagnostics.advice import difficulties, listed
from tjlc.methods.diagnostics.gap_shapes import layers
from tjlc.methods.diagnostics.holdback import folds

_MOST_UNNAMED_COLUMNS = 16  # A plain matrix that is wider than this may as well be a picture.
_TRIAL_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Survey:
    """What is known of a tensor before it is filled."""

    sample: np.ndarray
    """The data with NaN in its gaps. A lazy array is thinned out by `steps` along its axes."""
    kept: np.ndarray
    """True at the sample's gaps that are to stay empty."""
    steps: tuple[int, ...]
    observed: Sequence[np.ndarray]
    """For each axis, how many entries are observed in each slice of the whole tensor."""
    wanted: Sequence[np.ndarray]
    """The same for the gaps that are to be filled."""


def thinning(steps: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(None, None, step) for step in steps)


def count_by_slice(mask: Any) -> list[Any]:
    """Return, for each axis of a NumPy or Dask array, how many entries are true in each slice."""
    return [mask.sum(other_axes(mask.ndim, [axis])) for axis in range(mask.ndim)]


@dataclass(frozen=True, eq=False)
class Choice:
    """How a tensor is to be filled."""

    method: Method
    options: Options
    layout: Layout
    variables: Variables
    units: Units
    unobserved: np.ndarray
    """True for the variables that stay empty because they are never observed. It broadcasts to the tensor."""
    notes: tuple[str, ...]

    @classmethod
    def of(cls, survey: Survey, request: Request, axes: Sequence[Axis], quantities: Quantities) -> Self:
        """Apply what can be recognised in the data. Choose a method that copes, or warn if the user's does not."""
        sample, known, shape = survey.sample, ~np.isnan(survey.sample), tuple(map(len, survey.observed))
        told = request.roles_of_axes(shape, axes)[1]
        problem = Problem(np.where(known, sample, 0), known, roles=Axes(shape, told).roles)
        thinned_or_time = [k for k, role in enumerate(problem.axes.roles) if role == "time" or survey.steps[k] > 1]
        units, layout = find_units(problem.observed, known, thinned_or_time), Layout.of(axes, survey.wanted)
        columns = _variable_axes(Axes(shape, told), told is not None, axes, quantities.axis, units.axes)
        empty = [(seen == 0) & (wanted > 0) for seen, wanted in zip(survey.observed, survey.wanted, strict=True)]
        unobserved = _unobserved(empty, columns, quantities)
        problem = replace(problem, kept=survey.kept | unobserved[thinning(survey.steps)])
        found = dict(difficulties(problem, [each & (k not in columns) for k, each in enumerate(empty)], units.axes))
        found.update(("steps", cause) for cause in layout.uneven)
        table_axis = columns[0] if columns and len(shape) == 2 else None
        variables = Variables.of(quantities, sample, request.angles, request.bounds)
        with_classes, classes = variables.with_classes(sample, table_axis)

        notes, causes = [], ["the data is a single series"] if max(shape) == np.prod(shape) else list(found.values())
        if request.names_a_method:
            for each in classes:
                warn(f"The fills lie between the values, though {each}. If those are class codes, name no method.")
        else:
            if not causes and table_axis is not None and _tjlc_fails(np.moveaxis(sample, table_axis, 1), request):
                causes = ["TJLC fills held-back entries of some column no better than its mean does"]
            request, variables = replace(request, method="auto" if causes else "tjlc"), with_classes
            notes += [f"The method is auto, because {cause}." for cause in causes[:1]]
            notes += [f"Since {each}, each fill is one of them. For fills between, name a method." for each in classes]
        method, options, presets = request.checked(shape, axes, float(survey.observed[0].sum() / np.prod(shape)))
        for cause in (found[each] for each in found if each not in method.copes_with and survey.wanted[0].any()):
            cure = option("method", "auto", '"auto"')
            warn(f"{method.label} may fill poorly, because {cause}. The method auto is made for this: give {cure}.")
        notes += [*presets, *variables.notes, *layout.notes]
        return cls(method, options, layout, variables, units, unobserved, tuple(notes))


def _unobserved(empty: list[np.ndarray], columns: list[int], quantities: Quantities) -> np.ndarray:
    """Return a mask of the empty slices along the axes `columns`, and say that they stay empty."""
    mask = np.zeros([1] * len(empty), bool)
    for axis in (axis for axis in columns if empty[axis].any()):
        which = f"number {listed(np.flatnonzero(empty[axis]))} along axis {axis} (counting from 0)"
        if axis == quantities.axis:
            which = listed(np.array([repr(one.name) for one in quantities.each])[empty[axis]])
        warn(f"A variable that is never observed stays empty: {which}.")
        mask = mask | np.expand_dims(empty[axis], other_axes(len(empty), [axis]))
    return mask


def _variable_axes(
    shape: Axes, has_roles: bool, axes: Sequence[Axis], named: int | None, unit_axes: tuple[int, ...]
) -> list[int]:
    """Return the axes whose slices are separate variables, so that an empty one cannot be told from its neighbours."""
    found = [] if named is None else [named]
    for axis in variable_axes(shape, ()):
        if shape.roles[axis] != "space" if has_roles else shape[axis] <= _MOST_UNNAMED_COLUMNS:
            found.append(axis)
    found += [axis for axis, role in enumerate(shape.roles) if role == "sample" and len(shape) > 2]
    ordered = [number for number, axis in enumerate(axes) if coordinates(axis) is not None]
    return list(dict.fromkeys([*(axis for axis in found if axis not in ordered), *unit_axes]))


def _tjlc_fails(table: np.ndarray, request: Request) -> bool:
    """Return whether TJLC's error on held-back entries reaches the deviation of some column that has gaps.

    Low rank fills a column from the others. That fails where a table has few columns, or unrelated ones.
    """
    table = table[:: 1 + len(table) // _TRIAL_ROWS]
    table = table[np.ix_(*(~np.isnan(table).all(axis) for axis in (1, 0)))]
    known = np.ascontiguousarray(~np.isnan(table))
    if known.all() or (fold := next(folds(known, layers(known)), None)) is None:
        return False
    method, options, _ = Request("tjlc", threads=request.threads).checked(table.shape, (), float(known.mean()))
    hidden, rest = fold > 0, known & (fold == 0)
    errors = np.where(hidden, fill(table[rest], rest, method, options).tensor - table, 0)
    too_large = (errors**2).sum(axis=0) > hidden.sum(axis=0) * np.nanvar(table, axis=0)
    return bool((too_large & ~known.all(axis=0)).any())
