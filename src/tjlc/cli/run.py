"""`tjlc run`: one run or a sweep, from Hydra overrides."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from omegaconf import DictConfig, OmegaConf

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.cli import as_typed, choosing
from tjlc.experiments.config import compose, overrides
from tjlc.experiments.config.overrides import key_of
from tjlc.experiments.config.schema import Config
from tjlc.experiments.store import records
from tjlc.experiments.store.folder import Folder

if TYPE_CHECKING:
    from tjlc.experiments.launch.hydra_plugins import Objective
    from tjlc.experiments.launch.outcome import Failure
    from tjlc.experiments.launch.study import Study

_EXAMPLES = """examples:
  tjlc run method=tjlc dataset=balloons missing_rate=0.95 seed=0
  tjlc run -m method=tjlc,wstnn dataset=demo missing_rate=0.9,0.95 seed=0,1,2
  tjlc run -m method=tjlc,mine.py:fill 'dataset=mats/*.mat' missing_rate=0.90..0.99
  tjlc run -m method.nu=0.5,1,2.5 hydra/launcher=joblib
  tjlc run dataset=cube.mat mask.pattern=stripes missing_rate=0.5
  tjlc run --from outputs/paper/records/NAME.json
  tjlc run --from study --out again"""


def add_launch_arguments(parser: argparse.ArgumentParser, default_out: str) -> None:
    """Add the arguments of every command that does runs."""
    parser.add_argument("overrides", nargs="*", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", metavar="DIR", help=f"the output folder (default: {default_out})")
    parser.add_argument("--config-dir", type=Path, metavar="DIR", help="your method/, dataset/, suite/, experiment/")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=positive_count, metavar="N", help="runs at a time (default: by cores and memory)")
    where.add_argument("--in-process", action="store_true", help="start no worker, so that a debugger can follow")


def add_shared_arguments(parser: argparse.ArgumentParser, default_out: str) -> None:
    """Add the arguments that `run` and `reproduce` share."""
    add_launch_arguments(parser, default_out)
    parser.add_argument("--tuned", type=Path, metavar="DIR", help="apply the presets that `tjlc tune` wrote there")
    choosing.add_report_indices(parser)
    parser.add_argument("--dry-run", action="store_true", help="check everything and list the runs, but do none")
    parser.add_argument("--no-report", action="store_true", help="leave the records only")
    parser.add_argument("--rerun", action="store_true", help="repeat finished runs too, and replace their records")


def tuned_as_asked(configs: list[Config], args: argparse.Namespace) -> list[Config]:
    """Apply the presets of `--tuned`, if it is given."""
    from tjlc.experiments.tuning import with_tuned_presets

    typed = [key_of(word).removeprefix("method.") for word in args.overrides if key_of(word).startswith("method.")]
    return configs if args.tuned is None else with_tuned_presets(configs, args.tuned, typed)


def check_indices(folder: Folder, args: argparse.Namespace) -> None:
    """Refuse an unknown index before any run is solved."""
    from tjlc.experiments.rescoring import Rescorer

    if args.indices:
        Rescorer(folder, args.indices)


def positive_count(text: str) -> int:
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
    parser.add_argument(
        "--from",
        dest="sources",
        type=Path,
        action="append",
        default=[],
        metavar="PATH",
        help="repeat a record, or a folder's runs; it may be given several times",
    )
    parser.add_argument("--cfg", action="store_true", help="print the config and stop")
    args = parser.parse_intermixed_args(argv)

    from tjlc.experiments.launch import hydra_plugins
    from tjlc.experiments.launch.study import Study
    from tjlc.experiments.repeating import recalled

    with compose.composer(args.config_dir) as composer:
        for path in args.sources:
            if not path.exists():
                raise TjlcError(f"{path} does not exist. Name an output folder, or one of the files in its records/.")
        restores = "keep_estimates=true" in args.overrides and not (args.multirun or args.cfg)
        if args.sources and (args.sources[0].is_dir() or len(args.sources) > 1 or restores):
            return _repeat_study(composer, args, as_typed("run", argv))
        stored = recalled(composer, args.sources[0], args.overrides) if args.sources else []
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

        study = Study(tuned_as_asked(composer.configs(settings), args), rerun=args.rerun, report=not args.no_report)
        check_indices(study.folder, args)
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
        elif shares := hydra_plugins.joblib_shares(composed):
            failures = study.do([run.with_threads(shares[1]) for run in left], shares[0])
            finished = study.records()
        elif args.tuned:
            raise TjlcError("--tuned does not reach the trials of Hydra's sweepers. To search, use `tjlc tune`.")
        else:
            finished, failures = hydra_plugins.hand_over(
                composer, words, composed, study.folder, args.config_dir, args.rerun, _objective(study, composed, args)
            )
    return conclude(study.folder, finished, failures, as_typed("run", argv), args)


def _objective(study: "Study", composed: DictConfig, args: argparse.Namespace) -> "Objective | None":
    """Return what Hydra's Optuna sweeper is to optimise, or None if the sweep is no search."""
    from tjlc.experiments.launch.hydra_plugins import is_search
    from tjlc.experiments.rescoring import SearchObjective

    if not is_search(composed):
        return None
    study.remember_inputs()
    return SearchObjective.of(study.folder, args.indices, study.runs[0].head.dataset.kind)


def _repeat_study(composer: compose.Composer, args: argparse.Namespace, command: str) -> int:
    from tjlc.experiments.launch.study import Study
    from tjlc.experiments.repeating import differences, repeats

    if args.cfg or args.tuned or any(key_of(word).startswith("hydra") for word in args.overrides):
        raise TjlcError(
            "--from FOLDER repeats the stored runs as they were. Leave out --cfg, --tuned and Hydra's keys."
        )
    typed = ["out=outputs/again", *([f"out={args.out}"] if args.out else []), *args.overrides]
    found, failures = repeats(composer, args.sources, typed)
    study = Study([repeat.run.config for repeat in found], rerun=args.rerun, report=not args.no_report)
    check_indices(study.folder, args)
    left = study.remaining(dry_run=args.dry_run)
    if args.dry_run:
        return conclude(study.folder, [], failures, command, args)
    failures += study.do(left, args.jobs, in_process=args.in_process)
    status = conclude(study.folder, study.records(), failures, command, args)
    print(differences(found))
    return status


def conclude(
    folder: Folder,
    finished: Sequence[records.Record],
    failures: Sequence["Failure"],
    command: str,
    args: argparse.Namespace,
) -> int:
    """Print the results, write the report, and list the failures. Return the exit status."""
    from tjlc.experiments.launch.study import describe_failures

    try:
        if finished and not args.no_report:
            from tjlc.experiments.report import overview, write_report
            from tjlc.experiments.rescoring import Rescorer

            rescorer = Rescorer(folder, args.indices)
            runs = rescorer.runs()
            print(overview(rescorer.frame(finished)), flush=True)
            print(write_report(folder, folder.root, command, runs))
    finally:
        if failures:
            print(f"tjlc: {describe_failures(failures)}", file=sys.stderr)
    return 1 if failures else 0
