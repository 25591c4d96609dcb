"""What `tjlc run` and `tjlc reproduce` do with their checked runs: list them, do them, and tell how it went."""

import sys
from collections.abc import Sequence
from pathlib import Path

from tjlc.experiments.run import exchange
from tjlc.experiments.run.case import Problems
from tjlc.experiments.run.plan import Run
from tjlc.experiments.store import records
from tjlc.experiments.store.folder import Folder


def remaining(runs: Sequence[Run], folder: Folder, *, dry_run: bool, reuse: Sequence[Path] = ()) -> list[Run]:
    """The runs still to do, after taking what other folders have. A dry run lists them and writes nothing."""
    folder.read_all()  # names damaged records, and refuses a newer format, before any work
    left = []
    for run in runs:
        done = run.is_done(folder)
        source = None if done else next((Folder(root) for root in reuse if Folder(root).find(run.stem)), None)
        if source is not None and not dry_run:
            folder.copy_from(source, run.stem)
        done = done or (source is not None and run.config["export"] is None)
        if dry_run:
            print(f"{'done ' if done else 'to do'}  {run.title}")
        elif done:
            folder.make_current(run.stem)
        if not done:
            left.append(run)
    count = f"{len(runs)} run{'s' * (len(runs) != 1)}"
    print(f"{count}: {len(runs) - len(left)} done, {len(left)} to do, in {folder.root}", flush=True)
    return left


def export_problems(runs: Sequence[Run], problems: Problems, folder: Folder) -> None:
    """Write each problem once, for a method that runs elsewhere."""
    paths: dict[Path, Run] = {}
    for run in runs:
        head = run.head
        pattern = head["mask"]["pattern"]
        name = records.problem_stem(head) + f"-{pattern}" * (pattern != "entries")
        name += f"-noise{head['noise']:g}" * bool(head["noise"])
        name += f"-{'x'.join(map(str, head['dataset']['shape']))}" * bool(head["dataset"]["crop"])
        paths[folder.export_path(name)] = run
    for path, run in paths.items():
        problem = problems.build(run.config)
        exchange.export(path, observed=problem.observed(), mask=problem.mask, truth=problem.truth)
        print(f"wrote {path}")


def conclude(folder: Folder, stems: Sequence[str], failures: Sequence[str], *, report: bool) -> int:
    """Print the results, write the report, list the failures. Returns the exit status."""
    finished = [record for stem in stems if (record := folder.find(stem)) is not None]
    try:
        if finished and report:
            from tjlc.experiments.report import overview, write_report

            print(overview(finished), flush=True)
            print(write_report(folder, folder.root))
    finally:
        if failures:
            print(f"tjlc: {len(failures)} failed, and will be tried again by the same command:", file=sys.stderr)
            for failure in failures:
                print(f"  {failure}", file=sys.stderr)
    return 1 if failures else 0
