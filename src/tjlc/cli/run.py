"""`tjlc run`: one run or a sweep, from Hydra overrides."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import DictConfig, OmegaConf

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.cli import as_typed, choosing
from tjlc.experiments.config import compose, overrides
from tjlc.experiments.config.overrides import key_of
from tjlc.experiments.config.schema import Config
from tjlc.experiments.store import records
from tjlc.experiments.store.folder import Folder

if TYPE_CHECKING:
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
    from tjlc.experiments.tuning.applying import with_tuned_presets

    typed = [key_of(word).removeprefix("method.") for word in args.overrides if key_of(word).startswith("method.")]
    return configs if args.tuned is None else with_tuned_presets(configs, args.tuned, typed)


def check_indices(folder: Folder, args: argparse.Namespace) -> None:
    """Refuse an unknown index before any run is solved."""
    from tjlc.experiments.review.rescoring import Rescorer

    if args.indices:
        Rescorer(folder, args.indices)


def positive_count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"it must be a whole number, 1 or more, not {text!r}")
    return int(text)


def _warn_of_idle_keys(typed: Sequence[str]) -> None:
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

    from tjlc.experiments.review.repeating import recalled

    command = as_typed("run", argv)
    with compose.composer(args.config_dir) as composer:
        for path in args.sources:
            if not path.exists():
                raise TjlcError(f"{path} does not exist. Name an output folder, or one of the files in its records/.")
        restores = "keep_estimates=true" in args.overrides and not (args.multirun or args.cfg)
        if args.sources and (args.sources[0].is_dir() or len(args.sources) > 1 or restores):
            return _repeat_study(composer, args, command)
        stored = recalled(composer, args.sources[0], args.overrides) if args.sources else []
        words = composer.words([*stored, *([f"out={args.out}"] if args.out else []), *args.overrides])
        own = [word for word in words if not key_of(word).startswith("hydra")]
        hydra = {key: values[0] for key, values in overrides.choices([w for w in words if w not in own]).items()}
        composed = None
        if args.multirun and (hydra or args.config_dir):
            first = {key: values[0] for key, values in overrides.choices(own, search=True).items()}
            composed = composer.compose(first | hydra)
        is_search = composed is not None and "optuna" in composed.hydra.sweeper._target_
        options = overrides.choices(own, search=is_search)
        settings = overrides.combinations(options)
        if not args.multirun and (hydra or any(len(values) > 1 for key, values in options.items() if key != "dataset")):
            raise TjlcError("several values, or Hydra's own keys, make a sweep: add -m. A list is written [a,b].")
        if args.cfg:
            print(OmegaConf.to_yaml(composer.plain_configs(settings[:1])[0]), end="")
            return 0

        study = checked_study(tuned_as_asked(composer.configs(settings), args), args)
        launching = _launching(args, composed, study.folder)
        if not is_search or args.dry_run or study.runs[0].config.export == "mask":
            return carry_out(study, args, command, launching)
        from tjlc.experiments.tuning.sweeper import Sweep

        sweep = Sweep(composer, words, lambda configs: tuned_as_asked(configs, args))
        return conclude(study.folder, *sweep.run(study, args.indices, launching), command, args)


def _launching(args: argparse.Namespace, composed: DictConfig | None, folder: Folder) -> dict[str, Any]:
    """Return the arguments of `Study.do` that say where the runs are done."""
    from tjlc.experiments.launch.hydra_plugins import launcher_settings

    settings = {} if composed is None else launcher_settings(composed, folder)
    if settings and (args.jobs or args.in_process):
        flag = "--jobs" if args.jobs else "--in-process"
        raise TjlcError(f"{flag} is for runs without Hydra's launchers. Give the launcher's own setting instead.")
    return settings or {"jobs": args.jobs, "in_process": args.in_process}


def _repeat_study(composer: compose.Composer, args: argparse.Namespace, command: str) -> int:
    from tjlc.experiments.review.repeating import differences, repeats

    if args.cfg or args.tuned or any(key_of(word).startswith("hydra") for word in args.overrides):
        raise TjlcError(
            "--from FOLDER repeats the stored runs as they were. Leave out --cfg, --tuned and Hydra's keys."
        )
    typed = ["out=outputs/again", *([f"out={args.out}"] if args.out else []), *args.overrides]
    found, failures = repeats(composer, args.sources, typed)
    status = carry_out(checked_study([repeat.run.config for repeat in found], args), args, command, failures=failures)
    if not args.dry_run:
        print(differences(found))
    return status


def checked_study(configs: Sequence[Config], args: argparse.Namespace) -> "Study":
    """Return the study of these configs, having checked the command's other arguments too."""
    from tjlc.experiments.launch.study import Study

    study = Study(configs, rerun=args.rerun, report=not args.no_report)
    check_indices(study.folder, args)
    _warn_of_idle_keys(args.overrides)
    return study


def carry_out(
    study: "Study",
    args: argparse.Namespace,
    command: str,
    launching: dict[str, Any] | None = None,
    failures: Sequence["Failure"] = (),
    **reusing: Any,
) -> int:
    """Do what is left of a study, and conclude. `failures` are those of runs that could not even be planned."""
    if study.runs[0].config.export == "mask" and not args.dry_run:
        study.export_cases()
        return 0
    left = study.remaining(dry_run=args.dry_run, **reusing)
    if args.dry_run:
        return conclude(study.folder, [], failures, command, args)
    failures = [*failures, *study.do(left, **(launching or _launching(args, None, study.folder)))]
    return conclude(study.folder, study.records(), failures, command, args)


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
            from tjlc.experiments.review.rescoring import Rescorer

            rescorer = Rescorer(folder, args.indices)
            runs = rescorer.runs()
            print(overview(rescorer.frame(finished), runs), flush=True)
            print(write_report(folder, folder.root, command, runs))
    finally:
        if failures:
            print(f"tjlc: {describe_failures(failures)}", file=sys.stderr)
    return 1 if failures else 0
