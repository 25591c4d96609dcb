"""`tjlc run`: one run or a sweep, from Hydra overrides."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from omegaconf import OmegaConf

from tjlc.errors import TjlcError
from tjlc.experiments.config import compose as config

_EXAMPLES = """examples:
  tjlc run method=tjlc dataset=balloons missing_rate=0.95 seed=0
  tjlc run -m method=tjlc,wstnn dataset=demo missing_rate=0.9,0.95 seed=0,1,2
  tjlc run -m method.nu=0.5,1,2.5 hydra/launcher=joblib
  tjlc run dataset=cube.mat mask.pattern=stripes missing_rate=0.5
  tjlc run --from outputs/paper/records/NAME.json"""


def add_shared_arguments(parser: argparse.ArgumentParser, default_out: str) -> None:
    parser.add_argument("overrides", nargs="*", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", metavar="DIR", help=f"the output folder (default: {default_out})")
    parser.add_argument("--config-dir", type=Path, metavar="DIR", help="your own method/, dataset/ or experiment/")
    parser.add_argument("--dry-run", action="store_true", help="check everything and list the runs, but do none")
    parser.add_argument("--no-report", action="store_true", help="leave the records only")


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

    from tjlc.experiments.run import hydra_plugins as launch
    from tjlc.experiments.run import plan
    from tjlc.experiments.run import queue as runner
    from tjlc.experiments.run import study as session
    from tjlc.experiments.run.case import Problems

    with config.composer(args.config_dir) as composer:
        stored = [] if args.record is None else composer.recall(args.record)
        words = config.normalize([*stored, *([f"out={args.out}"] if args.out else []), *args.overrides])
        own = [word for word in words if not word.lstrip("+").startswith("hydra")]
        hydra = {key: values[0] for key, values in config.choices([w for w in words if w not in own]).items()}
        settings = config.combinations(config.choices(own, search=hydra.get("hydra/sweeper") == "optuna"))
        composed = composer.compose(settings[0] | hydra) if args.multirun else None
        if not args.multirun and (hydra or len(settings) > 1):
            raise TjlcError("several values, or Hydra's own keys, make a sweep: add -m. A list is written [a,b].")
        if args.cfg:
            print(OmegaConf.to_yaml(composer.configs(settings[:1])[0]), end="")
            return 0

        problems = Problems()
        runs = plan.plan(composer.configs(settings), problems)
        folder = plan.folder_of(runs[0])
        if runs[0].config["export"] == "mask" and not args.dry_run:
            session.export_problems(runs, problems, folder)
            return 0
        if composed is not None and launch.is_search(composed):
            folder.read_all()
            left = runs
            print(f"{composed.hydra.sweeper.n_trials} trials, in {folder.root}")
        else:
            left = session.remaining(runs, folder, dry_run=args.dry_run)
        if args.dry_run:
            return 0
        if composed is not None and launch.uses_plugin(composed) and left:
            stems, failures = launch.launch(composer, words, composed, folder, args.config_dir)
        else:
            stems, failures = [run.stem for run in runs], runner.execute(left, problems, folder)
    return session.conclude(folder, stems, failures, report=not args.no_report)
