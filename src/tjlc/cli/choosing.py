"""The flags that the commands for tables, figures and reports share."""

import argparse
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tjlc.base.errors import TjlcError


def list_of(kind: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """Return a reader for a list with commas. A comma inside brackets belongs to its item."""

    def read(text: str) -> list[Any]:
        return [kind(item.strip()) for item in re.split(r",(?![^()]*\))", text)]

    read.__name__ = f"list of {kind.__name__}"
    return read


def _renames(text: str) -> list[tuple[str, str]]:
    """Read OLD=NEW, or several with commas. Any sign in brackets or in a formula belongs to its name."""
    outline = re.sub(r"\([^()]*\)|\{[^{}]*\}|\[[^][]*\]|\$[^$]*\$", lambda found: "x" * len(found[0]), text)
    cuts = [-1, *(found.start() for found in re.finditer(r",(?=[^,=]+=)", outline)), len(text)]
    pairs = []
    for start, end in itertools.pairwise(cuts):
        middle = outline.find("=", start + 1, end)
        pairs.append((text[start + 1 : middle].strip(), text[middle + 1 : end].strip()))
        if middle < 0 or not all(pairs[-1]):
            raise argparse.ArgumentTypeError(f"it takes OLD=NEW, as in tnn=Baseline, not {text!r}")
    return pairs


WORDS: dict[str, Any] = {"type": list_of(str), "default": [], "metavar": "A,B"}


def add_report_indices(parser: argparse.ArgumentParser) -> None:
    """Add the flag that chooses the indices of a whole report."""
    parser.add_argument(
        "--indices", **WORDS, help="the report's indices, such as sam,FILE.py:NAME; the first one ranks the methods"
    )


def add_selection(parser: argparse.ArgumentParser, indices: str) -> None:
    """Add the folder and the flags that choose among its runs. `indices` is the help for that flag."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that holds records/")
    add = parser.add_argument_group("what goes in (default: all)").add_argument
    add("--methods", **WORDS, help="names or labels, in the order to show; `observed` is the zero-filled input")
    add("--datasets", **WORDS, help="names, patterns, or suites such as paper, cave and clips")
    add("--rates", type=list_of(float), default=[], metavar="R,S", help="missing rates, such as 0.9,0.95")
    add("--seeds", type=list_of(int), default=[], metavar="N,M")
    add("--patterns", **WORDS, help="mask patterns, such as entries,stripes")
    add("--noises", type=list_of(float), default=[], metavar="S,T", help="levels of noise, such as 0,0.05")
    add("--outliers", type=list_of(float), default=[], metavar="S,T", help="shares of outliers")
    add("--indices", **WORDS, help=indices)


def add_wording(parser: argparse.ArgumentParser, label: str) -> None:
    """Add the flags for the words and the width of a float. `label` is its default label."""
    group = parser.add_argument_group("words and width")
    group.add_argument("--sampling-rate", action="store_true", help='say "5%% sampling rate" for "95%% missing"')
    group.add_argument("--keep-suffixes", action="store_true", help="call a file cube.mat, and not cube")
    renames: dict[str, Any] = {"type": _renames, "action": "extend", "default": [], "metavar": "OLD=NEW"}
    group.add_argument("--rename", **renames, help="another name for a method, dataset or parameter, in plain text")
    group.add_argument("--latex-rename", **renames, help=r"likewise in LaTeX, such as 'tnn=TNN~\cite{zhang17}'")
    caption = group.add_mutually_exclusive_group()
    caption.add_argument("--caption", metavar="TEXT", help="plain text")
    caption.add_argument("--latex-caption", metavar="TEX", help="LaTeX, which is written as it is")
    group.add_argument("--label", metavar="KEY", help=f"for LaTeX's \\label (default: {label})")
    group.add_argument("--wide", action="store_true", help="span both columns of the page")
    group.add_argument(
        "--width", type=float, metavar="PT", help="the line to fit in, in points (default: 228, or 465 with --wide)"
    )


def check_wording(args: argparse.Namespace) -> None:
    """Refuse a label or a width that LaTeX could not use."""
    if args.label and not re.fullmatch(r"[\w:./+-]+", args.label, re.ASCII):
        raise TjlcError(f"--label takes letters, digits and the signs : . / _ + -, not {args.label!r}.")
    for old, latex in args.latex_rename:
        bare = re.sub(r"\\.", "", latex)
        if bare.count("{") != bare.count("}") or bare.count("$") % 2 or re.search("[%&#]", bare):
            raise TjlcError(f"the LaTeX for {old} has an unpaired brace or $, or a %, & or # without its backslash.")
    if args.width is not None and not 100 <= args.width <= 2000:
        raise TjlcError("--width is in points, from 100 to 2000. LaTeX's \\the\\linewidth prints yours.")


def check_output(path: Path, args: argparse.Namespace, read: Sequence[str] = ()) -> None:
    """Refuse to write a table or figure over one of the study's files, or over a file that the flags name."""
    from tjlc.experiments.store import ownership
    from tjlc.experiments.store.folder import Folder

    named = [word.rpartition(":")[0] for word in args.indices if ".py:" in word]
    ownership.check_output(path, Folder(args.folder), map(Path, [*named, *read]))


@contextmanager
def plain_errors() -> Iterator[None]:
    """Let a message show the plain form of any name that `--latex-rename` has given."""
    from tjlc.experiments.report.names import plain

    try:
        yield
    except TjlcError as error:
        raise TjlcError(plain(str(error))) from None


def selection(args: argparse.Namespace, *, suffixes: bool = False) -> dict[str, Any]:
    """Return the fields of the `Selection` that the flags ask for. `suffixes` keeps those of files in any case."""
    from tjlc.datasets import SUITES
    from tjlc.experiments.report.wording import Wording

    flags = ("methods", "datasets", "rates", "seeds", "patterns", "noises", "outliers")
    wording = Wording(args.sampling_rate, suffixes or args.keep_suffixes, dict(args.rename), dict(args.latex_rename))
    return {name: getattr(args, name) for name in flags} | {"suites": SUITES, "wording": wording}
