"""A checked completion, which `tjlc.complete` and the command `tjlc complete` share."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.warning import warn
from tjlc.filling.choice import Choice, Survey, count_by_slice
from tjlc.filling.footprint import check_memory
from tjlc.filling.missing_entries import Gaps
from tjlc.filling.request import Request
from tjlc.filling.seams import fill_round
from tjlc.io.quantities import Quantities
from tjlc.methods import Method, Progress, Result
from tjlc.methods.core.loop import Callback
from tjlc.methods.core.shapes import Axes
from tjlc.methods.core.solver import Trial
from tjlc.methods.diagnostics.validation import trials


@dataclass(frozen=True, eq=False)
class Completion:
    """A completion whose settings and memory have been checked."""

    gaps: Gaps
    given: dict[str, Any]
    choice: Choice

    @classmethod
    def of(cls, gaps: Gaps, request: Request, axes: Sequence[Axis], quantities: Quantities) -> Self:
        """Choose how to fill the gaps, and check the settings and the memory."""
        known, kept = _as_table(gaps.known), _as_table(gaps.kept)
        data = np.full(known.shape, np.nan)
        data[known] = gaps.values
        survey = Survey(data, kept, (1,) * known.ndim, count_by_slice(known), count_by_slice(~known & ~kept))
        choice = Choice.of(survey, request, axes, quantities)
        del data, survey
        check_memory(known, choice.method, choice.options)
        kept = (kept | choice.unobserved).reshape(gaps.kept.shape)
        return cls(dataclasses.replace(gaps, kept=kept), request.given, choice)

    def run(self, validate: bool, tune: bool, callback: Callback | None) -> Result:
        """Validate or tune if asked to, and then fill the gaps."""
        gaps, choice = self.gaps, self.choice
        chosen, layout, variables = choice.method, choice.layout, choice.variables
        values, known = gaps.values, _as_table(gaps.known)
        axes, kept = Axes(known.shape, choice.options.roles), _as_table(gaps.kept) if gaps.kept.any() else None
        if layout.orders:
            places = np.cumsum(known).reshape(known.shape) - 1
            known = np.ascontiguousarray(layout.apply(known))
            values = values[layout.apply(places)[known]]
            kept = None if kept is None else layout.apply(kept)

        def as_given(tensor: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(layout.undo(tensor)).reshape(gaps.known.shape)

        def tell(progress: Progress) -> None:
            current = progress.tensor
            assert callback and current
            callback(dataclasses.replace(progress, tensor=lambda: as_given(current())))

        options = dataclasses.replace(choice.options, callback=callback and tell, positions=layout.positions, kept=kept)
        solver = partial(variables.fill, partial(fill_round, circles=layout.circles))
        tried: tuple[Trial, ...] = ()
        if validate or tune:
            changes = _changes_to_try(chosen, axes, self.given) if tune else []
            tried = trials(values, known, chosen, changes, options, solver, variables.periods)
            chosen = min(tried, key=lambda trial: trial.rmse).method
        result = solver(values, known, chosen, options)
        warn_unless_converged(result)
        tensor, std = as_given(result.tensor), None if result.std is None else as_given(result.std)
        for array in (tensor, std):
            if array is not None:
                array[gaps.kept] = np.nan
        notes = (*choice.notes, *result.notes)
        return dataclasses.replace(result, tensor=tensor, std=std, notes=notes, trials=tried)


def warn_unless_converged(result: Result) -> None:
    if (method := result.method).tol and not result.converged:
        warn(f"{method.label} reached its iteration limit of {method.max_iter} before it converged. Raise max_iter.")


def _as_table(array: np.ndarray) -> np.ndarray:
    return array[:, None] if array.ndim == 1 else array


def _changes_to_try(method: Method, axes: Axes, given: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the method's candidate changes, except those that would override what the user has set."""
    changes = [change for change in method.candidates(axes) if not change.keys() & given.keys()]
    if not changes:
        warn(f"{method.label} has no parameter left to tune.")
    return changes
