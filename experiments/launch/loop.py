"""The one loop that launches runs, and its simplest launcher, which does them in this process."""

import time
import warnings
from collections import deque
from collections.abc import Sequence

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.launch.display import Display
from tjlc.experiments.launch.job import attempt
from tjlc.experiments.launch.outcome import Failure, Outcome
from tjlc.experiments.run.plan import Run
from tjlc.experiments.store import kept_code
from tjlc.experiments.store.folder import Folder

_WAIT_SECONDS = 0.5


class Launcher:
    """A place where runs are done."""

    slots = 1
    """How many runs it does at once."""

    def start(self, runs: Sequence[Run]) -> None:
        """Take these runs, which are never more than the free slots."""
        raise NotImplementedError

    def collect(self, display: Display) -> list[tuple[Run, Outcome]]:
        """Work or wait for a while, and return the runs that have ended."""
        raise NotImplementedError

    def close(self) -> None:
        """Release whatever the launcher holds. The loop calls this however it ends."""


def launch(runs: Sequence[Run], folder: Folder, launcher: Launcher) -> list[Failure]:
    """Do the runs, and return the failures. A run that fails stops no other, unless the disk is full."""
    failures, running, passed_over = [], 0, 0
    try:
        with Display(runs) as display:
            # Parallel runs end soonest if the largest start first. Serial runs keep their order, tensor by tensor.
            waiting = deque(sorted(runs, key=lambda run: -run.entries) if launcher.slots > 1 else runs)
            while waiting or running:
                if batch := [waiting.popleft() for _ in range(min(launcher.slots - running, len(waiting)))]:
                    launcher.start(batch)
                    running += len(batch)
                for run, outcome in launcher.collect(display):
                    running -= 1
                    if outcome == Outcome():  # Another process is doing it, so it is looked at again later.
                        waiting.append(run)
                        passed_over += 1
                    else:
                        failures += _pass_on(outcome, folder)
                        display.finish(run, outcome.record, elsewhere=not outcome.solved)
                        passed_over = 0
                if passed_over and passed_over >= len(waiting):
                    time.sleep(_WAIT_SECONDS)
                    passed_over = 0
    finally:
        launcher.close()
    if runs:
        kept_code.write_requirements(folder)
    return failures


def _pass_on(outcome: Outcome, folder: Folder) -> list[Failure]:
    """Give the outcome's warnings to the user, and return its failure, if any. A full disk ends the command."""
    for message in outcome.warnings:
        warnings.warn(message, TjlcWarning, stacklevel=1)
    if outcome.failure and outcome.failure.disk_is_full:
        raise TjlcError(
            f"the disk of {folder.root} is full. Finished runs are safe: free some space and give the same command "
            "again."
        )
    return [outcome.failure] if outcome.failure else []


class ThisProcess(Launcher):
    """Does one run at a time, here. It can therefore run a function that exists only in this process."""

    def __init__(self, cases: Cases, folder: Folder, *, rerun: bool) -> None:
        self._cases, self._folder, self._rerun = cases, folder, rerun

    def start(self, runs: Sequence[Run]) -> None:
        (self._run,) = runs

    def collect(self, display: Display) -> list[tuple[Run, Outcome]]:
        run = self._run
        return [(run, attempt(run, self._cases, self._folder, rerun=self._rerun, callback=display.watcher(run)))]
