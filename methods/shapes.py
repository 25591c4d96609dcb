"""What a tensor's shape says about it, which decides the default parameters."""

from itertools import combinations, combinations_with_replacement
from typing import Literal

from tjlc.methods.base import Shape

Kind = Literal["video", "msi", "mri"]


def channel_mode(shape: Shape) -> int | None:
    """The mode of bands or colours: one that is much the shortest of three, or the shortest of more if it is tiny."""
    shortest, *others = sorted(shape)
    found = (len(shape) == 3 and 2 * shortest <= others[0]) or (len(shape) > 3 and shortest <= 4)
    return shape.index(shortest) if found else None


def kind_of(shape: Shape) -> Kind:
    """Which of the paper's three kinds of data the shape is most like."""
    if channel_mode(shape) is None:
        return "mri"
    return "msi" if len(shape) == 3 else "video"


def mode_pairs(order: int, diagonal: bool) -> list[tuple[int, int]]:
    """The pairs p < q, or with `diagonal` p ≤ q, 0-based and in the order of `alpha`."""
    return list((combinations_with_replacement if diagonal else combinations)(range(order), 2))
