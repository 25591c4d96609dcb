"""Work through a list of runs, sharing them with any other process on the same folder."""

import errno
import math
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack

from filelock import Timeout
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from tjlc.errors import TjlcError
from tjlc.experiments.run.case import Problems
from tjlc.experiments.run.execute import solve
from tjlc.experiments.run.plan import Run
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record
from tjlc.methods.core.loop import Callback, Progress

_WAIT_SECONDS = 0.5


def attempt(run: Run, problems: Problems, folder: Folder, callback: Callback | None = None) -> bool | None:
    """Solve a run unless it is done, and return whether it needed solving. None while another process is at it."""
    with ExitStack() as stack:
        try:
            stack.enter_context(folder.lock(run.stem).acquire(blocking=False))
        except Timeout:
            return None
        needed = not run.is_done(folder)
        if needed:
            with threadpool_limits(run.config["threads"]):  # also for scoring and PSTNN's rank rule
                solve(run, problems, folder, callback)
        folder.make_current(run.stem)
        return needed


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, TjlcError) else f"{type(error).__name__}: {error}"


def execute(runs: Sequence[Run], problems: Problems, folder: Folder) -> list[str]:
    """Do the runs. One that fails is returned as a line of text, and does not stop the rest."""
    failures = []
    waiting = list(runs)
    with _Progress(runs, folder) as progress:
        while waiting:
            before = len(waiting)
            for run in list(waiting):
                try:
                    solved = attempt(run, problems, folder, progress.watcher(run))
                    if solved is None:
                        continue
                    progress.finish(run, folder.find(run.stem), elsewhere=not solved)
                except Exception as error:
                    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                        raise TjlcError(
                            f"the disk of {folder.root} is full. Finished runs are safe: free some space and give "
                            "the same command again."
                        ) from None
                    failures.append(f"{run.title}: {reason(error)}")
                    progress.finish(run, None)
                waiting.remove(run)
            if len(waiting) == before:
                time.sleep(_WAIT_SECONDS)
    return failures


class _Progress:
    """A bar on a terminal, and a line for each run. The time left comes from each method's pace so far."""

    def __init__(self, runs: Sequence[Run], folder: Folder) -> None:
        self._left = {run.stem: run for run in runs}
        self._total = len(runs)
        self._folder = folder
        self._paces: dict[str, list[float]] = {}
        for record in folder.read_all(warn=False):
            self._learn(record)
        self._bar = tqdm(
            total=self._total, disable=None, leave=False, bar_format="{bar:20} {n}/{total} [{elapsed}] {desc}"
        )

    def __enter__(self) -> "_Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def watcher(self, run: Run) -> Callback:
        text = f"{self._time_left()}{run.title}"

        def show(progress: Progress) -> None:
            self._bar.set_description_str(f"{text}: iteration {progress.iteration}", refresh=False)
            self._bar.update(0)

        return show

    def finish(self, run: Run, record: Record | None, *, elsewhere: bool = False) -> None:
        del self._left[run.stem]
        outcome = "FAILED"
        if record is not None:
            self._learn(record)
            outcome = f"{float(record['indices']['psnr'] or math.nan):.2f} dB"
            if record["iterations"] is not None:
                outcome += f", {record['iterations']} iterations{'' if record['converged'] else ' (the limit)'}"
                outcome += f", {record['cost']['seconds']:.1f} s"
        outcome += ", by another process" * elsewhere
        count = f"{self._total - len(self._left)}/{self._total}"
        self._bar.update()
        self._bar.miniters = 0
        self._bar.write(f"[{count}] {run.title}: {outcome}  {self._time_left()}".rstrip(), file=sys.stderr)

    def _learn(self, record: Record) -> None:
        if record["cost"]["seconds"] is not None:
            pace = record["cost"]["seconds"] / math.prod(record["dataset"]["shape"])
            self._paces.setdefault(record["method"]["name"], []).append(pace)

    def _time_left(self) -> str:
        if not self._paces or not self._left:
            return ""
        paces = {name: sum(values) / len(values) for name, values in self._paces.items()}
        typical = sum(paces.values()) / len(paces)
        seconds = sum(
            paces.get(run.head["method"]["name"], typical) * math.prod(run.head["dataset"]["shape"])
            for stem, run in self._left.items()
            if not self._folder.record_path(stem).exists()
        )
        return f"(about {tqdm.format_interval(seconds)} left) "
