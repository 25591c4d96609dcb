"""Do runs in several processes at once, which uses the cores better than threads within one run."""

import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any

from tjlc.base.memory import free_memory
from tjlc.base.user_code.loading import Loader
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.launch.display import Display
from tjlc.experiments.launch.job import Job
from tjlc.experiments.launch.loop import Launcher
from tjlc.experiments.launch.outcome import Failure, Outcome
from tjlc.experiments.run.plan import Run
from tjlc.methods import available_cores

_EXIT_SECONDS = 3
_MOST_HANDLES = 60  # Windows can wait for at most 63 handles at once.
_ACCELERATE_LIMIT = "VECLIB_MAXIMUM_THREADS"
_WORTH_WORKERS = 2_000_000
"""The entries of all the runs together, from which workers are used. Less work is over before they have started."""
_PROCESS_BYTES, _BYTES_PER_ENTRY = 400 * 2**20, 280
"""The memory that a run may need, which is that of the hungriest built-in method with the truth and the estimate."""


def share_cores(workers: int | None, threads: int | None, cores: int) -> tuple[int, int]:
    """Return the number of workers and the threads of each, within the cores. By default each core has one worker."""
    if workers is None or workers < 1:
        threads = min(threads or 1, cores)
        return cores // threads, threads
    workers = min(workers, cores)
    return workers, min(threads or cores, cores // workers)


def _entries(run: Run) -> int:
    return math.prod(run.head.dataset.shape)


def _memory(run: Run) -> int:
    return _PROCESS_BYTES + _BYTES_PER_ENTRY * _entries(run) * (2 if run.head.precision == "double" else 1)


def how_many(runs: Sequence[Run], asked: int | None) -> int:
    """Choose the number of workers. By default they fill the cores, if the work is worth it and the memory allows."""
    if asked is not None or len(runs) < 2:
        return max(min(asked or 1, len(runs)), 1)
    if sum(map(_entries, runs)) < _WORTH_WORKERS:
        return 1
    by_cores = share_cores(None, runs[0].config.threads, available_cores())[0]
    return max(min(by_cores, len(runs), free_memory().size // max(map(_memory, runs))), 1)


class Workers(Launcher):
    """Does runs in `count` processes. A run that kills its worker stops no other.

    The workers are plain processes. In a pool of loky's, one killed worker would end the runs of all the others.
    """

    def __init__(self, count: int, *, rerun: bool) -> None:
        self.slots, self._rerun = count, rerun
        self._threads = max(available_cores() // count, 1)
        self._workers = [_Worker() for _ in range(count)]

    def start(self, runs: Sequence[Run]) -> None:
        idle = [worker for worker in self._workers if worker.run is None]
        for worker, run in zip(idle, runs, strict=False):
            worker.start(run, Job.of(run, self._threads, self._rerun))

    def collect(self, display: Display) -> list[tuple[Run, Outcome]]:
        busy = {worker.pipe: worker for worker in self._workers if worker.run}
        display.show("; ".join(worker.run.title for worker in busy.values() if worker.run))
        ready = _ready(list(busy))  # The pipe of a dead worker stays silent while a process that it forked lives on.
        return [worker.collect() for pipe, worker in busy.items() if pipe in ready or not worker.is_alive()]

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()


def _ready(pipes: list[Any]) -> list[Any]:
    """Wait for up to a second, and return the pipes that can be read."""
    batches = [pipes[start : start + _MOST_HANDLES] for start in range(0, len(pipes), _MOST_HANDLES)]
    ready: list[Any] = []
    for batch in batches:
        ready += wait(batch, timeout=0 if ready else 1 / len(batches))
    return ready


class _Worker:
    """A process that does one job at a time. It is started when first needed, and again if it has died."""

    def __init__(self) -> None:
        self.run: Run | None = None
        self.pipe: Any = None
        self._process: Any = None

    def start(self, run: Run, job: Job) -> None:
        if not self.is_alive():
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs,))
            with _inherited_by_a_worker(job.config.threads or 1):
                self._process.start()
            theirs.close()
        self.run = run
        with suppress(OSError):  # If the process has died, `collect` will say so.
            self.pipe.send(job)

    def collect(self) -> tuple[Run, Outcome]:
        run, self.run = self.run, None
        assert run is not None
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                return run, self.pipe.recv()
        self._process.join()
        return run, Outcome(failure=Failure(run.title, _why_it_ended(self._process.exitcode)))

    def is_alive(self) -> bool:
        return self._process is not None and bool(self._process.is_alive())

    def stop(self) -> None:
        """End the process. An idle one may first exit by itself, so that a method's open files are flushed."""
        if self._process is not None:
            self.pipe.close()
            self._process.join(_EXIT_SECONDS if self.run is None else 0)
            self._process.kill()
            self._process.join()


def _why_it_ended(status: int) -> str:
    debug = "To debug it, add --in-process."
    if status >= 0:
        return f"its process ended with status {status} before the run was finished. {debug}"
    name = {each.value: each.name for each in signal.Signals}.get(-status, f"signal {-status}")
    return f"its process was ended by {name}. " + ("If memory ran out, lower --jobs." if name == "SIGKILL" else debug)


@contextmanager
def _inherited_by_a_worker(threads: int) -> Iterator[None]:
    """Prepare what a new process inherits.

    It ignores Ctrl-C, which is for the command to handle, and it has no script to run again. Apple's Accelerate can be
    limited only through the environment, before it is loaded.
    """
    limit_was_set = _ACCELERATE_LIMIT in os.environ
    os.environ.setdefault(_ACCELERATE_LIMIT, str(threads))
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        if not limit_was_set:
            del os.environ[_ACCELERATE_LIMIT]
        sys.modules["__main__"] = script
        if handler is not None:
            signal.signal(signal.SIGINT, handler)


def _serve(pipe: Any) -> None:
    def end_with_the_command() -> None:
        command = multiprocessing.parent_process()
        assert command is not None
        command.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_the_command, daemon=True).start()
    cases, loader = Cases(), Loader()
    with suppress(EOFError, OSError):
        while True:
            outcome = pipe.recv()(cases, loader, wait=False)
            print(end="", flush=True)  # Otherwise what a method printed is lost when the worker is stopped.
            pipe.send(outcome)
