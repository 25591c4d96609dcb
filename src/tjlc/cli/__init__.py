"""The `tjlc` command. Each subcommand is a module here with `main(argv) -> exit status`."""

import argparse
import io
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from tjlc import TjlcError, __version__

COMMANDS = {
    "reproduce": "regenerate the demo or the paper's tables and figures",
    "run": "run one experiment, or a sweep with -m, from Hydra overrides",
    "tune": "search for every method's parameters with the same number of trials",
    "report": "rebuild tables and figures from a folder of records",
    "table": "print or write one table from a folder of records, laid out as you choose",
    "figure": "draw one figure for a paper: pictures, curves along the bands, or a phase diagram",
    "complete": "fill in the missing entries of your own file",
    "score": "PSNR, SSIM, FSIM and ERGAS of an estimate",
    "data": "list, fetch and verify the paper's data",
    "bench": "time the methods against the textbook form",
}


def as_typed(command: str, argv: Sequence[str]) -> str:
    """A command for others to read. A path from the root, or in a method's parameter, shows only its last part."""
    words = [re.sub(r"(?<![^=,])(?:[A-Za-z]:)?[/\\][^,]*[/\\](?=[^/\\])", ".../", word) for word in argv]
    parameter = re.compile(r"[+~]*method\.\w")
    words = [re.sub(r"[^=,\[{:]*[/\\](?=[^/\\])", ".../", word) if parameter.match(word) else word for word in words]
    return shlex.join(["tjlc", command, *words])


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"tjlc: warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand; a fault that the user can mend becomes one message and exit status 2."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no Greek letters
    parser = argparse.ArgumentParser(
        prog="tjlc",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="commands:\n" + "\n".join(f"  {name:<10} {text}" for name, text in COMMANDS.items()),
    )
    parser.add_argument("--version", action="version", version=f"tjlc {__version__}")
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help="`tjlc COMMAND --help` tells more")
    command = parser.parse_args(words[:1] or ["--help"]).command
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return int(import_module(f"tjlc.cli.{command}").main(words[1:]))
        except (TjlcError, OSError) as error:
            print(f"tjlc: error: {error}", file=sys.stderr)
            return 2
        except MemoryError:
            print("tjlc: error: out of memory. Free some, or work on a crop of the data.", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print("tjlc: interrupted.", file=sys.stderr)
            return 130
