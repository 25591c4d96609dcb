"""Measure the wall time, the CPU time and the peak memory of a solve, with any processes that it starts."""

import ctypes
import gc
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import psutil

_SAMPLE_SECONDS = 0.02
_SAMPLES_PER_SEARCH = 5  # Looking for child processes means reading the whole list of processes, so it is done less.
_WORTH_RELEASING = 4 * 2**20
_resident_after_release = 0


def _release_free_memory() -> None:
    """Hand back what earlier runs have freed. Otherwise glibc would reuse it, and this run would seem to need none.

    Collecting garbage takes longer than a tiny run, so it waits until the process has grown.
    """
    global _resident_after_release
    process = psutil.Process()
    if abs(process.memory_info().rss - _resident_after_release) < _WORTH_RELEASING:
        return
    gc.collect()
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
    _resident_after_release = process.memory_info().rss


class _Usage(NamedTuple):
    seconds: float = 0.0
    with_ended: float = 0.0
    """The CPU time of the process, with that of its children that have ended."""
    memory: int = 0
    """The bytes that it shares with no other process."""


def _may_have_children() -> bool:
    """psutil finds children by reading every process of the machine. Linux can say at once that there are none."""
    try:
        if sys.platform == "linux":
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


class _Children:
    """Follows what the descendants of this process use, beyond what they had used when this object was made."""

    def __init__(self) -> None:
        self._at_start, self._ended_at_start = self._usage(), self._seconds_of_ended()
        self._seconds_seen: dict[psutil.Process, float] = {}

    def sample(self) -> int:
        """Note each child's CPU time, and return the memory that the children have added."""
        self._latest = usage = self._usage()
        for child, now in usage.items():
            self._seconds_seen[child] = now.seconds - self._at_start.get(child, _Usage()).seconds
        now_held, held = (sum(each.memory for each in found.values()) for found in (usage, self._at_start))
        return max(now_held - held, 0)

    def seconds(self) -> float:
        """Return their CPU time at the last sample. The system counts ended children, except on Windows."""
        now, before = (sum(each.with_ended for each in found.values()) for found in (self._latest, self._at_start))
        return max(now - before + self._seconds_of_ended() - self._ended_at_start, sum(self._seconds_seen.values()))

    @staticmethod
    def _seconds_of_ended() -> float:
        return os.times().children_user + os.times().children_system

    @staticmethod
    def _usage() -> dict[psutil.Process, _Usage]:
        usage = {}
        for child in psutil.Process().children(recursive=True) if _may_have_children() else ():
            with suppress(psutil.Error):
                times, memory = child.cpu_times(), child.memory_info().rss
                with suppress(psutil.AccessDenied):
                    memory = child.memory_full_info().uss
                own = times.user + times.system
                usage[child] = _Usage(own, own + times.children_user + times.children_system, memory)
        return usage


class Meter:
    """Measures a `with` block. Memory is the highest resident size that is seen, less that at the start."""

    seconds = cpu_seconds = peak_memory_mib = 0.0

    def __init__(self, *, children: bool = False) -> None:
        """With `children`, the processes that the block starts or uses count too."""
        self._with_children = children
        self._is_running, self._pauses, self._lock = False, 0, threading.RLock()

    def __enter__(self) -> "Meter":
        self._process = psutil.Process()
        _release_free_memory()
        self._children = _Children() if self._with_children else None
        self._baseline, self._peak = self._process.memory_info().rss, 0
        self._children_memory, self._watching_seconds = 0, 0.0
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        self._is_running, self._wall, self._cpu = True, time.perf_counter(), time.process_time()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = round(time.perf_counter() - self._wall, 3)
        cpu_seconds = max(time.process_time() - self._cpu - self._watching_seconds, 0)
        self._is_running = False
        self._done.set()
        self._watcher.join()
        self._sample(search=True)
        self.cpu_seconds = round(cpu_seconds + (self._children.seconds() if self._children else 0), 3)
        self.peak_memory_mib = round(self._peak / 2**20, 1)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave out the enclosed work, and the memory that it keeps. Pauses may overlap, in any thread."""
        if not self._is_running:
            yield
            return
        with self._lock:
            if not self._pauses:
                self._at_pause = time.perf_counter(), time.process_time(), self._process.memory_info().rss
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                if not self._pauses:
                    wall, cpu, memory = self._at_pause
                    self._baseline += max(self._process.memory_info().rss - memory, 0)
                    self._wall += time.perf_counter() - wall
                    self._cpu += time.process_time() - cpu

    def _watch(self) -> None:
        count = 0
        while not self._done.wait(_SAMPLE_SECONDS):
            count, start = count + 1, time.thread_time()
            with self._lock:
                if not self._pauses:
                    self._sample(search=count % _SAMPLES_PER_SEARCH == 0)
                    self._watching_seconds += time.thread_time() - start

    def _sample(self, search: bool) -> None:
        if search and self._children:
            self._children_memory = self._children.sample()
        self._peak = max(self._peak, self._process.memory_info().rss + self._children_memory - self._baseline)
