"""`tjlc run`: one run or a sweep, from Hydra overrides."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from omegaconf import OmegaConf

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.cli import as_typed
from tjlc.experiments.config import compose, overrides
from tjlc.experiments.config.overrides import key_of

if TYPE_CHECKING:
    from tjlc.experiments.launch.outcome import Failure
    from tjlc.experiments.store.folder import Folder
    from tjlc.experiments.store.records import Record

_EXAMPLES = """examples:
  tjlc run method=tjlc dataset=balloons missing_rate=0.95 seed=0
  tjlc run -m method=tjlc,wstnn dataset=demo missing_rate=0.9,0.95 seed=0,1,2
  tjlc run -m method=tjlc,mine.py:fill 'dataset=mats/*.mat' missing_rate=0.90..0.99
  tjlc run -m method.nu=0.5,1,2.5 hydra/launcher=joblib
  tjlc run dataset=cube.mat mask.pattern=stripes missing_rate=0.5
  tjlc run --from outputs/paper/records/NAME.json"""


def add_shared_arguments(parser: argparse.ArgumentParser, default_out: str) -> None:
    parser.add_argument("overrides", nargs="*", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", metavar="DIR", help=f"the output folder (default: {default_out})")
    parser.add_argument("--config-dir", type=Path, metavar="DIR", help="your method/, dataset/, suite/, experiment/")
    parser.add_argument("--dry-run", action="store_true", help="check everything and list the runs, but do none")
    parser.add_argument("--no-report", action="store_true", help="leave the records only")
    parser.add_argument("--rerun", action="store_true", help="repeat finished runs too, and replace their records")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--in-process", action="store_true", help="start no worker, so that a debugger can follow")
    where.add_argument("--jobs", type=_count, metavar="N", help="runs at a time (default: by cores and memory)")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"it must be a whole number, 1 or more, not {text!r}")
    return int(text)


def warn_of_idle_keys(typed: Sequence[str]) -> None:
    keys = {key_of(word) for word in typed if not word.endswith("=null")}
    if keys & {"mask.file", "mask.key"}:
        for key in sorted(keys & {"missing_rate", "mask.pattern"}):
            warnings.warn(f"{key} has no effect, because the mask comes from a file.", TjlcWarning, stacklevel=1)


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tjlc run",
        description="Hide entries of a complete tensor, recover them, and score the result. Finished runs are kept.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_shared_arguments(parser, "outputs/run")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over every key=a,b,c")
    parser.add_argument("--from", dest="record", type=Path, metavar="RECORD", help="start from a record's config")
    parser.add_argument("--cfg", action="store_true", help="print the config and stop")
    args = parser.parse_intermixed_args(argv)

    from tjlc.experiments.launch import hydra_plugins
    from tjlc.experiments.launch.study import Study

    with compose.composer(args.config_dir) as composer:
        stored = [] if args.record is None else composer.recall(args.record, args.overrides)
        words = composer.words([*stored, *([f"out={args.out}"] if args.out else []), *args.overrides])
        own = [word for word in words if not key_of(word).startswith("hydra")]
        hydra = {key: values[0] for key, values in overrides.choices([w for w in words if w not in own]).items()}
        options = overrides.choices(own, search=hydra.get("hydra/sweeper") == "optuna")
        settings = overrides.combinations(options)
        composed = composer.compose(settings[0] | hydra) if args.multirun else None
        is_sweep = any(len(values) > 1 for key, values in options.items() if key != "dataset")
        if not args.multirun and (hydra or is_sweep):
            raise TjlcError("several values, or Hydra's own keys, make a sweep: add -m. A list is written [a,b].")
        if args.cfg:
            print(OmegaConf.to_yaml(composer.plain_configs(settings[:1])[0]), end="")
            return 0

        study = Study(composer.configs(settings), rerun=args.rerun)
        warn_of_idle_keys(args.overrides)
        if study.runs[0].config.export == "mask" and not args.dry_run:
            study.export_cases()
            return 0
        if composed is not None and hydra_plugins.is_search(composed):
            study.folder.read_all()
            left = study.runs
            print(f"{composed.hydra.sweeper.n_trials} trials, in {study.folder.root}")
        else:
            left = study.remaining(dry_run=args.dry_run)
        if args.dry_run:
            return 0
        if composed is None or not hydra_plugins.uses_plugin(composed) or not left:
            failures = study.do(left, args.jobs, in_process=args.in_process)
            finished = study.records()
        elif args.jobs or args.in_process:
            flag = "--jobs" if args.jobs else "--in-process"
            raise TjlcError(f"{flag} is for runs without Hydra's plug-ins. Give the launcher's own setting instead.")
        elif launcher := hydra_plugins.submitit_settings(composed, study.folder):
            failures = study.do(left, slurm=launcher)
            finished = study.records()
        else:
            finished, failures = hydra_plugins.hand_over(
                composer, words, composed, study.folder, args.config_dir, args.rerun
            )
    return conclude(study.folder, finished, failures, as_typed("run", argv), report=not args.no_report)


def conclude(
    folder: "Folder", finished: Sequence["Record"], failures: Sequence["Failure"], command: str, *, report: bool
) -> int:
    """Print the results, write the report, and list the failures. Return the exit status."""
    from tjlc.experiments.launch.study import describe_failures

    try:
        if finished and report:
            from tjlc.experiments.report import overview, write_report

            print(overview(finished), flush=True)
            print(write_report(folder, folder.root, command))
    finally:
        if failures:
            print(f"tjlc: {describe_failures(failures)}", file=sys.stderr)
    return 1 if failures else 0
