"""`tjlc reproduce`: the runs of a target, then its tables and figures."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from omegaconf import OmegaConf

from tjlc.base.errors import TjlcError
from tjlc.cli import as_typed
from tjlc.cli.run import add_shared_arguments, carry_out, check_indices, checked_study, tuned_as_asked
from tjlc.datasets import catalog
from tjlc.experiments.config import compose, overrides, targets
from tjlc.experiments.config.schema import Config
from tjlc.experiments.store.folder import Folder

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
        description="Download the data and do the runs that a target still lacks, then write its tables and figures.\n"
        "It is safe to interrupt and repeat. If some data cannot be had, the rest is run and the exit status is 1.",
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
    check_indices(Folder(Path(configs[0].out).expanduser()), args)

    absent = absent_data(configs, download=not args.dry_run)
    ready = [config for config in configs if _dataset_of(config) not in absent]
    waiting = [config for config in configs if _dataset_of(config) in absent]
    try:
        status = 0
        if ready:
            print("Checking the data and the configs.", flush=True)
            study = checked_study(ready, args)
            status = carry_out(study, args, as_typed("reproduce", argv), reuse=args.reuse, link=args.link)
    finally:  # This comes last, where it has not scrolled away behind hundreds of runs.
        if waiting and args.dry_run:
            print(*(f"to do  {_title(config)}" for config in waiting), sep="\n")
            print(f"Runs that wait for data, and are not checked yet: {len(waiting)} of {len(configs)}.")
            print(*absent.values(), sep="\n")
        elif waiting:
            print(
                *(f"tjlc: {reason}" for reason in absent.values()),
                f"tjlc: Missing data: {', '.join(absent)}. Runs left out for that reason: {len(waiting)} of "
                f"{len(configs)}. The same command tries again, and keeps the finished runs.",
                sep="\n",
                file=sys.stderr,
            )
    return 1 if waiting and not args.dry_run else status


def _dataset_of(config: Config) -> str:
    """Return the name of the run's tensor in the catalogue, or nothing if the tensor is the user's own."""
    return str(config.dataset.name) if config.dataset.is_named else ""


def absent_data(configs: Sequence[Config], download: bool) -> dict[str, str]:
    """Return the datasets that are still absent after any download, each with what the user should be told of it."""
    from tjlc.datasets.fetch import fetch

    # Looking all names up first finds a misspelt one before any download.
    wanted = [catalog.entry(name) for name in dict.fromkeys(map(_dataset_of, configs)) if name]
    absent = {}
    for entry in wanted:
        try:
            if catalog.find(entry.name):
                continue
            if download:
                print(f"Fetching {entry.name} into {catalog.data_folder()}.", flush=True)
                fetch(entry.name, progress=sys.stderr.isatty())
            else:
                absent[entry.name] = f"Would fetch {entry.name} from {entry.urls[0]}"
        except TjlcError as error:
            absent[entry.name] = str(error)
    return absent


def _title(config: Config) -> str:
    """Name a run that has not been planned, because its data is absent."""
    title = f"{config.method.name} {config.dataset.name} {100 * config.missing_rate:.4g}% seed={config.seed}"
    return f"{title} ({config.variant})" if config.variant else title
