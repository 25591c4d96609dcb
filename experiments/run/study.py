"""A study is the runs of one command. List them, do those that are left, and tell how it went."""

import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from tjlc.errors import TjlcWarning
from tjlc.experiments.config.schema import Config
from tjlc.experiments.run import exchange, queue, workers
from tjlc.experiments.run.case import Cases
from tjlc.experiments.run.plan import Run, plan
from tjlc.experiments.run.queue import Failure
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record, digest


class Study:
    def __init__(self, configs: Iterable[Config], *, rerun: bool = False) -> None:
        """Check all the data and every config. Nothing is written."""
        self._cases, self.rerun = Cases(), rerun
        self.runs = plan(configs, self._cases)
        self.folder = self.runs[0].folder
        seeds = {run.config.seed for run in self.runs if run.config.mask.file and not run.config.noise}
        if len(seeds) > 1:
            warnings.warn(
                "with mask.file every seed has the same mask, so the seeds differ only in a method's random start.",
                TjlcWarning,
                stacklevel=1,
            )

    def remaining(self, *, dry_run: bool = False, reuse: Sequence[Path] = (), link: bool = False) -> list[Run]:
        """The runs still to do, after taking what other folders have. A dry run lists them and writes nothing."""
        self.folder.read_all()  # names damaged records, and refuses a newer format, before any work
        left = []
        for run in self.runs:
            done = not self.rerun and self._take(run, [self.folder, *map(Folder, reuse)], dry_run, link)
            if dry_run:
                print(f"{'done ' if done else 'to do'}  {run.title}")
            if not done:
                left.append(run)
        count = "1 run" if len(self.runs) == 1 else f"{len(self.runs)} runs"
        print(f"{count}: {len(self.runs) - len(left)} done, {len(left)} to do, in {self.folder.root}", flush=True)
        return left

    def _take(self, run: Run, folders: Sequence[Folder], dry_run: bool, link: bool) -> bool:
        """Whether one of the folders has finished the run. If so, its record comes to stand in ours."""
        for source in folders:
            if (record := run.finished_in(source)) is not None:
                if not dry_run:
                    if source != self.folder:
                        self.folder.take_from(source, record, link=link)
                    queue.make_current(record, self.folder)
                return True
        return False

    def do(self, runs: Sequence[Run], jobs: int | None = 1) -> list[Failure]:
        """`jobs` is the number of processes; None for as many as the cores and the memory allow."""
        if (count := workers.how_many(runs, jobs)) > 1:
            print(f"{count} at a time.", flush=True)
            return workers.work_through(runs, self.folder, count, rerun=self.rerun)
        return queue.work_through(runs, self._cases, self.folder, rerun=self.rerun)

    def records(self) -> list[Record]:
        return [record for run in self.runs if (record := self.folder.find(run.head)) is not None]

    def export_cases(self) -> None:
        """Write each case once, for a method that runs elsewhere."""
        by_case = {}
        for run in self.runs:
            head = run.head
            content = digest([head.dataset.sha256, head.dataset.data_range, head.mask.sha256, head.noise, head.seed])
            by_case[exchange.export_name(head), content] = run
        counts = Counter(name for name, _ in by_case)
        for (name, content), run in by_case.items():
            path = self.folder.export_path(name if counts[name] == 1 else f"{name}-{content[:6]}")
            exchange.export_case(path, self._cases.build(run.config))
            print(f"wrote {path} for {run.head.dataset.name}")


def describe_failures(failures: Sequence[Failure]) -> str:
    """Each distinct traceback through the user's code, then a line for each run that failed."""
    lines = []
    for place, reason in dict.fromkeys((failure.place, failure.reason) for failure in failures if failure.place):
        lines += ["Your code raised an error, last call last:", place, reason, ""]
    lines.append(f"{len(failures)} failed, and will be tried again by the same command:")
    lines += [f"  {failure.title}: {failure.reason}" for failure in failures]
    return "\n".join(lines)


def conclude(
    folder: Folder, finished: Sequence[Record], failures: Sequence[Failure], command: str, *, report: bool
) -> int:
    """Print the results, write the report, list the failures. Returns the exit status."""
    try:
        if finished and report:
            from tjlc.experiments.report import overview, write_report

            print(overview(finished), flush=True)
            print(write_report(folder, folder.root, command))
    finally:
        if failures:
            print(f"tjlc: {describe_failures(failures)}", file=sys.stderr)
    return 1 if failures else 0
