"""Numba's decorators with this package's settings: free of the GIL, cached on disk, division as in NumPy."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

import numba
import numba.extending

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning, so that the loop sees them.
_REORDER = {"reassoc", "contract", "nsz"}
_njit: Any = partial(numba.njit, error_model="numpy", fastmath=_REORDER, no_cfunc_wrapper=True)

Compiled = Callable[..., Any]


@cache
def _hash_of(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))).hexdigest()


def compiled(function: Compiled, counted: bool = True) -> Compiled:
    """Compile `function` on its first call, and keep the code on disk if any cache folder can be written."""
    result: Any = _njit(nogil=True, _nrt=counted)(function)
    if result is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        with suppress(RuntimeError):  # Numba found no such folder
            result.enable_caching()
            # Numba dates the code by the function's own file alone, though it holds all that the function calls.
            folders = (Path(__file__).parent, Path(inspect.getfile(function)).parent)
            result._cache._cache_file._source_stamp = tuple(map(_hash_of, folders))
    return cast(Compiled, result)


def uncounted(function: Compiled) -> Compiled:
    """`compiled`, for a function that makes no array. Counting references to views can cost more than using them."""
    return compiled(function, counted=False)


def inlined(function: Compiled) -> Compiled:
    """Compile `function`, which makes no array, into each compiled function that calls it."""
    result: Compiled = _njit(forceinline=True, _nrt=False, no_cpython_wrapper=True)(function)
    return result


def intrinsic(definition: Compiled) -> Compiled:
    """An operation written in LLVM's IR. Callers leave out the first argument of `definition`, the typing context."""
    result: Compiled = numba.extending.intrinsic(definition)
    return result
