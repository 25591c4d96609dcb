"""One run, handed to another process: a worker, or a job of a launcher."""

import sys
import time
import warnings
from dataclasses import dataclass, field
from pathlib import Path

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.config.schema import Config
from tjlc.experiments.run.case import Cases
from tjlc.experiments.run.display import Display
from tjlc.experiments.run.own_code import Loader
from tjlc.experiments.run.plan import Run, prepare
from tjlc.experiments.run.queue import Failure, attempt, stop_if_disk_is_full
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record


@dataclass(frozen=True)
class Outcome:
    """A record or a failure, and the warnings that the user has yet to see."""

    record: Record | None = None
    failure: Failure | None = None
    solved: bool = True
    warnings: tuple[str, ...] = ()

    def tell(self, run: Run, display: Display) -> list[Failure]:
        """Show it to the user, and return any failure. A full disk ends the command."""
        for message in self.warnings:
            warnings.warn(message, TjlcWarning, stacklevel=1)
        if self.failure:
            stop_if_disk_is_full(self.failure, run.folder)
        display.finish(run, self.record, elsewhere=not self.solved)
        return [self.failure] if self.failure else []


@dataclass(frozen=True)
class Job:
    config: Config
    title: str
    root: Path
    key: str | None = None
    """What the run's key was when it was planned, if it was."""
    rerun: bool = False
    import_path: list[str] = field(default_factory=lambda: list(sys.path))

    @classmethod
    def of(cls, run: Run, threads: int, rerun: bool) -> "Job":
        config = run.config.model_copy(update={"threads": threads})
        return cls(config, run.title, run.folder.root.resolve(), run.head.key, rerun)

    def __call__(self, cases: Cases | None = None, loader: Loader | None = None) -> Outcome:
        """Do the run, or wait for the process that is at it. A worker keeps its `cases` and `loader`."""
        sys.path += [entry for entry in self.import_path if entry not in sys.path]
        cases, title = cases or Cases(), self.title
        try:
            with warnings.catch_warnings(action="ignore", category=TjlcWarning):  # the command has given them
                run = prepare(self.config, cases, loader or Loader())
            title = run.title
            if self.key not in (None, run.head.key):
                raise TjlcError("the data or the code changed while the runs were going. Give the command again.")
            with warnings.catch_warnings(record=True) as caught:
                while (done := attempt(run, cases, Folder(self.root), rerun=self.rerun)) is None:
                    time.sleep(1)
        except (Exception, SystemExit) as error:
            return Outcome(failure=Failure.of(title, error))
        return Outcome(done[0], solved=done[1], warnings=tuple(str(warning.message) for warning in caught))
