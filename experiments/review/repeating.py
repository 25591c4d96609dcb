"""`tjlc run --from FOLDER`: repeat all the runs of a study, and compare each with its stored result."""

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.user_code.loading import Loader, split_target
from tjlc.base.user_code.named_files import name_without_folder, texts_of, with_texts, without_folder
from tjlc.conf.tuned import ANY_KIND, Preset, TunedPresets
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.config import overrides
from tjlc.experiments.config.compose import Composer
from tjlc.experiments.config.schema import Config, MethodConfig, files_named
from tjlc.experiments.launch.outcome import Failure
from tjlc.experiments.run import dependencies
from tjlc.experiments.run.plan import Run, prepare
from tjlc.experiments.store import kept_code, records
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.inputs import Inputs
from tjlc.experiments.store.records import Dependencies, Head, Record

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
    told: set[str] = set()
    for record in sorted(stored, key=lambda record: (record.dataset.name, record.dataset.sha256)):
        try:
            located = with_paths(record, inputs)
            guesses = [
                [*composer.recall(located, typed), *guess, *typed] for guess in _guesses(record, inputs, folders)
            ]
            configs = (_config(composer, words, located, names.get(record.request)) for words in guesses)
            found.append(Repeat(record, _closest(record, configs, cases, loader, told)))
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


def recalled(composer: Composer, path: Path, typed: Sequence[str]) -> list[str]:
    """Return overrides that give the run of one record's file again, with its files where they now are."""
    record, folders = records.read(path), [folder_of(path)]
    inputs, replaced = Inputs(folders), set(map(overrides.key_of, typed))
    places = [word for word in _guesses(record, inputs, folders)[0] if word.partition(".")[0] not in replaced]
    _announce(map(overrides.value_of, places), set())
    return [*composer.recall(with_paths(record, inputs), typed), *places]


def with_paths(record: Record, inputs: Inputs) -> Record:
    """Return the record with real paths in its method's config, where it has only the names of files.

    A parameter whose file is not found is left to its default, if that is what it had.
    """

    def located(text: str) -> str:
        if not (name := name_without_folder(text)):
            return text
        places = [str(path) for path in inputs.named(name)]
        return next((place for place in places if without_folder(place) == text), places[0] if places else text)

    method = {}
    for key, value in with_texts(record.config.method, located).items():
        if key in record.method.changed or not any(map(name_without_folder, texts_of(value))):
            method[key] = with_texts(value, lambda text: name_without_folder(text) or text)
    return record.model_copy(update={"config": record.config.model_copy(update={"method": method})})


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
    method = method.model_copy(update={"stored_revisions": frozenset([record.method.revision])})
    return configs[0].model_copy(update={"method": method, "variant": variant})


def _closest(record: Record, configs: Iterator[Config], cases: Cases, loader: Loader, told: set[str]) -> Run:
    """Return the first run with the record's own data, mask and code, or else the first that can be planned."""
    runs, errors = [], []
    for config in configs:
        _announce(config.files().values(), told)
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


def _guesses(record: Record, inputs: Inputs, folders: Sequence[Folder]) -> list[list[str]]:
    """Return lists of overrides, each of which says where all of the record's files may be. The likeliest is first."""
    config, options = record.config, {}
    names = {key: name_without_folder(text) or text for key, text in record.method.functions.items()}
    method = MethodConfig.model_validate(config.method | names)
    for key, text in files_named(config.dataset.path, config.mask.file, config.mask.pattern, method).items():
        file, name = split_target(text)
        paths = list(itertools.filterfalse(kept_code.is_copy, inputs.named(file)))
        if key == "mask.pattern":
            paths += [path for folder in folders for path in kept_code.copies_of(folder, file)]
        options[key] = [f"{path}:{name}" if name else str(path) for path in paths] or [text]
    for key, target in ({"_target_": method.target} | names).items():
        if target and record.depends and (key == "_target_" or f"method.{key}" in options):
            file = f"{records.origin_of(target).rpartition('.')[2]}.py"
            kept = [path for folder in folders for path in kept_code.copies_of(folder, file, record)]
            copies = [f"{path}:{re.split('[.:]', target)[-1]}" for path in kept]
            originals = options.get(f"method.{key}", [target])
            is_intact = dependencies.has_its_sources(record.depends, inputs)
            options[f"method.{key}"] = [*originals, *copies] if is_intact else [*copies, *originals]
    words = [[f"{key}={overrides.quoted(place)}" for place in places] for key, places in options.items()]
    return [list(guess) for guess in itertools.islice(itertools.product(*words), _MOST_GUESSES)]


def _announce(places: Iterable[str], told: set[str]) -> None:
    """Say which files are run from a study's folder. The user may have had that folder from somebody else."""
    for file in {split_target(place)[0] for place in places} - told:
        if kept_code.is_copy(Path(file)):
            print(f"Running code from the study's folder, because the original is gone or has changed: {file}")
            told.add(file)


def _what_differs(stored: Head, new: Head) -> list[str]:
    differs = {
        "other data": stored.dataset.sha256 != new.dataset.sha256,
        "another mask": stored.mask.sha256 != new.mask.sha256,
        "other code": stored.method.revision != new.method.revision,
    }
    if stored.depends and new.depends:
        before, now = _by_name(stored.depends), _by_name(new.depends)
        changed = [name for name in before.keys() & now.keys() if before[name] != now[name]]
        differs["other code"] |= any(name.endswith(".py") for name in changed)
        differs["other files or libraries"] = not all(name.endswith(".py") for name in changed)
    return [what for what, holds in differs.items() if holds]


def _by_name(depends: Dependencies) -> dict[str, set[object]]:
    """Leave out the files' places, which differ if the study has been moved."""
    found: dict[str, set[object]] = {}
    for entry, value in depends.entries().items():
        found.setdefault(entry.rpartition(" ")[0] if entry.startswith("files ") else entry, set()).add(value)
    return found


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
