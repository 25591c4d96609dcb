"""`tjlc run --from FOLDER`: repeat all the runs of a study, and compare each with its stored result."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.user_code.loading import Loader, split_target
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.config import overrides
from tjlc.experiments.config.compose import Composer
from tjlc.experiments.config.schema import Config, files_named
from tjlc.experiments.launch.outcome import Failure
from tjlc.experiments.run.plan import Run, prepare
from tjlc.experiments.store import records
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.inputs import Inputs
from tjlc.experiments.store.presets import ANY_KIND, Preset, TunedPresets
from tjlc.experiments.store.records import Head, Record

_MOST_GUESSES = 50


@dataclass(frozen=True)
class Repeat:
    """A stored run, and the run that makes it again."""

    stored: Record
    run: Run


def repeats(composer: Composer, paths: Sequence[Path], typed: Sequence[str]) -> tuple[list[Repeat], list[Failure]]:
    """Plan these records, or these folders' runs, again with the overrides `typed`.

    A run that cannot be planned is a failure.
    """
    folders = list(dict.fromkeys(map(folder_of, paths)))
    stored = [record for path in paths for record in _records_at(path)]
    inputs = Inputs(folders)
    names = {request: name for folder in folders for request, name in folder.variant_names().items()}
    cases, loader, found, failures = Cases(), Loader(), [], []
    for record in sorted(stored, key=lambda record: (record.dataset.name, record.dataset.sha256)):
        try:
            guesses = [[*composer.recall(record, typed), *guess, *typed] for guess in _guesses(record, inputs)]
            configs = (_config(composer, words, record, names.get(record.request)) for words in guesses)
            found.append(Repeat(record, _closest(record, configs, cases, loader)))
        except TjlcError as error:
            failures.append(Failure(record.stem, str(error)))
    if not found:
        raise TjlcError(f"no run of {folders[0].root} can be repeated. For the first: {failures[0].reason}")
    first = found[0].run
    if first.folder.root.resolve() in [each.root.resolve() for each in folders] and not first.config.keep_estimates:
        raise TjlcError(
            f"the repeated runs would go into {first.folder.root} itself. Name another folder with --out. To solve "
            "only the runs whose estimates are not kept there, add keep_estimates=true."
        )
    return found, failures


def folder_of(path: Path) -> Folder:
    """Return the output folder that a path names, which may be that of its records/ or of one record."""
    place = path if path.is_dir() else path.parent
    return Folder(place.parent if place.name == "records" else place)


def _records_at(path: Path) -> list[Record]:
    return folder_of(path).read_some() if path.is_dir() else [records.read(path)]


def _config(composer: Composer, words: Sequence[str], record: Record, variant: str | None) -> Config:
    settings = overrides.combinations(overrides.choices(composer.words(words)))
    configs = composer.configs(settings[:2])
    if len(configs) > 1:
        raise TjlcError("--from FOLDER takes one value for each key, and repeats each run once.")
    method = configs[0].method
    if record.tuned:  # Its parameters were presets, and so are not shown as changes.
        usual = {key: value for key, value in record.config.method.items() if key in record.method.parameters}
        usual = {key: value for key, value in usual.items() if key not in record.method.changed}
        by_kind = {ANY_KIND: Preset(parameters=usual, psnr=None, tuning=record.tuned)}
        tuned = TunedPresets(
            name=record.method.name, origin=record.origin, revision=record.method.revision, by_kind=by_kind
        )
        method = method.model_copy(update={"tuned": tuned})
    return configs[0].model_copy(update={"method": method, "variant": variant})


def _closest(record: Record, configs: Iterator[Config], cases: Cases, loader: Loader) -> Run:
    """Return the first run with the record's own data, mask and code, or else the first that can be planned."""
    runs, errors = [], []
    for config in configs:
        try:
            with warnings.catch_warnings(action="ignore", category=TjlcWarning):  # The study itself gives these.
                runs.append(prepare(config, cases, loader))
        except TjlcError as error:
            errors.append(error)
            continue
        if not _what_differs(record, runs[-1].head):
            return runs[-1]
    if not runs:
        raise errors[0]
    return runs[0]


def _guesses(record: Record, inputs: Inputs) -> list[list[str]]:
    """Return lists of overrides, each of which says where all of the record's files may be."""
    config, options = record.config, []
    method, estimate = config.method.get("_target_"), config.method.get("file") if record.is_imported else None
    for key, text in files_named(config.dataset.path, config.mask.file, config.mask.pattern, method, estimate).items():
        file, name = split_target(text)
        places = [f"{path}:{name}" if name else str(path) for path in inputs.named(file)] or [text]
        options.append([f"{key}={overrides.quoted(place)}" for place in places])
    return [list(guess) for guess in itertools.islice(itertools.product(*options), _MOST_GUESSES)]


def _what_differs(stored: Head, new: Head) -> list[str]:
    pairs = {
        "other data": (stored.dataset.sha256, new.dataset.sha256),
        "another mask": (stored.mask.sha256, new.mask.sha256),
        "other code": (stored.method.revision, new.method.revision),
        "other files": (stored.method.files, new.method.files),
    }
    return [what for what, (one, other) in pairs.items() if one != other]


def differences(found: Sequence[Repeat]) -> str:
    """Return a line for each repeated run, with its stored PSNR, its new one, and anything that was not the same."""
    lines, largest = [f"{'Stored':>8} {'Now':>8} {'Diff.':>8}  PSNR in dB"], 0.0
    for repeat in found:
        if (new := repeat.run.finished_in(repeat.run.folder)) is not None:
            before, now = repeat.stored.indices.psnr, new.indices.psnr
            difference = 0.0 if now == before else now - before  # Both may be infinite.
            largest, changed = max(largest, abs(difference)), ", ".join(_what_differs(repeat.stored, new))
            lines.append(
                f"{before:8.3f} {now:8.3f} {difference:+z8.3f}  {repeat.run.title}" + (changed and f" ({changed})")
            )
    return "\n".join([*lines, f"The largest difference in {len(lines) - 1} repeated runs is {largest:.3f} dB."])
