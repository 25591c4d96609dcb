"""One column of a table, and what can be told from its name and its values."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_ISO_DATE = re.compile(r"\d{4}-\d\d")


@dataclass(frozen=True, eq=False)
class Column:
    """One column. `values` are floats with NaN in the gaps, or text with "" there.

    A level of a pandas index may also hold dates. `name` is None without a header."""

    name: str | None
    values: np.ndarray
    called: str
    """How a message refers to the column."""

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind == "f"

    @cached_property
    def gaps(self) -> int:
        return int(np.count_nonzero(np.isnan(self.values) if self.numeric else self.values == ""))

    @cached_property
    def even(self) -> bool:
        return step_of(self.values) is not None

    @cached_property
    def ordered(self) -> bool:
        return is_ordered(self.values)

    @cached_property
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values, and each row's position among them. Words keep the order in which they first occur."""
        values, first, places = np.unique(self.values, return_index=True, return_inverse=True)
        if self.numeric or _ISO_DATE.match(values[0]):
            return values, places
        order = np.argsort(first)
        return values[order], np.argsort(order)[places]


def words_of(name: str | None) -> list[str]:
    """Split a column's name into lower-case words, leaving out any unit in brackets."""
    bare = re.sub(r"[(\[].*[)\]]|: 0$", "", name or "")
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())


def step_of(values: np.ndarray) -> float | None:
    """Return the step of three or more values that rise or fall evenly, apart from gaps and rounding, or else None."""
    places = np.flatnonzero(np.isfinite(values))
    steps = np.diff(values[places]) / np.diff(places)
    return float(steps[0]) if len(steps) > 1 and steps[0] and np.allclose(steps, steps[0], 0.02, 0) else None


def is_ordered(values: np.ndarray) -> bool:
    """Return whether the values only rise or only fall, apart from gaps."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).all() or (steps < 0).all())


def counts(values: np.ndarray) -> bool:
    """Return whether the values count the rows, from 0 or from 1."""
    return bool(values[0] in (0, 1) and np.isfinite(values).all() and len(values) > 2 and (np.diff(values) == 1).all())
