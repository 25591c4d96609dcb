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

from tjlc.experiments.run.case import Cases
from tjlc.experiments.run.display import Display
from tjlc.experiments.run.job import Job, Outcome
from tjlc.experiments.run.own_code import Loader
from tjlc.experiments.run.plan import Run
from tjlc.experiments.run.queue import Failure
from tjlc.experiments.store.folder import Folder
from tjlc.memory import free_memory
from tjlc.methods import available_cores

_ACCELERATE_LIMIT = "VECLIB_MAXIMUM_THREADS"
_WORTH_WORKERS = 2_000_000
"""Entries, over all the runs. Less work is done before the workers have started."""
_PROCESS_BYTES, _BYTES_AN_ENTRY = 400 * 2**20, 280
"""What a run may need: the hungriest built-in method, with the truth and the estimate beside it."""


def share_cores(workers: int | None, threads: int | None, cores: int) -> tuple[int, int]:
    """Workers, and threads for each, whose product does not exceed the cores. Unless told, a worker a core."""
    if workers is None or workers < 1:
        threads = min(threads or 1, cores)
        return cores // threads, threads
    workers = min(workers, cores)
    return workers, min(threads or cores, cores // workers)


def _entries(run: Run) -> int:
    return math.prod(run.head.dataset.shape)


def _memory(run: Run) -> int:
    return _PROCESS_BYTES + _BYTES_AN_ENTRY * _entries(run) * (2 if run.head.precision == "double" else 1)


def how_many(runs: Sequence[Run], asked: int | None) -> int:
    """The number of workers. By default they fill the cores, as far as the work is worth it and memory allows."""
    if asked is not None or len(runs) < 2:
        return max(min(asked or 1, len(runs)), 1)
    if sum(map(_entries, runs)) < _WORTH_WORKERS:
        return 1
    by_cores = share_cores(None, runs[0].config.threads, available_cores())[0]
    return max(min(by_cores, len(runs), free_memory().size // max(map(_memory, runs))), 1)


def work_through(runs: Sequence[Run], folder: Folder, count: int, *, rerun: bool) -> list[Failure]:
    """Do the runs in `count` workers, the longest first. A run that fails, or kills its worker, stops no other."""
    threads = max(available_cores() // count, 1)
    failures: list[Failure] = []
    workers = [_Worker() for _ in range(count)]
    try:
        with Display(runs, folder, count) as display:
            waiting = sorted(runs, key=display.expected_seconds)
            while waiting or any(worker.run for worker in workers):
                for worker in workers:
                    if worker.run is None and waiting:
                        run = waiting.pop()
                        worker.start(run, Job.of(run, run.config.threads or threads, rerun))
                busy = {worker.pipe: worker for worker in workers if worker.run}
                display.show("; ".join(worker.run.title for worker in workers if worker.run))
                for pipe in wait(list(busy), timeout=1):
                    run, outcome = busy[pipe].collect()
                    failures += outcome.tell(run, display)
    finally:
        for worker in workers:
            worker.stop()
    return failures


class _Worker:
    """A process that does one job at a time. It is started when first needed, and again if it has died."""

    def __init__(self) -> None:
        self.run: Run | None = None
        self.pipe: Any = None
        self._process: Any = None

    def start(self, run: Run, job: Job) -> None:
        if self._process is None or not self._process.is_alive():
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs,))
            with _as_a_worker_should_find_it(job.config.threads or 1):
                self._process.start()
            theirs.close()
        self.run = run
        with suppress(OSError):  # if it has died, `collect` will tell
            self.pipe.send(job)

    def collect(self) -> tuple[Run, Outcome]:
        run, self.run = self.run, None
        assert run is not None
        try:
            return run, self.pipe.recv()
        except (EOFError, OSError):
            self._process.join()
            reason = f"its process ended with status {self._process.exitcode}. If memory ran out, lower --jobs."
            return run, Outcome(failure=Failure(run.title, reason))

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()


@contextmanager
def _as_a_worker_should_find_it(threads: int) -> Iterator[None]:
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
            outcome = pipe.recv()(cases, loader)
            print(end="", flush=True)  # what a method printed would be lost when the worker is stopped
            pipe.send(outcome)
