"""What an index is, and how a plain function becomes one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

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


def index(*, label: str | None = None, lower_is_better: bool | None = None, digits: int = 3) -> Callable[[F], F]:
    """Describe a function `name(truth, estimate, mask)` that returns a number as a quality index.

    `truth` is NaN where nobody knows it, and `mask` is true where observed. The function itself stays as it is.

    Args:
        label: The heading in tables. By default it is the function's name.
        lower_is_better: Which way to rank. Without it, the index is shown but not ranked.
        digits: The usual number of decimals.

    Examples:
        >>> @tjlc.index(label="Worst error", lower_is_better=True)
        ... def worst(truth, estimate, mask):
        ...     return np.nanmax(np.abs(estimate - truth)[~mask])
        >>> worst.index.label
        'Worst error'
    """

    def describe(function: F) -> F:
        name = function.__name__
        vars(function)["index"] = Index(name, label or name, lower_is_better, digits, partial(_call, function))
        return function

    return describe


def _call(function: Callable[..., Any], comparison: Comparison) -> Measured:
    assert comparison.hidden is not None
    mask = ~comparison.hidden & ~np.isnan(comparison.truth)
    return Measured(float(function(comparison.truth.copy(), comparison.estimate.copy(), mask)))


def index_in(name: str, module: ModuleType) -> Index:
    """Return the index that a file defines: its `INDEX`, or else the function that has the file's name."""
    if hasattr(module, "INDEX"):
        return module.INDEX
    function = getattr(module, name)
    return (function if hasattr(function, "index") else index()(function)).index
