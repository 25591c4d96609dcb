"""What an index is, and how a plain function becomes one."""

import reprlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.metrics.core.comparison import Comparison, Measured

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Index:
    """Something that tables can show for each run."""

    name: str
    label: str
    lower_is_better: bool | None
    """If it is None, the index is shown but not ranked."""
    digits: int = 3
    """The usual number of decimals."""
    measure: Callable[[Comparison], Measured] | None = field(default=None, compare=False)
    """It is None for what is not computed from the estimate, such as a run's time."""
    fit_digits: bool = False
    """Whether a table fits the number of decimals to the values, because they can be of any size."""
    unit: str = ""

    def spell(self, value: float) -> str:
        """Return a value as a sentence gives it. Decibels need no label."""
        digits = f"{value:.4g}" if self.fit_digits else f"{value:.{self.digits}f}"
        return f"{digits} dB" if self.unit == "dB" else f"{self.label} {digits}"

    @property
    def axis_label(self) -> str:
        """The label, with the unit if there is one."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


def index(
    *, label: str | None = None, lower_is_better: bool | None = None, digits: int | None = None
) -> Callable[[F], F]:
    """Describe a function `name(truth, estimate, mask)` that returns a number as a quality index.

    `truth` is NaN where nobody knows it, and `mask` is true where observed. The function itself stays as it is.

    Args:
        label: The heading in tables. By default it is the function's name.
        lower_is_better: Which way to rank. Without it, the index is shown but not ranked.
        digits: The number of decimals, from 0 to 10. By default it is fitted to the size of the values.

    Examples:
        >>> @tjlc.index(label="Worst error", lower_is_better=True)
        ... def worst(truth, estimate, mask):
        ...     return np.nanmax(np.abs(estimate - truth)[~mask])
        >>> worst.index.label
        'Worst error'
    """

    if lower_is_better not in (None, True, False):
        raise TjlcError(f"lower_is_better must be True, False or None, not {lower_is_better!r}.")
    if digits not in (None, *range(11)):
        raise TjlcError(f"digits must be a whole number from 0 to 10, not {digits!r}.")

    def describe(function: F) -> F:
        plain = index_of(getattr(function, "__name__", "index"), function)
        vars(function)["index"] = replace(
            plain,
            label=str(label or plain.label),
            lower_is_better=lower_is_better,
            digits=plain.digits if digits is None else int(digits),
            fit_digits=digits is None,
        )
        return function

    return describe


def _call(function: Callable[..., Any], comparison: Comparison) -> Measured:
    assert comparison.hidden is not None
    mask = ~comparison.hidden & ~np.isnan(comparison.truth)
    value = function(comparison.truth.copy(), comparison.estimate.copy(), mask)
    with suppress(TypeError, ValueError, RuntimeError):
        if not isinstance(value, str | bytes | complex):
            return Measured(float(value.item() if hasattr(value, "item") else value))
    returned = f"an array of shape {tuple(value.shape)}" if getattr(value, "shape", None) else reprlib.repr(value)
    raise TjlcError(f"it returned {returned}. An index must return one real number.")


def index_of(name: str, function: Callable[..., Any]) -> Index:
    """Return the index that a function computes. Unless `tjlc.index` has described it, it is not ranked."""
    if isinstance(described := getattr(function, "index", None), Index):
        return replace(described, name=name, measure=partial(_call, function))
    return Index(name, name, None, measure=partial(_call, function), fit_digits=True)


def index_in(name: str, module: ModuleType) -> Index:
    """Return the index that a file defines: its `INDEX`, or else the function that has the file's name."""
    return module.INDEX if hasattr(module, "INDEX") else index_of(name, getattr(module, name))
