"""`tjlc table`: one table from a folder of records, laid out as asked."""

import argparse
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tjlc.base.errors import TjlcError, TjlcWarning

_FORMATS = {"tex": "tex", "latex": "tex", "md": "md", "markdown": "md", "csv": "csv"}
_EXAMPLES = """examples:
  tjlc table outputs/run
  tjlc table outputs/run --methods tjlc,fill --indices psnr,ssim,time --digits 2,3,1 --against fill -o results.tex
  tjlc table outputs/run --rows dataset --columns method --rates 0.95 --format csv
  tjlc table outputs/run --significance --against fill"""


def _list_of(kind: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """Reads a list with commas. One inside brackets belongs to its item."""

    def read(text: str) -> list[Any]:
        return [kind(item.strip()) for item in re.split(r",(?![^()]*\))", text)]

    read.__name__ = f"list of {kind.__name__}"
    return read


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tjlc table",
        description="Print or write one table. By default: methods down, rates across, and the mean over the datasets.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that holds records/")
    words: dict[str, Any] = {"type": _list_of(str), "default": [], "metavar": "A,B"}
    add = parser.add_argument_group("what goes in (default: all)").add_argument
    add("--methods", **words, help="names or labels, in the table's order; `observed` is the zero-filled input")
    add("--datasets", **words, help="names, patterns, or the suites paper, cave and clips")
    add("--rates", type=_list_of(float), default=[], metavar="R,S", help="such as 0.9,0.95")
    add("--seeds", type=_list_of(int), default=[], metavar="N,M")
    add("--indices", **words, help="such as psnr (the default), ssim, fsim, ergas, time, cpu, memory, iterations")
    add = parser.add_argument_group("layout").add_argument
    add("--rows", **words, help="of method, dataset, rate, index")
    add("--columns", **words, help="likewise; datasets that stand in neither are averaged")
    add("--digits", type=_list_of(int), default=[], metavar="N", help="decimals: one number, or one for each index")
    add("--no-spread", action="store_true", help="leave out the standard deviation over seeds")
    add("--against", metavar="METHOD", help="mark the methods that differ significantly from this one")
    add("--significance", action="store_true", help="give wins, mean ranks, intervals and p-values instead")
    add("--caption", metavar="TEXT", help="plain text")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", "--out", type=Path, metavar="FILE", help="write to this file; its suffix chooses the format")
    add("--format", choices=_FORMATS, metavar="FORMAT", help="tex, md (the default) or csv")
    add("--label", metavar="KEY", help="for LaTeX's \\label (default: tab:results)")
    add("--wide", action="store_true", help="a table* across both columns")
    add("--width", type=float, metavar="PT", help="the line to fit in, in points (default: 228, or 465 with --wide)")
    add("--bare", action="store_true", help="the tabular alone")
    return parser


def _format(args: argparse.Namespace) -> str:
    for_latex = [f"--{name}" for name in ("label", "wide", "width", "bare") if getattr(args, name)]
    suffix = args.output.suffix.lower().lstrip(".") if args.output else None
    if args.format is None and suffix is not None and suffix not in _FORMATS:
        raise TjlcError(f"{args.output} does not end in .tex, .md or .csv. Rename it, or add --format.")
    chosen = _FORMATS[args.format or suffix or ("tex" if for_latex else "md")]
    if for_latex and chosen != "tex":
        raise TjlcError(f"{for_latex[0]} is for LaTeX. Leave it out, or choose --format tex.")
    if args.bare and (args.wide or args.width):
        raise TjlcError("--bare gives the tabular alone, which has no width. Leave out --wide and --width.")
    if args.label and not re.fullmatch(r"[\w:./+-]+", args.label, re.ASCII):
        raise TjlcError(f"--label takes letters, digits and the signs : . / _ + -, not {args.label!r}.")
    if args.width is not None and not 100 <= args.width <= 2000:
        raise TjlcError("--width is in points, from 100 to 2000. LaTeX's \\the\\linewidth prints yours.")
    return chosen


def main(argv: Sequence[str]) -> int:
    args = _parser().parse_args(argv)
    suffix = _format(args)

    from tjlc.base.atomic import write_text
    from tjlc.datasets import SUITES
    from tjlc.experiments.report.build import read_runs
    from tjlc.experiments.report.general import chosen
    from tjlc.experiments.report.render import latex
    from tjlc.experiments.report.render.documents import TABLE_FORMATS
    from tjlc.experiments.store.folder import Folder

    request = chosen.Request(
        **{name: getattr(args, name) for name in ("methods", "datasets", "rates", "seeds", "digits", "against")},
        indices=[name.lower() for name in args.indices] or ["psnr"],
        rows=args.rows,
        columns=args.columns,
        spread=not args.no_spread,
        suites=SUITES,
    )
    make = chosen.significance_table if args.significance else chosen.table
    table = make(read_runs(Folder(args.folder)), request)
    if args.caption is not None:
        table = replace(table, caption=args.caption)
    if args.bare:
        text = latex.to_bare_latex(table)
    elif suffix == "tex":
        line = args.width or (latex.PAGE if args.wide else latex.COLUMN)
        text = latex.to_latex(table, wide=args.wide, line=line, label=args.label)
        if (count := latex.panel_count(table, line)) > 1:
            cure = "choose fewer columns, or a larger --width" if args.wide else "add --wide, or choose fewer columns"
            message = f"the table is too wide for its line, and is set as {count} panels. For one, {cure}."
            warnings.warn(message, TjlcWarning, stacklevel=1)
    else:
        text = TABLE_FORMATS[suffix](table)
    if args.output is None:
        print(text, end="")
    else:
        write_text(args.output, text)
        print(f"wrote {args.output}")
    return 0
