"""How many cores this process may use, and how BLAS is held to one thread while the kernel's own threads work."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import loky
from threadpoolctl import ThreadpoolController


def available_cores() -> int:
    """Return the number of cores that this process may use, within its CPU affinity and its container's CPU quota.

    Examples:
        >>> available_cores() >= 1
        True
    """
    return int(loky.cpu_count())


def thread_pools() -> ThreadpoolController:
    """Return the loaded libraries that have threads. The search takes milliseconds, so only an import repeats it."""
    return _search(len(sys.modules))


@lru_cache(maxsize=1)
def _search(modules_loaded: int) -> ThreadpoolController:
    return ThreadpoolController()


def _blas_libraries() -> list[Any]:
    return list(thread_pools().select(user_api="blas").lib_controllers)


def _has_a_limit_per_thread(library: Any) -> bool:
    return bool(library.internal_api == "mkl" or getattr(library, "threading_layer", None) == "openmp")


def _set_limit(library: Any, threads: int) -> None:
    # From version 3.8, threadpoolctl obeys only the first thread that limited OpenBLAS, until that claim is cleared.
    clear_claim = getattr(library, "clear_controlling_thread", lambda force: None)
    clear_claim(force=True)
    library.set_num_threads(threads)
    clear_claim(force=True)


def limit_this_thread() -> None:
    """Hold BLAS to one thread for good in a new thread, where the library keeps a limit for each thread."""
    for library in filter(_has_a_limit_per_thread, _blas_libraries()):
        _set_limit(library, 1)


class _SerialBlas:
    """Holds BLAS to one thread while any solve runs. The last solve to end restores the original setting."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._solves = 0
        self._original: dict[str, int] = {}

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            found = [(library, library.num_threads) for library in _blas_libraries()]
            for library, threads in found:
                self._original.setdefault(library.filepath, threads)
                _set_limit(library, 1)
            self._solves += 1
        try:
            yield
        finally:
            with self._lock:
                self._solves -= 1
                self._restore(found)

    def _restore(self, found: list[tuple[Any, int]]) -> None:
        if self._solves:
            for library, threads in found:
                if _has_a_limit_per_thread(library):
                    _set_limit(library, threads)
            return
        for library in _blas_libraries():
            if library.filepath in self._original:
                _set_limit(library, self._original[library.filepath])
        self._original.clear()


serial_blas = _SerialBlas()
