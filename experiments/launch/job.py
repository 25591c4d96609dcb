"""Do one run, in this process or in another, while other processes may be working in the same folder."""

import sys
import time
import warnings
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from filelock import Timeout

from tjlc.base.errors import TjlcWarning
from tjlc.base.user_code.loading import is_schedulers
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.launch.outcome import Failure, Outcome
from tjlc.experiments.run.execute import execute
from tjlc.experiments.run.plan import Run
from tjlc.experiments.store.estimates import same_result
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record
from tjlc.methods.core.loop import Callback
from tjlc.methods.kernel.threads import thread_pools


def attempt(run: Run, cases: Cases, folder: Folder, *, rerun: bool, callback: Callback | None = None) -> Outcome:
    """Do a run, unless it is done or another process holds its lock. An error becomes the outcome's failure."""
    try:
        with ExitStack() as stack:
            try:
                stack.enter_context(folder.lock(run.head.stem, timeout=0))
            except Timeout:
                return Outcome()
            finished = None if rerun else run.finished_in(folder)
            record = finished or _solve_and_store(run, cases, folder, rerun, callback)
            make_current(record, folder)
            return Outcome(record, solved=finished is None)
    except (Exception, SystemExit) as error:
        if is_schedulers(error):
            raise
        return Outcome(failure=Failure.of(run.title, error))


def _solve_and_store(run: Run, cases: Cases, folder: Folder, rerun: bool, callback: Callback | None) -> Record:
    earlier = None if rerun else run.record_in(folder)
    with thread_pools().limit(limits=run.config.threads):  # This also holds for scoring, and for any truth rule.
        record = execute(run, cases, folder, callback, earlier)
    if earlier is not None and earlier.stem == record.stem and not run.needs_more_than(earlier):
        # The run was repeated only for its estimate. The record stays, if that estimate is still the one it describes.
        if same_result(earlier.indices.psnr, record.indices.psnr):
            return earlier
        warnings.warn(
            f"{run.title} now gives {record.indices.psnr:.3f} dB, where its record had {earlier.indices.psnr:.3f}. "
            "The record is replaced, so that it agrees with the estimate.",
            TjlcWarning,
            stacklevel=1,
        )
    folder.write(record)
    return record


def make_current(record: Record, folder: Folder) -> None:
    """Make the record the one that counts for its run, and warn if it replaces one of other data or other code."""
    for other in folder.make_current(record):
        if other.dataset.sha256 != record.dataset.sha256:
            what, cure = f"other data named {record.dataset.name}", "give each a dataset.name"
        elif other.mask.sha256 != record.mask.sha256:
            what, cure = f"another mask named {record.mask.file}", "give the mask files different names"
        elif other.method.revision != record.method.revision:
            what, cure = f"another version of {record.method.name}", "give each version its own name"
        elif changed := _changed_dependencies(other, record):
            what = f"another version of {record.method.name}, with other contents in {', '.join(changed[:3])},"
            cure = "give each version its own name"
        elif other.key != record.key and (other.noise, other.method.changed) == (record.noise, record.method.changed):
            what, cure = f"{record.method.name} with other presets or scoring", "give each its own folder"
        else:  # The two differ in nothing that the user would care about, such as the rounding error of a rate.
            continue
        warnings.warn(
            f"records of {what} are set aside in {folder.root / 'superseded'}. To report both, {cure}.",
            TjlcWarning,
            stacklevel=1,
        )


def _changed_dependencies(old: Record, new: Record) -> list[str]:
    """Return the names of the files, libraries and built-in methods that both runs used, but not in one version."""
    before, now = (record.depends.entries() if record.depends else {} for record in (old, new))
    return [entry.split(" ")[1] for entry, value in now.items() if before.get(entry, value) != value]


@dataclass(frozen=True)
class Job:
    """A run as it is sent to another process."""

    run: Run
    root: Path
    rerun: bool = False
    import_path: list[str] = field(default_factory=lambda: list(sys.path))

    @classmethod
    def of(cls, run: Run, threads: int, rerun: bool) -> "Job":
        """Pack a run. It gets `threads` threads, unless its config sets their number."""
        return cls(run.with_threads(run.config.threads or threads), run.folder.root.resolve(), rerun)

    def __call__(self, cases: Cases | None = None, *, wait: bool = True) -> Outcome:
        """Do the run. A worker passes the same `cases` for each of its runs.

        If another process is doing the run, wait for it. With `wait=False`, return an empty outcome at once.
        """
        sys.path += [entry for entry in self.import_path if entry not in sys.path]
        cases = cases or Cases(warn=False)
        with warnings.catch_warnings(record=True) as caught:
            while (outcome := attempt(self.run, cases, Folder(self.root), rerun=self.rerun)) == Outcome() and wait:
                time.sleep(1)
        return replace(outcome, warnings=tuple(str(warning.message) for warning in caught))
