"""What a tensor's axes are, which decides the default parameters."""

import math
from collections.abc import Container, Iterable, Sequence
from itertools import combinations, combinations_with_replacement
from typing import Literal, Self

from tjlc.base.errors import TjlcError
from tjlc.methods.core.parameters import check_count, convert

Shape = tuple[int, ...]
Role = Literal["space", "time", "channel", "sample"]
"""A channel axis holds bands, colours or variables. A sample axis holds items in no particular order."""
USUAL_OBSERVED_SHARE = 0.05
"""The share of observed entries that is assumed where only a shape is given."""


class Axes(tuple[int, ...]):
    """A shape that knows the role of each axis, and the share of entries observed. It serves wherever a shape does."""

    roles: tuple[Role, ...]
    observed_share: float

    def __new__(
        cls, shape: Iterable[int], roles: Sequence[str] | None = None, observed_share: float = USUAL_OBSERVED_SHARE
    ) -> Self:
        axes = super().__new__(cls, shape)
        axes.observed_share = observed_share
        axes.roles = roles_of(tuple(axes)) if roles is None else convert("roles", roles, tuple[Role, ...])
        check_count("roles", axes.roles, len(axes), "axis")
        if axes.roles.count("channel") > 1:
            raise TjlcError("roles has more than one channel axis. Merge those axes, or call the others sample.")
        return axes


def roles_of(shape: Shape) -> tuple[Role, ...]:
    """The roles that an `Axes` carries, or else a guess.

    The guess is that all axes are space, but for one of channels: an axis much the shortest of three, or the shortest
    of more if it is tiny.
    """
    if isinstance(shape, Axes):
        return shape.roles
    roles: list[Role] = ["space"] * len(shape)
    shortest, *others = sorted(shape)
    if (len(shape) == 3 and 2 * shortest <= others[0]) or (len(shape) > 3 and shortest <= 4):
        roles[shape.index(shortest)] = "channel"
    return tuple(roles)


def channel_mode(shape: Shape) -> int | None:
    """The mode of bands or colours, if there is one."""
    roles = roles_of(shape)
    return roles.index("channel") if "channel" in roles else None


def kind_of(shape: Shape) -> Literal["video", "msi", "mri"]:
    """Which of the paper's three kinds of data the tensor is most like."""
    if channel_mode(shape) is None or len(shape) == 2:
        return "mri"
    return "msi" if len(shape) == 3 else "video"


def is_colour_picture(shape: Shape) -> bool:
    """Return whether the tensor is one picture with three or four colours."""
    channels = channel_mode(shape)
    return len(shape) == 3 and channels is not None and shape[channels] in (3, 4)


def other_axes(order: int, axes: Container[int | None]) -> tuple[int, ...]:
    """Return the axes of a tensor of this order that are not among `axes`."""
    return tuple(axis for axis in range(order) if axis not in axes)


def merged(shape: Shape) -> Shape:
    """The shape that a three-way method sees. Video H×W×3×F becomes H×W×3F, the frames of one colour together."""
    return (*shape[:2], math.prod(shape[2:]))


def mode_pairs(order: int, diagonal: bool) -> list[tuple[int, int]]:
    """The pairs p < q, or with `diagonal` p ≤ q, 0-based and in the order of `alpha`."""
    if diagonal:
        return list(combinations_with_replacement(range(order), 2))
    return list(combinations(range(order), 2))
