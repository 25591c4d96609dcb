"""Let a method that lives in a script or notebook work on copies of its variables, so that no run learns from another.

It cannot be imported anew, and a fork of the user's process could hang in OpenMP or fail in CUDA.
"""

import copy
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from tjlc.base.user_code.fingerprint import Reach

T = TypeVar("T")
_ABSENT = object()


@contextmanager
def on_copies(reach: Reach, method: T) -> Iterator[T]:
    """Yield a copy of the method. Until the block ends, each variable within its reach holds a copy too.

    Whatever cannot be copied, such as an open file, is shared.
    """
    memo: dict[int, Any] = {}

    def copied(value: Any) -> Any:
        with suppress(Exception):  # An object may raise anything.
            return value if hasattr(type(value), "__get__") else copy.deepcopy(value, memo)
        return value

    with ExitStack() as stack:
        for holder, name in {(id(holder), name): (holder, name) for holder, name in reach.variables}.values():
            value = _get(holder, name)
            stack.callback(_set, holder, name, value)
            if value is not _ABSENT:
                _set(holder, name, copied(value))
        for function in reach.caches:
            function.cache_clear()
            stack.callback(function.cache_clear)
        yield copied(method)


def _get(holder: Any, name: str) -> Any:
    if isinstance(holder, dict | type):  # A class must not run its descriptors.
        return (holder if isinstance(holder, dict) else vars(holder)).get(name, _ABSENT)
    with suppress(ValueError):  # an empty cell
        return getattr(holder, name, _ABSENT)
    return _ABSENT


def _set(holder: Any, name: str, value: Any) -> None:
    if _get(holder, name) is value:
        return
    if isinstance(holder, dict):
        holder.pop(name) if value is _ABSENT else holder.update({name: value})
    else:
        with suppress(AttributeError, TypeError):  # An enumeration's members are fixed.
            delattr(holder, name) if value is _ABSENT else setattr(holder, name, value)
