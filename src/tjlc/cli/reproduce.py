"""`tjlc reproduce`: the runs of a target, then its tables and figures."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from omegaconf import OmegaConf

from tjlc.cli.run import add_shared_arguments
from tjlc.errors import TjlcError
from tjlc.experiments.config import compose as config
from tjlc.experiments.config import targets

_EXAMPLES = """
overrides:
  method=tjlc,wstnn dataset=clay missing_rate=0.95   narrow the target
  seed=0,1,2                                         mean and standard deviation over masks
  threads=1, precision=double, method.max_iter=50    as for `tjlc run`"""


def main(argv: Sequence[str]) -> int:
    shipped = sorted((config.CONF / "experiment").glob("*.yaml"))
    about = [f"  {path.stem:<13} {OmegaConf.select(OmegaConf.load(path), 'about')}" for path in shipped]
    parser = argparse.ArgumentParser(
        prog="tjlc reproduce",
        description="Run what a target still lacks, then write its tables and figures. Safe to interrupt and repeat.",
        epilog="\n".join(["targets:", *about, _EXAMPLES]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("target", metavar="TARGET")
    add_shared_arguments(parser, "outputs/paper for the paper and its parts, else outputs/TARGET")
    parser.add_argument(
        "--reuse", type=Path, action="append", default=[], metavar="DIR", help="copy in finished runs from this folder"
    )
    args = parser.parse_intermixed_args(argv)
    for root in args.reuse:
        if not (root / "records").is_dir():
            raise TjlcError(f"--reuse {root} has no records/ folder. Name the output folder of an earlier command.")

    from tjlc.experiments.run import plan
    from tjlc.experiments.run import queue as runner
    from tjlc.experiments.run import study as session
    from tjlc.experiments.run.case import Problems

    with config.composer(args.config_dir) as composer:
        out = args.out or f"outputs/{composer.experiment(args.target).get('folder', args.target)}"
        asked = config.choices(config.normalize([f"out={out}", *args.overrides]))
        if any(key.lstrip("+").startswith("hydra") for key in asked):
            raise TjlcError(
                "Hydra's plug-ins belong to `tjlc run -m`. To reproduce in parallel, start this command several "
                "times with threads=1: the processes share out the runs."
            )
        configs = targets.configs(composer, args.target, asked)
    print("Checking the data and the configs.", flush=True)
    problems = Problems()
    runs = plan.plan(configs, problems)
    folder = plan.folder_of(runs[0])
    if runs[0].config["export"] == "mask" and not args.dry_run:
        session.export_problems(runs, problems, folder)
        return 0
    left = session.remaining(runs, folder, dry_run=args.dry_run, reuse=args.reuse)
    if args.dry_run:
        return 0
    failures = runner.execute(left, problems, folder)
    return session.conclude(folder, [run.stem for run in runs], failures, report=not args.no_report)
