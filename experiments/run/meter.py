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


class Meter:
    """Measures a `with` block. Memory is the highest resident size seen, less that at the start."""

    seconds = cpu_seconds = peak_memory_mib = 0.0

    def __enter__(self) -> "Meter":
        self._process = psutil.Process()
        _release_free_memory()
        self._start = self._peak = self._process.memory_info().rss
        self._done, self._pause = threading.Event(), threading.Lock()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        self._wall, self._cpu = time.perf_counter(), time.process_time()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = round(time.perf_counter() - self._wall, 3)
        self.cpu_seconds = round(time.process_time() - self._cpu, 3)
        self._done.set()
        self._watcher.join()
        self._sample()
        self.peak_memory_mib = round((self._peak - self._start) / 2**20, 1)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave out the enclosed work."""
        wall, cpu = time.perf_counter(), time.process_time()
        with self._pause:
            yield
        self._wall += time.perf_counter() - wall
        self._cpu += time.process_time() - cpu

    def _watch(self) -> None:
        while not self._done.wait(_SAMPLE_SECONDS):
            self._sample()

    def _sample(self) -> None:
        with self._pause:
            self._peak = max(self._peak, self._process.memory_info().rss)
