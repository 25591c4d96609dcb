"""Do runs in other processes. Several at once use the cores better than threads within one run do.

A worker keeps our libraries and the latest tensor loaded. It does built-in runs itself. For a user's method it forks a
process that ends with the run, so that no run finds anything that another has left behind.
"""

import atexit
import gc
import io
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any

import numpy as np

from tjlc.base.edits import edited_modules
from tjlc.base.memory import free_memory
from tjlc.base.user_code import libraries
from tjlc.base.user_code.clean_start import settings_restored
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.launch.display import Display
from tjlc.experiments.launch.job import Job
from tjlc.experiments.launch.loop import Launcher
from tjlc.experiments.launch.outcome import Failure, Outcome
from tjlc.experiments.run.devices import may_use_gpu
from tjlc.experiments.run.plan import Run
from tjlc.experiments.run.provenance import provenance
from tjlc.methods import METHODS, available_cores
from tjlc.methods.core.neural import Neural
from tjlc.methods.kernel.threads import thread_pools
from tjlc.metrics.core.comparison import Comparison
from tjlc.metrics.core.scores import measure

_EXIT_SECONDS = 3
_MOST_HANDLES = 60  # Windows can wait for at most 63 handles at once.
_CAN_FORK = sys.platform == "linux"  # Elsewhere, a fork is unsafe or absent, and a whole new worker takes its place.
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


def _memory(run: Run) -> int:
    return _PROCESS_BYTES + _BYTES_PER_ENTRY * run.entries * (2 if run.head.precision == "double" else 1)


def how_many(runs: Sequence[Run], asked: int | None) -> int:
    """Choose the number of workers. By default they fill the cores, if the work is worth it and the memory allows.

    Runs that share a GPU would spoil each other's times and could exhaust its memory, so they go one at a time.
    """
    if asked is not None or len(runs) < 2:
        return max(min(asked or 1, len(runs)), 1)
    if sum(run.entries for run in runs) < _WORTH_WORKERS or any(map(may_use_gpu, runs)):
        return 1
    by_cores = share_cores(None, runs[0].config.threads, available_cores())[0]
    return max(min(by_cores, len(runs), free_memory().size // max(map(_memory, runs))), 1)


class Workers(Launcher):
    """Does runs in `count` processes. A run that kills its worker stops no other."""

    def __init__(self, count: int, *, rerun: bool) -> None:
        self.slots, self._rerun = count, rerun
        self._threads = max(available_cores() // count, 1)
        self._workers = [_Worker() for _ in range(count)]

    def start(self, runs: Sequence[Run]) -> None:
        idle = [worker for worker in self._workers if worker.run is None]
        for worker, run in zip(idle, runs, strict=False):
            worker.start(Job.of(run, self._threads, self._rerun))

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

    def start(self, job: Job) -> None:
        if not self.is_alive():
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs,))
            with _inherited_by_a_worker(job.run.config.threads or 1):
                self._process.start()
            theirs.close()
        self.run = job.run
        with suppress(OSError):  # If the process has died, `collect` will say so.
            self.pipe.send(job)

    def collect(self) -> tuple[Run, Outcome]:
        run, self.run = self.run, None
        assert run is not None
        outcome = _outcome_from(self._process, self.pipe, run)
        if _needs_own_process(run) and not _CAN_FORK:
            self.stop()
        return run, outcome

    def is_alive(self) -> bool:
        return self._process is not None and bool(self._process.is_alive())

    def stop(self) -> None:
        """End the process. An idle one may first exit by itself, so that a method's open files are flushed."""
        if self._process is not None:
            self.pipe.close()
            self._process.join(_EXIT_SECONDS if self.run is None else 0)
            self._process.kill()
            self._process.join()


def _outcome_from(process: Any, pipe: Any, run: Run) -> Outcome:
    """Return what a process has sent, or else say how it died."""
    with suppress(EOFError, OSError):
        if pipe.poll():
            outcome: Outcome = pipe.recv()
            return outcome
    process.join()
    return Outcome(failure=Failure(run.title, _why_it_ended(process.exitcode)))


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
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        with settings_restored():
            os.environ["VECLIB_MAXIMUM_THREADS"] = str(threads)
            yield
    finally:
        sys.modules["__main__"] = script
        if handler is not None:
            signal.signal(signal.SIGINT, handler)


def _end_with_the_parent() -> None:
    def wait_and_end() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=wait_and_end, daemon=True).start()


def _needs_own_process(run: Run) -> bool:
    """The neural methods need one too, because a process in which PyTorch has worked cannot safely be forked."""
    return run.code is not None or issubclass(METHODS.get(run.head.method.name, object), Neural)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_with_the_parent()
    cases = Cases(warn=False)
    with suppress(EOFError, OSError):
        while True:
            job: Job = pipe.recv()
            outcome = (
                _in_a_fork(job, cases, pipe) if _CAN_FORK and _needs_own_process(job.run) else job(cases, wait=False)
            )
            print(end="", flush=True)  # Otherwise what a method printed is lost when the worker is stopped.
            pipe.send(outcome)


def _in_a_fork(job: Job, cases: Cases, to_the_command: Any) -> Outcome:
    """Do a job in a copy of this process, after loading here whatever each copy would otherwise load again."""

    def work() -> None:
        to_the_command.close()
        _end_with_the_parent()
        atexit._clear()
        outcome = job(cases, wait=False)
        _finish_as_a_program_would()
        theirs.send(outcome)

    with suppress(Exception, SystemExit):  # The run will meet the same error, and report it.
        cases.describe(job.run.config)
    _load_what_every_run_needs()
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=work)
    with ours, theirs:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Our other thread holds no lock.
            process.start()
        while not wait([ours, process.sentinel], timeout=0.5) and process.is_alive():
            pass
        outcome = _outcome_from(process, ours, job.run)
    process.join(_EXIT_SECONDS)
    process.kill()
    process.join()
    return outcome


@cache
def _load_what_every_run_needs() -> None:
    picture = np.random.default_rng(0).random((16, 16, 2))
    measure(Comparison(picture, picture / 2, 1, picture > 0.5))
    provenance()
    libraries.versions(list(sys.modules))
    libraries.own_modules()
    thread_pools()
    edited_modules()
    gc.freeze()  # A fork's garbage collector then leaves all of this alone, and need not copy it.


def _finish_as_a_program_would() -> None:
    """Run the method's exit handlers and flush the files that it left open. A forked process would do neither."""
    atexit._run_exitfuncs()
    for each in gc.get_objects():
        if issubclass(type(each), io.TextIOWrapper | io.BufferedWriter | io.BufferedRandom):
            with suppress(OSError, ValueError):
                each.flush()
