"""The values in a MATLAB file of any version as a tree, and the numeric arrays that can be found in it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping

import numpy as np

CLASSES = {"double": "f8", "single": "f4", "logical": "?"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
"""NumPy's type for each of MATLAB's numeric classes."""


class Value(ABC):
    """A variable, a field or a cell. Its content is read only when it is asked for."""

    kind: str
    """MATLAB's name for its class, such as "double", "struct" or "table"."""
    shape: tuple[int, ...]
    sparse: bool = False

    @property
    def numeric(self) -> bool:
        return self.kind in CLASSES

    def array(self) -> np.ndarray:
        """Return the numbers in the type of their class. MATLAB may store whole doubles in a smaller type."""
        stored = self.stored()
        return stored if np.iscomplexobj(stored) else stored.astype(CLASSES[self.kind], copy=False)

    @abstractmethod
    def stored(self) -> np.ndarray:
        """Return the numbers of a numeric value as a dense array."""

    @abstractmethod
    def members(self) -> Mapping[str, list["Value"]]:
        """Return a struct's values by field, with one for each of its elements. A cell's values have the field ""."""


def arrays_in(variables: Mapping[str, Value]) -> dict[str, list[Value]]:
    """Return the numeric arrays by name, with those in structs and cells. Equal frames in a list count as one array."""
    return {name: parts for top, value in variables.items() for name, parts in _within(top, [value])}


def shape_of(parts: list[Value]) -> tuple[int, ...]:
    """Return the shape of one array, or of several frames that are stacked along a last axis."""
    shape = parts[0].shape
    return shape if len(parts) == 1 else (*(side for side in shape if side != 1), len(parts))


def _within(name: str, values: list[Value]) -> Iterator[tuple[str, list[Value]]]:
    if len(values) > 1 and all(value.numeric and math.prod(value.shape) < 2 for value in values):
        return
    if all(value.numeric for value in values) and len({value.shape for value in values}) == 1:
        yield name, values
    elif len(values) > 1:
        for number, value in enumerate(values, 1):
            yield from _within(f"{name}{{{number}}}", [value])
    elif values:
        for field, members in values[0].members().items():
            yield from _within(f"{name}.{field}" if field else name, members)
