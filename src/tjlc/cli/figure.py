"""`tjlc figure`: one figure from a folder of runs, at the size at which a paper prints it."""

import argparse
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tjlc.base.atomic import write_bytes, write_text
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.cli import choosing

if TYPE_CHECKING:
    from tjlc.experiments.report.render.column import PaperFigure

_EXAMPLES = """examples:
  tjlc figure study --datasets cd --rates 0.95 --methods tnn,fill --bands 25,15,5 --zoom 40,60,32,32 -o fig.pdf
  tjlc figure study --datasets cave --rates 0.95 --errors --wide -o fig.tex
  tjlc figure study --kind bands --indices psnr,ssim -o fig.pdf
  tjlc figure study --kind spectrum --at 120,80 -o fig.pdf
  tjlc figure study --kind convergence --y psnr -o fig.pdf
  tjlc figure study --kind curve --x rate --mean -o fig.pdf
  tjlc figure study --kind curve --x beta,rho --latex-rename 'beta=$\\beta$' -o fig.pdf
  tjlc figure study --kind singular --unfolding 1,2 -o fig.pdf
  tjlc figure study --kind phase -o fig.pdf"""
_FLAGS = {
    "pictures": ("indices", "bands", "zoom", "errors", "no_observed"),
    "bands": ("indices",),
    "spectrum": ("at",),
    "convergence": ("x", "y"),
    "curve": ("indices", "x", "mean"),
    "singular": ("unfolding",),
    "phase": (),
}
"""The flags that only some kinds of figure take."""
_PAGE_HEIGHT = 8.5  # A float that is taller than this many inches leaves no room on a page for its caption.


def _zoom(text: str) -> list[int] | str:
    if text in ("auto", "none"):
        return text
    if not re.fullmatch(r"-?\d+(, *-?\d+){3}", text):
        raise argparse.ArgumentTypeError(f"it takes top, left, height and width, as 40,60,32,32, or none, not {text!r}")
    return list(map(int, text.split(",")))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tjlc figure",
        description="Draw one figure for a paper from a folder's records and stored estimates.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    choosing.add_selection(
        parser, "the values under pictures, or none; those of --kind bands or curve (default: the usual)"
    )
    numbers: dict[str, Any] = {"type": choosing.list_of(int), "default": []}
    add = parser.add_argument_group("what is drawn").add_argument
    add("--kind", choices=_FLAGS, default="pictures", help="default: pictures")
    add("--bands", "--frame", **numbers, metavar="N", help="one slice, or three as red, green and blue, counted from 1")
    add("--zoom", type=_zoom, metavar="TOP,LEFT,HEIGHT,WIDTH", help="the box to magnify, or none (default: auto)")
    add("--errors", action=argparse.BooleanOptionalAction, help="show error maps under the pictures (default: no)")
    add("--no-observed", action="store_true", help="leave out the picture of the observed entries")
    add("--at", **numbers, metavar="ROW,COLUMN", help="the pixel of --kind spectrum, counted from 0")
    x = "rate (the default), noise, outliers, time, cpu or a parameter, and two give a heat map; for convergence: time"
    add("--x", **choosing.WORDS, help=x)
    add("--y", metavar="NAME", help="for convergence: change (the default), residual, psnr, or what the steps report")
    add("--mean", action="store_true", help="draw the curve of the mean over the datasets")
    add("--unfolding", **numbers, metavar="P,Q", help="one axis or two, counted from 1 (default: 1,2)")
    choosing.add_wording(parser, "fig: and the file's name")
    output = "a .pdf, .png or .svg; a .tex gets the float, and its PDF is put beside it (default: figure.pdf)"
    parser.add_argument("-o", "--output", "--out", type=Path, metavar="FILE", help=output)
    return parser


def _check(args: argparse.Namespace) -> None:
    for name in sorted({name for names in _FLAGS.values() for name in names} - set(_FLAGS[args.kind])):
        if getattr(args, name):
            kinds = " or ".join(kind for kind, names in _FLAGS.items() if name in names)
            raise TjlcError(f"--{name.replace('_', '-')} is for --kind {kinds}. Leave it out, or choose that kind.")
    if len(args.bands) not in (0, 1, 3):
        raise TjlcError("--bands takes one number for a grey picture, or three for red, green and blue.")
    if args.kind == "spectrum" and len(args.at) != 2:
        raise TjlcError("--kind spectrum needs a pixel. Add --at ROW,COLUMN, as in --at 120,80.")
    if args.kind == "convergence" and args.x not in ([], ["iteration"], ["time"]):
        raise TjlcError("--kind convergence takes --x iteration or --x time.")
    if len(args.x) > 2 or (args.x[1:] and (args.x[0] == args.x[1] or {"time", "cpu"} & set(args.x))):
        raise TjlcError("--x takes one name for a curve, or two different ones for a heat map, neither of them a time.")
    if len(args.unfolding) > 2:
        raise TjlcError("--unfolding takes one axis or two, as in --unfolding 1,2.")
    if args.output.suffix.lower() not in (".pdf", ".png", ".svg", ".tex"):
        raise TjlcError(f"{args.output} does not end in .pdf, .png, .svg or .tex. Rename it.")
    if _wants_float(args) and (args.output.suffix.lower() == ".svg" or re.search(r"[%#{}\\]", args.output.as_posix())):
        raise TjlcError(f"LaTeX cannot include {args.output}. Choose a .pdf, .png or .tex without any of % # {{ }} \\.")
    choosing.check_wording(args)


def _wants_float(args: argparse.Namespace) -> bool:
    return args.output.suffix.lower() == ".tex" or bool(args.caption or args.latex_caption or args.label)


def _draw(args: argparse.Namespace, width: float) -> "PaperFigure":
    from tjlc.experiments.report.figure import convergence, curve, heat_map, phase, pictures, points, singular, slices
    from tjlc.experiments.report.figure.lines import Layout
    from tjlc.experiments.report.figure.scenes import Source, scenes
    from tjlc.experiments.report.frame import OBSERVED, distinct
    from tjlc.experiments.report.general.selecting import Selection, select
    from tjlc.experiments.review.rescoring import Rescorer
    from tjlc.experiments.store.folder import Folder

    no_values, is_curve = args.kind == "pictures" and args.indices == ["none"], args.kind == "curve"
    rescorer = Rescorer(Folder(args.folder), [] if no_values else args.indices, costs=is_curve)
    selection, reopener = Selection(**choosing.selection(args)), rescorer.reopener
    # Only a curve shows indices of whole runs, which may have to be computed first.
    every = rescorer.runs(lambda runs: select(runs, selection)[0] if is_curve else runs.iloc[:0])
    runs, names = select(every, selection)
    layout = Layout(width, selection.wording, distinct(every, "method"))
    if names == [OBSERVED]:
        raise TjlcError("a figure needs at least one method. Add one to --methods.")
    if args.kind == "phase":
        return phase.draw(runs, names, selection.wording, width)
    if is_curve:
        axes = list(map(points.Axis, args.x or ["rate"]))
        panels = points.panels_for(runs, axes, rescorer.indices, selection, mean=args.mean)
        return heat_map.draw(panels, names, axes, layout) if axes[1:] else curve.draw(panels, names, axes[0], layout)
    shown = scenes(runs, selection)
    if args.kind == "convergence":
        return convergence.draw(shown, names, args.y or "change", layout, by_time=args.x == ["time"])
    if lacking := reopener.lacking([record for scene in shown for record in scene.runs["record"]]):
        raise TjlcError(reopener.explain(lacking))
    source = Source(reopener.estimate, reopener.observed, rescorer.measure)
    if args.kind == "bands":
        return slices.by_slice(shown, names, rescorer.indices, source, layout)
    if args.kind == "spectrum":
        return slices.spectrum(shown, names, args.at, source, layout)
    if args.kind == "singular":
        return singular.draw(shown, names, args.unfolding or [1, 2], source, layout)
    names = names if args.no_observed or OBSERVED in names else [OBSERVED, *names]
    view = pictures.View(args.bands, args.zoom or "auto", bool(args.errors), rescorer.indices if args.indices else None)
    return pictures.draw(shown, names, view, source, selection.wording, width)


def main(argv: Sequence[str]) -> int:
    args = _parser().parse_args(argv)
    named, args.output = args.output, args.output or Path("figure.pdf")
    _check(args)

    import matplotlib.style

    from tjlc.experiments.report.names import plain
    from tjlc.experiments.report.render import column, escape, latex
    from tjlc.experiments.store import ownership
    from tjlc.experiments.store.records import slug

    is_tex = args.output.suffix.lower() == ".tex"
    image = args.output.with_suffix(".pdf") if is_tex else args.output
    for path in dict.fromkeys([args.output, image]):
        choosing.check_output(path, args)
    if image != named:
        ownership.check_unnamed_pdf(image)
    with matplotlib.style.context(["default", column.PAPER_PARAMS]), choosing.plain_errors():
        made = _draw(args, (args.width or (latex.PAGE if args.wide else latex.COLUMN)) / column.POINTS)
        content = column.to_bytes(made.figure, image.suffix.lower().lstrip("."))
    if (height := made.figure.get_figheight()) > _PAGE_HEIGHT:
        cure = "Choose fewer datasets or rates" + ("." if args.wide else ", or add --wide.")
        warnings.warn(f"the figure is {height:.1f} inches tall, too tall for a page. {cure}", TjlcWarning, stacklevel=1)
    write_bytes(image, content)

    # The notes follow a caption of the user's own too, as those of a table do.
    caption = " ".join(
        [args.latex_caption or escape.latex(args.caption or made.caption), *map(escape.latex, made.notes)]
    )
    text = column.to_float(caption, image.as_posix(), args.label or f"fig:{slug(image.stem)}", wide=args.wide)
    if is_tex:
        write_text(args.output, text)
        print(f"wrote {image} and {args.output}")
    elif _wants_float(args):
        print(f"% wrote {image}\n{text}", end="")
    else:
        print(f"wrote {image}\nFor its caption: {plain(' '.join([made.caption, *made.notes]))}")
    return 0
