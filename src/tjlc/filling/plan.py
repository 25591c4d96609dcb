"""A checked completion, which `tjlc.complete` and the command `tjlc complete` share."""

import dataclasses
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.wording import option
from tjlc.conf import Kind
from tjlc.filling.footprint import check_memory
from tjlc.filling.layout import Layout
from tjlc.filling.missing_entries import Gaps
from tjlc.filling.objects import Unwrapped
from tjlc.filling.seams import fill_round
from tjlc.filling.variables import Variables, declare
from tjlc.io.quantities import Quantities
from tjlc.methods import Method, Progress, Result, available_cores
from tjlc.methods.auto import Auto
from tjlc.methods.core.advice import advise
from tjlc.methods.core.base import as_method, is_ours
from tjlc.methods.core.loop import Callback
from tjlc.methods.core.parameters import Count, Whole, convert
from tjlc.methods.core.presets import choose, describe_guess, kind_from_shape, roles_for
from tjlc.methods.core.shapes import Axes, Shape, roles_of
from tjlc.methods.core.solver import Options, Precision, Trial
from tjlc.methods.core.tiles import SMALLEST, tile_shape
from tjlc.methods.core.validation import trials


@dataclass(frozen=True)
class Request:
    """What the user has asked for, before it is checked. `tjlc.complete` explains each field."""

    method: Any
    given: dict[str, Any] = field(default_factory=dict)
    """The method's parameters that the user has set."""
    roles: Sequence[str] | None = None
    angles: Any = None
    bounds: Any = None
    precision: Precision = "single"
    threads: int | None = None
    seed: int = 0
    normalize: bool = True
    tile: int | None = None
    approximate: bool | None = None
    kind: str | None = None

    def with_roles(self, source: Unwrapped) -> Unwrapped:
        """Give an object's axes the roles that the user has named, if any."""
        if self.roles is None:
            return source
        pairs = zip(
            source.axes or [Axis()] * source.array.ndim, Axes(source.array.shape, self.roles).roles, strict=True
        )
        return dataclasses.replace(source, axes=tuple(dataclasses.replace(axis, role=role) for axis, role in pairs))

    def checked(
        self, shape: Shape, axes: Sequence[Axis], observed_share: float
    ) -> tuple[Method, Options, tuple[str, ...]]:
        """Return the method and the options for a tensor, with any note on them. A series is a table of one column.

        The method is told the user's `roles`, or else those that `axes` have from their names. Only the user's roles
        change its default parameters, so that no file format is filled worse than a plain array.
        """
        method, given = as_method(self.method), self.given
        kind = None if self.kind is None else convert("kind", self.kind, Kind)
        roles = roles_for(kind, shape) if self.roles is None else self.roles
        told = _named_roles(axes, shape) if roles is None else roles
        if sum(side > 1 for side in shape) == 1:
            method, given = _for_a_series(method, given)
        if len(shape) == 1:
            shape, roles, told = (shape[0], 1), None, None
        if not isinstance(self.approximate, bool | np.bool_ | None):
            raise TjlcError(f"approximate must be True or False, not {self.approximate!r}.")
        options = Options(
            precision=convert("precision", self.precision, Precision),
            normalize=self.normalize,
            threads=available_cores() if self.threads is None else convert("threads", self.threads, Count),
            seed=convert("seed", self.seed, Whole),
            roles=None if told is None else Axes(shape, told).roles,
            tile=None if self.tile is None else convert("tile", self.tile, Count),
            approximate=self.approximate is None or bool(self.approximate),
        )
        if options.tile is not None and options.tile < SMALLEST:
            raise TjlcError(f"{option('tile')} must be at least {SMALLEST}, not {self.tile}.")
        has_pictures = Axes(shape, told).roles[:2] == ("space", "space")
        guess = kind_from_shape(Axes(shape, roles)) if kind is None and has_pictures else None
        chosen, presets = choose(method, Axes(shape, roles, observed_share), kind or guess, given)
        chosen.check(Axes(tile_shape(Axes(shape, options.roles), options.tile), roles_of(Axes(shape, roles))))
        if guess and presets:
            return chosen, options, (f"The data {describe_guess(guess)}. To change that, give {option('kind')}.",)
        return chosen, options, ()


@dataclass(frozen=True, eq=False)
class Completion:
    """A completion whose settings and memory have been checked."""

    gaps: Gaps
    method: Method
    given: dict[str, Any]
    options: Options
    layout: Layout
    variables: Variables
    notes: tuple[str, ...]

    @classmethod
    def of(cls, gaps: Gaps, request: Request, axes: Sequence[Axis], quantities: Quantities) -> Self:
        """Check the settings and the memory, and work out what the coordinates and the variables ask for."""
        method, options, notes = request.checked(gaps.known.shape, axes, float(gaps.known.mean()))
        known = _as_table(gaps.known)
        variables = Variables.of(declare(quantities, request.angles, request.bounds), gaps.values, known)
        check_memory(known, method, options)
        if known.all():
            return cls(gaps, method, request.given, options, Layout(), variables, notes)
        variables.check(quantities)
        layout = Layout.of(axes, method)
        if layout.circles:
            layout = layout.cut_where_best_observed(~gaps.known & ~gaps.kept)
        return cls(gaps, method, request.given, options, layout, variables, notes)

    def run(self, validate: bool, tune: bool, callback: Callback | None) -> Result:
        """Validate or tune if asked to, and then fill the gaps."""
        gaps, chosen, layout = self.gaps, self.method, self.layout
        values, known = gaps.values, _as_table(gaps.known)
        axes, kept = Axes(known.shape, self.options.roles), _as_table(gaps.kept) if gaps.kept.any() else None
        advise(values, known, kept, chosen, axes, self.variables.quantities.axis)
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

        options = dataclasses.replace(self.options, callback=callback and tell, positions=layout.positions, kept=kept)
        solver = partial(self.variables.fill, partial(fill_round, circles=layout.circles))
        tried: tuple[Trial, ...] = ()
        if validate or tune:
            changes = _changes_to_try(chosen, axes, self.given) if tune else []
            tried = trials(values, known, chosen, changes, options, solver, self.variables.periods)
            chosen = min(tried, key=lambda trial: trial.rmse).method
        result = solver(values, known, chosen, options)
        if chosen.tol and not result.converged:
            warnings.warn(
                f"{chosen.label} reached its iteration limit of {chosen.max_iter} before it converged. "
                "Raise max_iter to go on.",
                TjlcWarning,
                stacklevel=3,
            )
        tensor, std = as_given(result.tensor), None if result.std is None else as_given(result.std)
        for array in (tensor, std):
            if array is not None:
                array[gaps.kept] = np.nan
        self.variables.doubt(_as_table(tensor))
        notes = (*self.notes, *layout.notes, *result.notes)
        return dataclasses.replace(result, tensor=tensor, std=std, notes=notes, trials=tried)


def _as_table(array: np.ndarray) -> np.ndarray:
    return array[:, None] if array.ndim == 1 else array


def _for_a_series(method: Method, given: dict[str, Any]) -> tuple[Method, dict[str, Any]]:
    """Return a method that can fill a single series, whose gaps are all empty slices, with the parameters for it."""
    if "slices" in method.copes_with or not is_ours(method):
        return method, given
    message = f"{method.label} cannot fill a single series, which has no rank to speak of. The method auto is used."
    warnings.warn(message, TjlcWarning, stacklevel=2)
    return Auto(), {key: value for key, value in given.items() if key == "max_iter"}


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
