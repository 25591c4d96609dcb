"""One pool of threads, shared among terms and their slices, with BLAS held to one thread."""

import itertools
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from tjlc.methods.kernel.threads import limit_this_thread, serial_blas

T = TypeVar("T")
R = TypeVar("R")

_TASK_ENTRIES = 1 << 18  # enough work to hide the cost of handing it over


def spans(count: int, entries_each: int = 1) -> list[tuple[int, int]]:
    """Cut `count` items into tasks. The cuts ignore the number of threads, and so does every result."""
    step = max(1, _TASK_ENTRIES // max(1, entries_each))
    return [(start, min(start + step, count)) for start in range(0, count, step)]


class Pool:
    """Maps functions over threads. Maps may nest: a thread with no term left helps with another's slices."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.seconds: dict[str, float] = defaultdict(float)
        """Time by kind of work, summed over the threads."""
        self._local = threading.local()
        self._lock = threading.Lock()
        self._executor = ThreadPoolExecutor(threads, initializer=self._start_worker)

    def _start_worker(self) -> None:
        self._local.worker = True
        limit_this_thread()

    def __enter__(self) -> "Pool":
        self._exits = ExitStack()
        self._exits.enter_context(serial_blas())
        self._exits.callback(self._executor.shutdown, cancel_futures=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    @contextmanager
    def clock(self, kind: str) -> Iterator[None]:
        """Count the enclosed work as `kind` in `seconds`."""
        start = time.perf_counter()
        yield
        with self._lock:
            self.seconds[kind] += time.perf_counter() - start

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """`[function(item) for item in items]`, in parallel. If several items fail, the first one's error is raised."""
        if self.threads == 1 or len(items) <= 1:
            return [function(item) for item in items]
        results: list[Any] = [None] * len(items)
        errors: dict[int, Exception] = {}
        tickets = itertools.count()

        def drain() -> None:
            while not errors and (index := next(tickets)) < len(items):
                try:
                    results[index] = function(items[index])
                except Exception as error:
                    errors[index] = error

        nested = getattr(self._local, "worker", False)
        helpers = [self._executor.submit(drain) for _ in range(min(self.threads, len(items)) - nested)]
        if nested:
            drain()
            helpers = [helper for helper in helpers if not helper.cancel()]
        wait(helpers)
        for helper in helpers:
            helper.result()
        if errors:
            raise errors[min(errors)]
        return results

    def split(self, kind: str, function: Callable[..., R], count: int, entries_each: int, *args: Any) -> list[R]:
        """Call `function(start, stop, *args)` on spans that cover `count` items, clocked as `kind`."""

        def task(span: tuple[int, int]) -> R:
            with self.clock(kind):
                return function(*span, *args)

        return self.map(task, spans(count, entries_each))
