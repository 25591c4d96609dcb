"""`tjlc complete`: fill in the missing entries of a user's own file."""

import argparse
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from tjlc import TjlcError, io
from tjlc.api import complete
from tjlc.arrays import describe, observed_entries
from tjlc.io.formats.video import SUFFIXES as VIDEO_SUFFIXES
from tjlc.markers import common_marker
from tjlc.methods import METHODS, Progress, Result
from tjlc.methods.core.base import as_method, configured


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tjlc complete",
        description="Fill in the missing entries of a tensor. NaN and the format's own fill value are missing.",
        epilog="Formats: .npy .npz .mat .h5 .nii .nii.gz .tif .png .jpg .hdr (ENVI) .y4m .yuv .csv, or a folder of "
        "pictures. Example: tjlc complete scan.nii.gz -o filled.nii.gz --validate",
    )
    add = parser.add_argument
    add("input", type=Path, metavar="IN")
    add("parameters", nargs="*", metavar="NAME=VALUE", help="the method's parameters, such as nu=0.5 max_iter=300")
    add("-o", "--output", type=Path, metavar="OUT", required=True, help="its extension chooses the format")
    add("--key", help="the variable to read, where the file holds several; for a folder, a pattern of names")
    add("--mask", type=Path, metavar="FILE", help="1 (or 255) where observed, 0 where missing; 2-D serves all bands")
    add("--mask-key", metavar="KEY", help="the mask's variable")
    add("--missing-value", type=float, metavar="V", help="a value that means missing, as in --missing-value=-9999")
    add("--method", default="tjlc", metavar="NAME", help=f"one of {', '.join(METHODS)} (default: tjlc)")
    add("--validate", action="store_true", help="estimate the error first, by hiding some observed entries")
    add("--tune", action="store_true", help="try several parameter settings that way, and use the best")
    add(
        "--preview", nargs="?", const=True, type=Path, metavar="PNG", help="draw before and after (default: beside OUT)"
    )
    add("--force", action="store_true", help="replace an output that exists")
    add("--precision", choices=("single", "double"), default="single", help="default: single, which is faster")
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--seed", type=int, default=0, metavar="N", help="for --validate, --tune and random starts (default: 0)")
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_intermixed_args(argv)
    if args.seed < 0:
        raise TjlcError(f"--seed must be 0 or more, not {args.seed}.")
    given = dict(map(_parameter, args.parameters))
    source = io.read_tensor(args.input, args.key)
    data, mask = source.data, _observed(source.data, args)
    configured(as_method(args.method), data.shape, given)  # a bad parameter is refused before anything is printed
    masks = [args.mask] if args.mask else []
    io.check_output(args.output, source, masks, args.force)
    preview = _preview_path(args, [*source.files, *masks])

    _say("input", f"{args.input}{f' ({source.key})' if source.key else ''}: {describe(data.shape)} {source.dtype}")
    for note in source.notes:
        _say("", note)
    _say("missing", f"{1 - mask.mean():.2%} ({np.count_nonzero(~mask):,} of {mask.size:,} entries)")
    result = _solve(args, data, mask, given)
    _summarise(result)

    io.write_tensor(args.output, result.tensor, like=source)
    _say("output", str(args.output))
    if preview:
        from tjlc.io.preview import save_preview

        save_preview(preview, result.tensor, mask, colour=args.input.suffix.lower() not in VIDEO_SUFFIXES)
        _say("preview", str(preview))
    return 0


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
        numbers = [float(item) for item in text.strip("[]").split(",")]
        return name, numbers if "," in text or "[" in text else numbers[0]
    with suppress(ValueError):
        return name, json.loads(text)
    return name, text


def _spell(parameters: dict[str, Any]) -> str:
    """Parameters as they can be given again."""

    def spell(value: Any) -> str:
        if isinstance(value, list | tuple):
            return ",".join(map(spell, value)) if len(value) > 1 else f"[{spell(value[0])}]"
        return f"{value:g}" if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)

    return " ".join(f"{name}={spell(value)}" for name, value in parameters.items())


def _observed(data: np.ndarray, args: argparse.Namespace) -> np.ndarray:
    """The mask of observed entries, checked as the solver would check it."""
    given = io.read_mask(args.mask, data.shape, args.mask_key) if args.mask else None
    values, mask = observed_entries(data, given, args.missing_value)
    if mask.all():
        raise TjlcError(f"No entry of {args.input} is missing. {_how_to_mark(values)}")
    if args.mask and np.ptp(values) == 0 and np.ptp(np.nan_to_num(data[~mask].astype(np.float64))) > 0:
        raise TjlcError(
            f"Every entry that the mask calls observed is {values[0]:g}, and the others vary. Is the mask inverted? "
            "True or 1 means observed."
        )
    return mask


def _how_to_mark(values: np.ndarray) -> str:
    if marker := common_marker(values):
        value, share = marker
        return f"{share:.0%} are exactly {value:.9g}: if those are the gaps, add --missing-value={value:.9g}."
    return "Mark the gaps with NaN, or name them with --mask or --missing-value."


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


def _solve(args: argparse.Namespace, data: np.ndarray, mask: np.ndarray, parameters: dict[str, Any]) -> Result:
    with tqdm(desc="solving", disable=None, leave=False) as bar:

        def advance(progress: Progress) -> None:
            if progress.iteration == 1:  # each trial starts afresh
                bar.reset(progress.max_iter)
            bar.set_postfix_str(f"change {progress.change:.1e}", refresh=False)
            bar.update()

        options = {name: getattr(args, name) for name in ("validate", "tune", "precision", "threads", "seed")}
        return complete(data, mask, args.method, callback=advance, **options, **parameters)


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
