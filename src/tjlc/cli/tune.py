"""`tjlc tune`: search for every method's parameters with one budget, and write presets."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

from hydra.core.override_parser.types import IntervalSweep

from tjlc.base.errors import TjlcError
from tjlc.cli.run import add_launch_arguments, positive_count
from tjlc.experiments.config import compose, overrides
from tjlc.experiments.config.overrides import key_of

_EXAMPLES = """examples:
  tjlc tune method=tnn,mine.py:fill 'method.sigma=interval(0.3,9)' 'dataset=tuning/*.npy' --trials 20 --out tuned
  tjlc run -m method=tnn,mine.py:fill dataset=cave --tuned tuned --out study
  tjlc tune --protocol method=mine.py:fill 'method.sigma=interval(0.3,9)' --out tuned

A built-in method brings its own search space. For any parameter you may give:
  method.x=interval(0.3,9)    method.x=tag(log,interval(1e-4,1))    method.x=int(interval(1,8))
  method.x=a,b,c (choices)    method.x=5 (a fixed value)"""
_TRIALS = 20
_NOT_PARAMETERS = ("name", "label", "terms", "presets", "_target_")


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tjlc tune",
        description="Give every method the same number of trials on tuning data, and keep its best setting.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_launch_arguments(parser, "outputs/tuned")
    parser.add_argument(
        "--protocol",
        action="store_true",
        help="tune as the built-in methods were, on their tuning data; dataset.kind and missing_rate narrow it",
    )
    parser.add_argument(
        "--trials", type=positive_count, metavar="N", help="for each method (default: 20, and 12 with --protocol)"
    )
    parser.add_argument(
        "--index",
        metavar="NAME",
        help="what to optimise, such as sam or FILE.py:NAME (default: psnr; rmse for traffic)",
    )
    args = parser.parse_intermixed_args(argv)

    from tjlc.cli.reproduce import absent_data
    from tjlc.conf.tuned import PresetFile
    from tjlc.experiments.launch.study import describe_failures
    from tjlc.experiments.tuning import protocol
    from tjlc.experiments.tuning.tuner import Tuner

    with compose.composer(args.config_dir) as composer:
        words = composer.words(["out=outputs/tuned", *args.overrides, *([f"out={args.out}"] if args.out else [])])
        if any(key_of(word).startswith("hydra") for word in words):
            raise TjlcError("Hydra's plug-ins belong to `tjlc run -m`. To tune in parallel, use --jobs.")
        ranges = [word for word in words if _parameter_in(word)]
        options = overrides.choices([word for word in words if word not in ranges])
        if args.protocol:
            configs = protocol.configs(composer, options)
        else:
            configs = composer.configs(overrides.combinations(options))
    if args.protocol and (absent := absent_data([*configs, *map(protocol.check_of, configs)], download=True)):
        raise TjlcError("\n".join([*absent.values(), "Or leave out that kind of data, as dataset.kind=rgb does."]))
    tuner = Tuner(configs, *_space_and_fixed(ranges), args.index, args.protocol)
    folder, trials = tuner.folder.root, args.trials or (protocol.TRIALS if args.protocol else _TRIALS)
    PresetFile.read_if_any(folder)  # A file that is damaged, or is not ours, is refused before any work.
    tuner.run(trials, jobs=args.jobs, in_process=args.in_process)

    presets = tuner.presets(trials, PresetFile.read_if_any(folder))
    for search in tuner.searches:
        title = search.name if len({each.key for each in tuner.searches}) == 1 else f"{search.name} on {search.key}"
        if winner := search.winner():
            effort = f"the best of {len(search.tried)} trials" if search.space else "it has nothing to tune"
            if search.scaling and search.space and winner == search.tried[0]:
                effort = f"none of its {len(search.tried)} trials was clearly better on both tensors"
            print(f"{title}: {search.index.spell(winner.score)} with {search.spell(winner.parameters)} ({effort})")
        else:
            print(f"{title}: no trial gave a value of {search.index.label}, so it has no presets")
    if presets.methods:
        print(f"wrote {presets.write(folder)}. To apply it, add --tuned {folder} to `tjlc run` or `tjlc reproduce`.")
    if tuner.failures:
        print(f"tjlc: {describe_failures(tuner.failures)}", file=sys.stderr)
    return 0 if all(search.winner() for search in tuner.searches) else 1


def _parameter_in(word: str) -> str | None:
    group, _, name = key_of(word).partition(".")
    return name if group == "method" and name and name.partition(".")[0] not in _NOT_PARAMETERS else None


def _space_and_fixed(words: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Sort the parameters into those to search, each with its interval or its choices, and those with one value."""
    from tjlc.methods.core.parameters import Interval

    space: dict[str, Any] = {}
    fixed = {}
    for word in words:
        name, value = str(_parameter_in(word)), overrides.parse(word).value()
        if isinstance(value, IntervalSweep):
            assert value.start is not None and value.end is not None
            low, high, log = value.start, value.end, "log" in value.tags
            if not low < high or (log and low <= 0):
                raise TjlcError(f"{word.lstrip('+')}: the lower end comes first, and must be above 0 with `log`.")
            space[name] = Interval(low, high, log)
            continue
        (texts,) = overrides.choices([word]).values()
        values = tuple(overrides.value_of(f"key={text}") for text in texts)
        if len(values) > 1:
            space[name] = values
        else:
            fixed[name] = values[0]
    return space, fixed
