"""`tjlc table`: one table from a folder of records, laid out as asked."""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.cli import choosing

_FORMATS = {"tex": "tex", "latex": "tex", "md": "md", "markdown": "md", "csv": "csv"}
_FOR_LATEX = ("label", "latex-caption", "wide", "width", "bare")
_EXAMPLES = """examples:
  tjlc table outputs/run
  tjlc table outputs/run --methods tjlc,fill --indices psnr,ssim,time --digits 2,3,1 --against fill -o results.tex
  tjlc table outputs/run --rows dataset --columns method --rates 0.95 --format csv
  tjlc table outputs/run --significance --against fill
  tjlc table outputs/run --indices psnr,sam,mine.py:worst --sampling-rate
  tjlc table outputs/run --columns noise --patterns stripes --noises 0,0.05
  tjlc table outputs/run --quote printed.csv --rename chart_and_stuffed_toy=Toy
  tjlc table outputs/run --parameters"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tjlc table",
        description="Print or write one table. By default: methods down, rates across, and the mean over the datasets.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    choosing.add_selection(
        parser, "psnr, ssim, fsim, ergas, sam, rse, rmse, mae, mape, FILE.py:NAME, time, cpu, memory or iterations"
    )
    layout = parser.add_argument_group("layout")
    add = layout.add_argument
    add("--rows", **choosing.WORDS, help="of method, dataset, rate, index, noise, outliers, pattern")
    add("--columns", **choosing.WORDS, help="likewise; datasets that stand in neither are averaged")
    add(
        "--digits",
        type=choosing.list_of(int),
        default=[],
        metavar="N",
        help="decimals: one number, or one for each index",
    )
    add("--no-spread", action="store_true", help="leave out the standard deviation over seeds")
    add("--against", metavar="METHOD", help="mark the methods that differ significantly from this one")
    add("--quote", action="append", default=[], metavar="FILE", help="add printed values from a CSV file, or `paper`")
    add = layout.add_mutually_exclusive_group().add_argument
    add("--significance", action="store_true", help="give wins, mean ranks, intervals and p-values instead")
    add("--parameters", action="store_true", help="give the settings of each method instead")
    choosing.add_wording(parser, "tab:results, or tab:settings")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", "--out", type=Path, metavar="FILE", help="write to this file; its suffix chooses the format")
    add("--format", choices=_FORMATS, metavar="FORMAT", help="tex, md (the default) or csv")
    add("--bare", action="store_true", help="the tabular alone")
    return parser


def _format(args: argparse.Namespace) -> str:
    for_latex = [f"--{name}" for name in _FOR_LATEX if getattr(args, name.replace("-", "_"))]
    suffix = args.output.suffix.lower().lstrip(".") if args.output else None
    if args.format is None and suffix is not None and suffix not in _FORMATS:
        raise TjlcError(f"{args.output} does not end in .tex, .md or .csv. Rename it, or add --format.")
    chosen = _FORMATS[args.format or suffix or ("tex" if for_latex else "md")]
    if for_latex and chosen != "tex":
        raise TjlcError(f"{for_latex[0]} is for LaTeX. Leave it out, or choose --format tex.")
    if args.bare and (args.wide or args.width):
        raise TjlcError("--bare gives the tabular alone, which has no width. Leave out --wide and --width.")
    choosing.check_wording(args)
    return chosen


def main(argv: Sequence[str]) -> int:
    args = _parser().parse_args(argv)
    suffix = _format(args)
    if args.output:
        choosing.check_output(args.output, args, args.quote)

    from tjlc.base.atomic import write_text
    from tjlc.experiments.report.general import chosen
    from tjlc.experiments.report.render import latex
    from tjlc.experiments.report.render.documents import TABLE_FORMATS
    from tjlc.experiments.review.quoting import read_quotes
    from tjlc.experiments.review.rescoring import Rescorer
    from tjlc.experiments.store.folder import Folder

    rescorer = Rescorer(Folder(args.folder), args.indices, costs=True)
    request = chosen.Request(
        **choosing.selection(args, suffixes=suffix == "csv"),  # A program that reads the CSV knows the files' names.
        **{name: getattr(args, name) for name in ("digits", "rows", "columns", "against")},
        indices=rescorer.indices,
        spread=not args.no_spread,
        quotes=[quote for word in args.quote for quote in read_quotes(word, rescorer.indices)],
    )
    make = (
        chosen.significance_table if args.significance else chosen.parameters_table if args.parameters else chosen.table
    )
    with choosing.plain_errors():
        table = make(rescorer.runs(lambda runs: chosen.runs_for(runs, request)[0]), request)
    table = replace(table, caption=table.caption if args.caption is None else args.caption)
    table = replace(table, latex_caption=args.latex_caption)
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
