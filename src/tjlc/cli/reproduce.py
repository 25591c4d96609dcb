"""`tjlc reproduce`: the runs of a target, then its tables and figures."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from omegaconf import OmegaConf

from tjlc.base.errors import TjlcError
from tjlc.cli import as_typed
from tjlc.cli.run import add_shared_arguments, check_indices, conclude, tuned_as_asked, warn_of_idle_keys
from tjlc.experiments.config import compose, overrides, targets

_EXAMPLES = """
overrides:
  method=tjlc,wstnn dataset=clay missing_rate=0.95   narrow the target
  seed=0,1,2                                         mean and standard deviation over masks
  threads=1, precision=double, method.max_iter=50    as for `tjlc run`"""


def main(argv: Sequence[str]) -> int:
    shipped = sorted((compose.CONF / "experiment").glob("*.yaml"))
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
    parser.add_argument("--link", action="store_true", help="with --reuse: name those runs in links.txt, and copy none")
    args = parser.parse_intermixed_args(argv)

    from tjlc.experiments.launch.study import Study
    from tjlc.experiments.store.folder import Folder

    if args.link and not args.reuse:
        raise TjlcError("--link needs --reuse DIR, the folder to link to.")
    for root in args.reuse:
        if not Folder(root).holds_records:
            raise TjlcError(f"--reuse {root} has no records/ folder. Name the output folder of an earlier command.")

    with compose.composer(args.config_dir) as composer:
        out = args.out or f"outputs/{composer.experiment(args.target).get('folder', args.target)}"
        asked = overrides.choices(composer.words([f"out={out}", *args.overrides]))
        if any(key.lstrip("+").startswith("hydra") for key in asked):
            raise TjlcError("Hydra's plug-ins belong to `tjlc run -m`. To reproduce in parallel, use --jobs.")
        configs = tuned_as_asked(targets.configs(composer, args.target, asked), args)
    print("Checking the data and the configs.", flush=True)
    study = Study(configs, rerun=args.rerun)
    check_indices(study.folder, args)
    warn_of_idle_keys(args.overrides)
    if study.runs[0].config.export == "mask" and not args.dry_run:
        study.export_cases()
        return 0
    left = study.remaining(dry_run=args.dry_run, reuse=args.reuse, link=args.link)
    if args.dry_run:
        return 0
    failures = study.do(left, args.jobs, in_process=args.in_process)
    return conclude(study.folder, study.records(), failures, as_typed("reproduce", argv), args)
