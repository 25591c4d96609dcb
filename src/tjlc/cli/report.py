"""`tjlc report`: tables and figures from a folder of records."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from tjlc.cli import as_typed, choosing


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tjlc report", description="Rebuild tables, figures, index.html and report.tex."
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that holds records/")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: that folder)")
    choosing.add_report_indices(parser)
    args = parser.parse_args(argv)

    from tjlc.experiments.report import write_report
    from tjlc.experiments.review.rescoring import Rescorer
    from tjlc.experiments.store.folder import Folder

    folder = Folder(args.folder)
    runs = Rescorer(folder, args.indices).runs()
    print(write_report(folder, args.out or args.folder, as_typed("report", argv), runs))
    return 0
