"""Numba's decorators with this package's settings: free of the GIL, cached on disk, and division as in NumPy."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numba
import numba.extending

from tjlc.methods.kernel.code_cache import keep_on_disk

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning, so that the loop sees them.
_REORDER = {"reassoc", "contract", "nsz"}
_njit: Any = partial(numba.njit, error_model="numpy", fastmath=_REORDER, no_cfunc_wrapper=True)

Compiled = Callable[..., Any]


def compiled(function: Compiled, counted: bool = True) -> Compiled:
    """Compile `function` on its first call, and keep the code on disk if a cache folder can be written."""
    dispatcher = _njit(nogil=True, _nrt=counted)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves the function as it is.
        keep_on_disk(dispatcher)
    return cast(Compiled, dispatcher)


def uncounted(function: Compiled) -> Compiled:
    """Compile a function that allocates no array, without reference counting, which can cost more than its work."""
    return compiled(function, counted=False)


def inlined(function: Compiled) -> Compiled:
    """Compile `function`, which allocates no array, into each compiled function that calls it."""
    result: Compiled = _njit(forceinline=True, _nrt=False, no_cpython_wrapper=True)(function)
    return result


def intrinsic(definition: Compiled) -> Compiled:
    """Define an operation in LLVM's IR. Callers leave out the first argument of `definition`, the typing context."""
    result: Compiled = numba.extending.intrinsic(definition)
    return result
