"""A study is the runs of one command. It lists them, and does those that are left."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from tjlc.base.errors import TjlcWarning
from tjlc.base.user_code.loading import Loader, split_target
from tjlc.base.user_code.named_files import has_folder, texts_of
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.config.schema import Config
from tjlc.experiments.launch.job import make_current
from tjlc.experiments.launch.loop import Launcher, ThisProcess, launch
from tjlc.experiments.launch.outcome import Failure
from tjlc.experiments.launch.slurm import Slurm
from tjlc.experiments.launch.workers import Workers, how_many
from tjlc.experiments.run import exchange, keeping
from tjlc.experiments.run.plan import Run, plan
from tjlc.experiments.store import inputs, ownership
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record
from tjlc.methods.core.presets import describe_guess, kind_from_shape


class Study:
    """The checked runs of one command, and their folder."""

    def __init__(
        self,
        configs: Iterable[Config],
        *,
        rerun: bool = False,
        report: bool = False,
        cases: Cases | None = None,
        loader: Loader | None = None,
    ) -> None:
        """Check all the data and every config, and that no file of the user's is in the way. Nothing is written.

        With `report`, that holds for the files of a report too.
        """
        self._cases, self.rerun = cases or Cases(), rerun
        self.runs = plan(configs, self._cases, loader)
        self.folder = self.runs[0].folder
        ownership.check(self.folder.root, report=report and self.runs[0].config.export != "mask")
        seeds = {
            run.config.seed
            for run in self.runs
            if run.config.mask.file and not (run.config.noise or run.config.outliers)
        }
        if len(seeds) > 1:
            warnings.warn(
                "with mask.file every seed has the same mask, so the seeds differ only in a method's random start.",
                TjlcWarning,
                stacklevel=1,
            )

    def remaining(self, *, dry_run: bool = False, reuse: Sequence[Path] = (), link: bool = False) -> list[Run]:
        """Return the runs still to do, after taking those that `reuse` has. A dry run lists them and writes nothing."""
        self.folder.read_all()  # This names damaged records, and refuses a newer format, before any work.
        names = {run.head.request: run.config.variant for run in self.runs if run.config.variant}
        if names and not dry_run:
            self.folder.name_variants(names)
        if not dry_run:
            self.remember_inputs()
        left = []
        for run in self.runs:
            done = not self.rerun and self._take(run, [self.folder, *map(Folder, reuse)], dry_run, link)
            if dry_run:
                print(f"{'done ' if done else 'to do'}  {run.title}")
            if not done:
                left.append(run)
        count = "1 run" if len(self.runs) == 1 else f"{len(self.runs)} runs"
        print(f"{count}: {len(self.runs) - len(left)} done, {len(left)} to do, in {self.folder.root}", flush=True)
        if reported := dict.fromkeys(run.head.dataset.name for run in self.runs if run.head.is_on_tuning_data):
            message = (
                f"the methods were tuned on {', '.join(reported)}, so results there flatter them. Tune on other data."
            )
            warnings.warn(message, TjlcWarning, stacklevel=1)
        for advice in filter(None, (*_guessed_kinds(self.runs), keeping.forecast(left, self.folder))):
            print(advice, flush=True)
        return left

    def unfinished(self) -> list[Run]:
        """Return the runs still to do, without a word to the user."""
        self.remember_inputs()
        return [run for run in self.runs if self.rerun or not self._take(run, [self.folder], False, False)]

    def remember_inputs(self) -> None:
        """Note in the folder where the runs' files are, so that later commands can find them."""
        named = {file for run in self.runs for file in run.config.files().values()}
        named |= {text for run in self.runs for text in texts_of(run.config.method.parameters) if has_folder(text)}
        paths = (Path(split_target(file)[0]).expanduser() for file in named)
        inputs.remember(self.folder, filter(Path.exists, paths))

    def _take(self, run: Run, folders: Sequence[Folder], dry_run: bool, link: bool) -> bool:
        """Return whether one of the folders has finished the run. If so, its record becomes the current one in ours."""
        for source in folders:
            if (record := run.finished_in(source)) is not None:
                if not dry_run:
                    if source != self.folder:
                        self.folder.take_from(source, record, link=link)
                        if source.estimate_path(record.stem).exists() and keeping.is_kept(run, self.folder):
                            self.folder.take_estimate_from(source, record)
                    if keeping.lacks_slices(run, record, self.folder):
                        keeping.renew_slices(run, record, self._cases, self.folder)
                    make_current(record, self.folder)
                return True
        return False

    def do(
        self,
        runs: Sequence[Run],
        jobs: int | None = None,
        slurm: dict[str, Any] | None = None,
        in_process: bool = False,
        threads: int | None = None,
    ) -> list[Failure]:
        """Do the runs, and return the failures.

        `jobs` is the number of runs at a time, or None for as many as the cores and the memory allow. A user's method
        runs in a worker, where a crash ends only its own run, unless `in_process` keeps every run here. With the
        settings of a submitit launcher in `slurm`, the runs are submitted instead. `threads` replaces the runs' own.
        """
        runs = [run.with_threads(threads) for run in runs] if threads else runs
        launcher: Launcher = ThisProcess(self._cases, self.folder, rerun=self.rerun)
        count = how_many(runs, jobs)
        if slurm is not None and runs:
            launcher = Slurm(len(runs), slurm, rerun=self.rerun)
        elif not in_process and (count > 1 or any(run.code for run in runs)):
            launcher = Workers(count, rerun=self.rerun)
            if count > 1:
                print(f"{count} at a time.", flush=True)
        return launch(runs, self.folder, launcher)

    def records(self) -> list[Record]:
        """Return the records of those runs that are finished."""
        return [record for run in self.runs if (record := run.record_in(self.folder)) is not None]

    def export_cases(self) -> None:
        """Write each case once, for a method that runs elsewhere."""
        by_case = {exchange.export_names(run.config, self._cases.describe(run.config)): run for run in self.runs}
        counts = Counter(short for short, _ in by_case)
        for (short, long), run in by_case.items():
            path = self.folder.export_path(short if counts[short] == 1 else long)
            exchange.export_case(path, self._cases.build(run.config))
            print(f"wrote {path} for {run.head.dataset.name}")


def _guessed_kinds(runs: Sequence[Run]) -> list[str]:
    """Say which data has no `dataset.kind`, and gets presets by its shape."""
    names: dict[str, dict[str, None]] = {}
    for dataset in (run.head.dataset for run in runs if run.head.method.presets and not run.head.dataset.kind):
        if kind := kind_from_shape(tuple(dataset.shape)):
            names.setdefault(kind, {})[dataset.name] = None
    return [
        f"{next(iter(found))}{f' (like {len(found) - 1} more)' * (len(found) > 1)} {describe_guess(kind)}. "
        "To change that, set dataset.kind."
        for kind, found in names.items()
    ]


def describe_failures(failures: Sequence[Failure]) -> str:
    """Give each distinct traceback through the user's code, and then a line for each run that failed."""
    lines = []
    for traceback, reason in dict.fromkeys((each.traceback, each.reason) for each in failures if each.traceback):
        lines += ["Your code raised an error, last call last:", traceback, reason, ""]
    lines.append(f"{len(failures)} failed, and will be tried again by the same command:")
    lines += [f"  {failure.title}: {failure.reason}" for failure in failures]
    return "\n".join(lines)
