"""A tensor as a field: three spatial axes, the first perhaps of length 1, and then all else as channels."""

import math

import numpy as np

from tjlc.methods.core.shapes import Shape, channel_mode, roles_of


def _spatial(shape: Shape) -> list[int]:
    return [mode for mode in range(len(shape)) if mode != channel_mode(shape)][:3]


def _order(shape: Shape) -> list[int]:
    spatial = _spatial(shape)
    return spatial + [mode for mode in range(len(shape)) if mode not in spatial]


def to_field(tensor: np.ndarray, shape: Shape) -> np.ndarray:
    sides = [shape[mode] for mode in _spatial(shape)]
    return tensor.transpose(_order(shape)).reshape(*[1] * (3 - len(sides)), *sides, -1)


def from_field(field: np.ndarray, shape: Shape) -> np.ndarray:
    order = _order(shape)
    return field.reshape([shape[mode] for mode in order]).transpose(np.argsort(order))


def time_axis(shape: Shape) -> int | None:
    """Return which of the field's spatial axes is time, if the field is a clip: three axes with channels beside them.

    It is the axis with that role, or else the shortest.
    """
    spatial = _spatial(shape)
    sides = [shape[mode] for mode in spatial]
    if len(sides) < 3 or min(sides) == 1 or math.prod(shape) == math.prod(sides):
        return None
    roles = [roles_of(shape)[mode] for mode in spatial]
    return roles.index("time") if "time" in roles else sides.index(min(sides))
