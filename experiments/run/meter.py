"""Wall time, CPU time and peak memory of one stretch of work."""

import ctypes
import gc
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_SAMPLE_SECONDS = 0.02


def _release_free_memory() -> None:
    """Hand back what earlier runs freed: glibc would reuse it, and this run would seem to need none."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def metered() -> Iterator[dict[str, float]]:
    """Yields a dict that is filled on exit. Memory is the highest resident size seen, less that at the start."""
    process = psutil.Process()
    _release_free_memory()
    start = peak = process.memory_info().rss
    done = threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(_SAMPLE_SECONDS):
            peak = max(peak, process.memory_info().rss)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    cost: dict[str, float] = {}
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        yield cost
    finally:
        cost["seconds"] = round(time.perf_counter() - wall, 3)
        cost["cpu_seconds"] = round(time.process_time() - cpu, 3)
        done.set()
        watcher.join()
        cost["peak_memory_mib"] = round((max(peak, process.memory_info().rss) - start) / 2**20, 1)
