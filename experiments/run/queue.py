"""Work through a list of runs, sharing them with any other process on the same folder."""

import errno
import time
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from filelock import Timeout
from threadpoolctl import threadpool_limits

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.run.case import Cases
from tjlc.experiments.run.display import Display
from tjlc.experiments.run.execute import execute
from tjlc.experiments.run.own_code import place_of
from tjlc.experiments.run.plan import Run
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record
from tjlc.methods.core.loop import Callback

_WAIT_SECONDS = 0.5


@dataclass(frozen=True)
class Failure:
    title: str
    reason: str
    place: str = ""
    """The traceback through the user's code, if the error arose there."""
    disk_is_full: bool = False

    @classmethod
    def of(cls, title: str, error: BaseException) -> "Failure":
        reason = str(error) if isinstance(error, TjlcError) else f"{type(error).__name__}: {error}"
        full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        return cls(title, reason, place_of(error), full)


def stop_if_disk_is_full(failure: Failure, folder: Folder) -> None:
    if failure.disk_is_full:
        raise TjlcError(
            f"the disk of {folder.root} is full. Finished runs are safe: free some space and give the same command "
            "again."
        ) from None


def attempt(
    run: Run, cases: Cases, folder: Folder, *, rerun: bool = False, callback: Callback | None = None
) -> tuple[Record, bool] | None:
    """Do a run unless it is done. Returns its record and whether it was solved here, or None if it is taken."""
    with ExitStack() as stack:
        try:
            stack.enter_context(folder.lock(run.head.stem).acquire(blocking=False))
        except Timeout:
            return None
        record = None if rerun else run.finished_in(folder)
        needed = record is None
        if record is None:
            with threadpool_limits(run.config.threads):  # also for scoring and a rule that reads the truth
                record = execute(run, cases, folder, callback)
            earlier = None if rerun else folder.find(run.head)
            if earlier is None or (record.trace and not earlier.trace):
                folder.write(record)
            else:  # it was repeated only for its export
                record = earlier
        make_current(record, folder)
        return record, needed


def make_current(record: Record, folder: Folder) -> None:
    """Let the record stand for its run. Say so if it takes the place of one on other data or of other code."""
    for other in folder.make_current(record):
        if other.dataset.sha256 != record.dataset.sha256:
            what, cure = f"other data named {record.dataset.name}", "give each a dataset.name"
        elif other.mask.sha256 != record.mask.sha256:
            what, cure = f"another mask named {record.mask.file}", "give the mask files different names"
        elif other.method.revision != record.method.revision:
            what, cure = f"another version of {record.method.name}", "give each version its own name"
        elif other.key != record.key and (other.noise, other.method.changed) == (record.noise, record.method.changed):
            what, cure = f"{record.method.name} with other presets or scoring", "give each its own folder"
        else:  # the same numbers, but for the rounding error of a range
            continue
        warnings.warn(
            f"records of {what} are set aside in {folder.root / 'superseded'}. To report both, {cure}.",
            TjlcWarning,
            stacklevel=1,
        )


def work_through(runs: Sequence[Run], cases: Cases, folder: Folder, *, rerun: bool = False) -> list[Failure]:
    """Do the runs. One that fails does not stop the rest."""
    failures = []
    waiting = list(runs)
    with Display(runs, folder) as display:
        while waiting:
            taken = []
            for run in waiting:
                try:
                    outcome = attempt(run, cases, folder, rerun=rerun, callback=display.watcher(run))
                except (Exception, SystemExit) as error:
                    failures.append(Failure.of(run.title, error))
                    stop_if_disk_is_full(failures[-1], folder)
                    display.finish(run, None)
                    continue
                if outcome is None:
                    taken.append(run)
                else:
                    display.finish(run, outcome[0], elsewhere=not outcome[1])
            if len(taken) == len(waiting):
                time.sleep(_WAIT_SECONDS)
            waiting = taken
    return failures
