"""`tjlc data`: list, fetch and verify the paper's data."""

import argparse
import sys
from pathlib import Path

from tjlc import TjlcError
from tjlc.datasets import PAPER_DATASETS, catalog
from tjlc.datasets.verify import verify


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tjlc data",
        description="List, fetch and verify the paper's data. TJLC_DATA names its folder (default: your cache).",
    )
    parser.add_argument("action", nargs="?", default="list", choices=ACTIONS, help="default: list")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="or a suite (default: the paper's 11, and any present)"
    )
    parser.add_argument("--all", action="store_true", help="take every known dataset")
    args = parser.parse_intermixed_args(argv)
    in_data_folder = [name for name, entry in catalog.entries().items() if not entry.bundled]
    others = in_data_folder if args.all else []
    present = [] if args.action == "fetch" else filter(catalog.find, in_data_folder)
    # Looking all names up first finds a misspelt one before any download.
    named = [member for name in args.names for member in catalog.SUITES.get(name, [name])]
    sources = {name: catalog.find(name) for name in named or [*PAPER_DATASETS, *present, *others]}
    if args.action == "verify":
        sources = {name: catalog.locate(name) for name in sources if args.names or sources[name]}
    return ACTIONS[args.action](sources)


def _list(sources: dict[str, catalog.LocalFile | None]) -> int:
    print(f"Data folder: {catalog.data_folder()}")
    width = max(map(len, sources))
    for name, source in sources.items():
        about = catalog.entry(name)
        shape = "x".join(map(str, about.shape))
        print(f"{name:<{width}}  {about.kind:<7}  {shape:<12}  {_status(source)}")
    if any(source is None or source.standin for source in sources.values()):
        print("`tjlc data fetch [NAME ...]` downloads the official files.")
    return 0


def _fetch(sources: dict[str, catalog.LocalFile | None]) -> int:
    from tjlc.datasets.fetch import fetch

    status = 0
    for name in sources:
        try:
            print(f"{name}: {fetch(name, progress=sys.stderr.isatty()).path}", flush=True)
        except TjlcError as error:  # one site being down should not keep the other sites' data away
            print(f"tjlc: error: {error}", file=sys.stderr)
            status = 2
    return status


def _verify(sources: dict[str, catalog.LocalFile | None]) -> int:
    if not sources:
        raise TjlcError(f"There is no data in {catalog.data_folder()}. Run `tjlc data fetch`, or set TJLC_DATA.")
    failed, by_file = [], dict[Path, catalog.LocalFile]()
    for source in filter(None, sources.values()):  # The parts of a tensor come after it, and share its file.
        by_file.setdefault(source.path, source)
    for source in by_file.values():
        finding = verify(source)
        print(f"{'ok' if finding.passed else 'FAILED':<6}  {_status(source)}: {finding.text}", flush=True)
        if not finding.passed:
            failed.append(source.entry.name)
    if failed:
        print(f"Delete the files that failed, then run `tjlc data fetch {' '.join(failed)}`.")
    return 1 if failed else 0


def _status(source: catalog.LocalFile | None) -> str:
    return f"{'stand-in' if source.standin else 'official'}  {source.path.name}" if source else "absent"


ACTIONS = {"list": _list, "fetch": _fetch, "verify": _verify}
