"""What the user has asked `tjlc.complete` for, and the method and the options that follow from it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError
from tjlc.base.warning import warn
from tjlc.base.wording import option
from tjlc.conf import Kind
from tjlc.filling.adapters.common import Unwrapped
from tjlc.methods import Method, available_cores
from tjlc.methods.auto import Auto
from tjlc.methods.core.parameters import Count, Whole, convert
from tjlc.methods.core.presets import choose, describe_guess, kind_from_shape, roles_for
from tjlc.methods.core.resolving import as_method, is_ours
from tjlc.methods.core.shapes import Axes, Shape, roles_of
from tjlc.methods.core.solver import Options, Precision
from tjlc.methods.core.tiles import SMALLEST, tile_shape


@dataclass(frozen=True)
class Request:
    """What the user has asked for, before it is checked. `tjlc.complete` explains each field."""

    method: Any
    """It is None if the user has named none."""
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
    valid_value: Any = None

    @property
    def names_a_method(self) -> bool:
        """Whether the user has chosen the method. Giving parameters and no name chooses TJLC."""
        return self.method is not None or bool(self.given)

    def roles_of_axes(self, shape: Shape, axes: Sequence[Axis]) -> tuple[Sequence[str] | None, Sequence[str] | None]:
        """Return the roles that the user has given, and those that the method is told. Either may be unknown.

        The method is told the user's roles, or else those that `axes` have from their names. Only the user's roles
        change its default parameters, so that no file format is filled worse than a plain array.
        """
        if len(axes) == 1:  # It is a series.
            return None, None
        roles = roles_for(self.kind, shape) if self.roles is None else self.roles
        return roles, _named_roles(axes, shape) if roles is None else roles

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
        """Return the method and the options for a tensor, with any note on them. A series is a table of one column."""
        method, given = as_method("tjlc" if self.method is None else self.method), self.given
        kind = None if self.kind is None else convert("kind", self.kind, Kind)
        roles, told = self.roles_of_axes(shape, axes)
        if sum(side > 1 for side in shape) == 1 and "slices" not in method.copes_with and is_ours(method):
            warn(f"{method.label} cannot fill a single series, which has no low rank. The method auto is used.")
            method, given = Auto(), {key: value for key, value in given.items() if key == "max_iter"}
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


def _named_roles(axes: Sequence[Axis], shape: tuple[int, ...]) -> list[str] | None:
    """Return the axes' roles, guessing any that are unknown, or None if all are. Only one axis holds channels."""
    if not any(axis.role for axis in axes):
        return None
    named = {axis.role for axis in axes}
    guesses = ("space" if guess in named else guess for guess in roles_of(shape))
    roles = [axis.role or guess for axis, guess in zip(axes, guesses, strict=True)]
    return ["sample" if role == "channel" and "channel" in roles[:k] else role for k, role in enumerate(roles)]
