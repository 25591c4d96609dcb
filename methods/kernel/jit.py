"""Numba's decorators with this package's settings: free of the GIL, cached on disk, division as in NumPy."""

from collections.abc import Callable
from typing import Any

import numba
import numba.extending

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning, so that the loop sees them.
_REORDER = {"reassoc", "contract", "nsz"}

Compiled = Callable[..., Any]


def compiled(function: Compiled) -> Compiled:
    """Compile `function` on its first call."""
    result: Compiled = numba.njit(nogil=True, cache=True, error_model="numpy", fastmath=_REORDER)(function)
    return result


def inlined(function: Compiled) -> Compiled:
    """Compile `function` into each compiled function that calls it."""
    result: Compiled = numba.njit(forceinline=True, error_model="numpy", fastmath=_REORDER)(function)
    return result


def intrinsic(definition: Compiled) -> Compiled:
    """An operation written in LLVM's IR. Callers leave out the first argument of `definition`, the typing context."""
    result: Compiled = numba.extending.intrinsic(definition)
    return result
