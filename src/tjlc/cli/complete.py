"""`tjlc complete`: fill in the missing entries of a user's own file."""

import argparse
import json
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import numpy as np
from tqdm import tqdm

from tjlc import TjlcError, io
from tjlc.base.arrays import describe, equals
from tjlc.base.limits import check_nesting
from tjlc.base.user_code.loading import Loader, user_traceback, working_in
from tjlc.base.wording import as_flags
from tjlc.conf import Kind
from tjlc.filling.missing_entries import KEEP_MEANING, NEVER_OBSERVED, Gaps, find_gaps
from tjlc.filling.plan import Completion
from tjlc.filling.request import Request
from tjlc.io.formats.video import SUFFIXES as VIDEO_SUFFIXES
from tjlc.io.quantities import of_file
from tjlc.methods import METHODS, Method, Progress, Result


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tjlc complete",
        description="Fill in the missing entries of a tensor. NaN and the format's own fill value are missing.",
        epilog="Formats: .npy .npz .mat .h5 .nc .nii .nii.gz .dcm .tif .png .jpg .hdr (ENVI) .y4m .yuv .csv .xlsx "
        ".parquet, or a folder of pictures or DICOM slices. "
        "Example: tjlc complete scan.nii.gz -o filled.nii.gz",
    )
    add = parser.add_argument
    add("input", type=Path, metavar="IN")
    add("parameters", nargs="*", metavar="NAME=VALUE", help="the method's parameters, such as nu=0.5 max_iter=300")
    add("-o", "--output", type=Path, metavar="OUT", required=True, help="its extension chooses the format")
    add("--key", help="the variable, sheet or series to read, if there are several; for pictures, a pattern of names")
    add("--mask", type=Path, metavar="FILE", help="1 (or 255) where observed, 0 where missing; 2-D serves all bands")
    add("--mask-key", metavar="KEY", help="the mask's variable; without --mask, in IN itself")
    add(
        "--missing-value",
        type=_numbers,
        action="extend",
        metavar="V",
        help="a value that means missing, or several, as in --missing-value=-9999,-8888",
    )
    add("--valid-value", type=_numbers, action="extend", metavar="V", help="a true value that looks like such a marker")
    add(
        "--keep-missing",
        metavar=f"{NEVER_OBSERVED}|FILE",
        help="gaps to leave empty, such as land: places with no reading at all, or where FILE is 1",
    )
    add("--keep-missing-key", metavar="KEY", help="that mask's variable; without --keep-missing, in IN itself")
    add(
        "--angles",
        action="append",
        default=[],
        metavar="NAME[=TURN]",
        help="a column or variable that holds directions in degrees, or `all`; TURN is another whole turn, or 0",
    )
    add(
        "--bounds",
        action="append",
        default=[],
        metavar="[NAME=]LOW,HIGH",
        help="the possible values, of all the data or of one column, as in --bounds=humidity=0,100 or --bounds=0,inf",
    )
    add("--std", type=Path, metavar="FILE", help="also write each entry's standard error, which auto gives")
    add(
        "--method",
        metavar="NAME",
        help=f"one of {', '.join(METHODS)}, or FILE.py:NAME (default: tjlc or auto, as suits the data)",
    )
    add("--kind", choices=get_args(Kind), help="the kind of data, for the method's presets (default: from the shape)")
    add("--validate", action="store_true", help="estimate the error first, by hiding some observed entries")
    add("--tune", action="store_true", help="try several parameter settings that way, and use the best")
    add("--preview", nargs="?", const=True, type=Path, metavar="PNG", help="draw the result (default: beside OUT)")
    add("--force", action="store_true", help="replace an output that exists")
    add("--precision", choices=("single", "double"), default="single", help="default: single, which is faster")
    add(
        "--approximate",
        action=argparse.BooleanOptionalAction,
        help="track singular subspaces where a check allows it (the default), or decompose every slice in full",
    )
    add("--tile", type=int, metavar="N", help="solve in overlapping tiles of at most this side, to save memory")
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--seed", type=int, default=0, metavar="N", help="for --validate, --tune and random starts (default: 0)")
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_intermixed_args(argv)
    if args.seed < 0:
        raise TjlcError(f"--seed must be 0 or more, not {args.seed}.")
    if args.std and not args.method:
        args.method = "auto"
    if args.mask_key and not args.mask:
        args.mask = args.input
    if args.keep_missing_key and not args.keep_missing:
        args.keep_missing = str(args.input)
    with as_flags():
        _complete(args)
    return 0


def _complete(args: argparse.Namespace) -> None:
    given = dict(map(_parameter, args.parameters))
    source = io.read_tensor(args.input, args.key, series=True)
    gaps = _gaps(source, args)
    settings = {name: getattr(args, name) for name in ("precision", "threads", "seed", "tile", "approximate", "kind")}
    loaded = Loader().load(args.method) if ".py" in (args.method or "") else None
    quantities = of_file(source)
    settings |= _declared(args, [quantity.name for quantity in quantities.each])
    request = Request(loaded.value if loaded else args.method, given, **settings)
    with working_in(loaded.working_folder if loaded else None):  # The memory check may try the method out.
        completion = Completion.of(gaps, request, source.axes, quantities)
    gaps, method = completion.gaps, completion.choice.method
    if args.std and not method.gives_std:
        raise _no_errors(method)
    preview = _check_outputs(args, source, gaps)

    shape, missing = describe(source.data.shape), np.count_nonzero(~gaps.known)
    _say("input", f"{args.input}{f' ({source.key})' if source.key else ''}: {shape} {source.dtype}")
    for note in source.notes:
        _say("", note)
    _say("missing", f"{missing / gaps.known.size:.2%} ({missing:,} of {gaps.known.size:,} entries)")
    if gaps.kept.any():
        _say("", f"{np.count_nonzero(gaps.kept):,} of them stay empty")
    with working_in(loaded.working_folder if loaded else None):
        result = _solve(completion, args)
    _summarise(result)

    io.write_tensor(args.output, result.tensor, like=source)
    _say("output", str(args.output))
    if args.std:
        if result.std is None:
            raise _no_errors(result.method)
        io.write_tensor(args.std, result.std, like=source.for_errors())
        _say("std", str(args.std))
    if preview:
        from tjlc.io.preview import save_preview

        colour = args.input.suffix.lower() not in VIDEO_SUFFIXES
        save_preview(preview, result.tensor, gaps.known, colour, result.std, source.axes)
        _say("preview", str(preview))


def _declared(args: argparse.Namespace, names: list[str]) -> dict[str, Any]:
    """Return the flags --angles and --bounds by the names of the variables."""
    angles: dict[str, Any] = {}
    for word in args.angles:
        name, _, turn = (word, "", "") if word in names or "=" not in word else word.rpartition("=")
        angles |= dict.fromkeys(names if name == "all" and name not in names else [name], turn or True)
    bounds: dict[str, Any] = {}
    for word in args.bounds:
        name, _, ends = word.rpartition("=")
        bounds |= dict.fromkeys([name] if name else names, ends.replace("−", "-").split(","))
    return {"angles": angles, "bounds": bounds}


def _no_errors(method: Method) -> TjlcError:
    return TjlcError(f"{method.label} gives no standard errors, so --std has nothing to write. Use --method auto.")


def _numbers(text: str) -> list[float]:
    try:
        return [float(item) for item in text.replace("−", "-").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, or several with commas between them") from None


def _say(label: str, text: str) -> None:
    print(f"{label:<9} {text}", flush=True)


def _parameter(word: str) -> tuple[str, Any]:
    """Parse NAME=VALUE, where the value is a number, a list of numbers with or without brackets, or a word."""
    name, equals_sign, text = word.partition("=")
    if not equals_sign or name in ("method", "shape"):
        raise TjlcError(
            f"{word!r} is not a method's parameter. Give one input, parameters as NAME=VALUE, and the method with "
            "--method; put quotes round a path with spaces."
        )
    with suppress(ValueError):
        numbers = [
            int(item) if item.strip().lstrip("+-").isdecimal() else float(item) for item in text.strip("[]").split(",")
        ]
        return name, numbers if "," in text or "[" in text else numbers[0]
    check_nesting(text, f"the value of {name}")
    with suppress(ValueError):
        return name, json.loads(text)
    return name, text


def _spell(parameters: dict[str, Any]) -> str:
    """Parameters as they can be given again."""

    def spell(value: Any) -> str:
        if isinstance(value, list | tuple):
            items = ",".join(map(spell, value))
            return items if len(value) > 1 else f"[{items}]"
        if isinstance(value, float | str):
            return f"{value:g}" if isinstance(value, float) else value
        with suppress(TypeError, ValueError):
            return json.dumps(value)
        return f"<{getattr(value, '__name__', type(value).__name__)}>"  # No word on a command line can give it.

    return " ".join(f"{name}={spell(value)}" for name, value in parameters.items())


def _gaps(source: io.TensorFile, args: argparse.Namespace) -> Gaps:
    shape, keep = source.data.shape, args.keep_missing
    mask = io.read_mask(args.mask, shape, args.mask_key, like=source) if args.mask else None
    if keep not in (None, NEVER_OBSERVED):
        if not Path(keep).exists():
            raise TjlcError(f"--keep-missing takes {NEVER_OBSERVED} or a file, and there is no file {keep}.")
        keep = io.read_mask(keep, shape, args.keep_missing_key, "--keep-missing-key", source, KEEP_MEANING)
    # What the file itself marks as missing is so, whatever the mask says.
    hidden = np.isnan(source.data) if source.marked else np.zeros(shape, bool)
    markers = []
    for marker in args.missing_value or []:
        if source.packing and not equals(source.data, marker).any() and equals(source.packing.stored, marker).any():
            hidden |= equals(source.packing.stored, marker)
        else:
            markers.append(marker)
    data = np.ma.array(source.data, mask=hidden)
    return find_gaps(data, mask, markers, args.valid_value, keep, source.axes, str(args.input), True)


def _check_outputs(args: argparse.Namespace, source: io.TensorFile, gaps: Gaps) -> Path | None:
    """Find whatever would stop a file from being written. Return the preview's path."""
    masks = [Path(name) for name in (args.mask, args.keep_missing) if name and name != NEVER_OBSERVED]
    empty = gaps.kept if gaps.kept.any() else None
    taken = io.check_output(args.output, source, masks, args.force, empty)
    others = [io.check_output(args.std, source.for_errors(), masks, args.force, empty)] if args.std else []
    preview = _preview_path(args, [*source.files, *masks])
    names = [path.resolve() for paths in (taken, *others, [preview] if preview else []) for path in paths]
    if twice := [path for path, count in Counter(names).items() if count > 1]:
        raise TjlcError(f"{twice[0].name} would be written twice. Give -o, --std and --preview names of their own.")
    return preview


def _preview_path(args: argparse.Namespace, inputs: list[Path]) -> Path | None:
    if not args.preview:
        return None
    from tjlc.io.preview import SUFFIXES

    output = args.output.resolve()
    beside = args.output.parent / f"{Path(output.name.removesuffix('.gz')).stem}_preview.png"
    path = beside if args.preview is True else args.preview
    if path.suffix.lower() not in SUFFIXES or path.is_dir() or path.resolve() == output:
        raise TjlcError(f"The preview {path} needs a file name of its own that ends in one of: {' '.join(SUFFIXES)}")
    io.check_target(path, inputs, args.force)
    return path


def _solve(completion: Completion, args: argparse.Namespace) -> Result:
    with tqdm(desc="solving", disable=None, leave=False) as bar:

        def advance(progress: Progress) -> None:
            if progress.iteration == 1:  # each trial starts afresh
                bar.reset(progress.max_iter)
            bar.set_postfix_str(f"change {progress.change:.1e}", refresh=False)
            bar.update()

        try:
            return completion.run(args.validate, args.tune, advance)
        except Exception as error:
            if isinstance(error, MemoryError) or not (place := user_traceback(error)):
                raise
            raise TjlcError(f"your code raised an error:\n{place}\n{type(error).__name__}: {error}") from None


def _summarise(result: Result) -> None:
    best = result.validation
    if len(result.trials) > 1:
        for trial in result.trials:
            mark = "  <- best" if trial is best else ""
            _say("tune", f"{trial.psnr:6.2f} dB  {_spell(trial.change) or 'unchanged'}{mark}")
    if best is not None:
        _say(
            "estimate", f"RMSE {best.rmse:.4g}, PSNR {best.psnr:.2f} dB, on {best.hidden:,} observed entries held back"
        )
    _say("method", f"{result.method.name} {_spell(result.method.parameters())}".rstrip())
    if result.iterations:
        ending = "converged" if result.converged else "stopped at the limit"
        _say("solve", f"{result.iterations} iterations in {result.seconds:.1f} s, {ending}")
    else:
        _say("solve", f"{result.seconds:.1f} s")
    for note in result.notes:
        _say("", note)
