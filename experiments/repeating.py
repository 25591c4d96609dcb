"""`tjlc run --from FOLDER`: repeat all the runs of a study, and compare each with its stored result."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.user_code.loading import Loader
from tjlc.base.user_code.sources import walk_own_folders
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.config import overrides
from tjlc.experiments.config.compose import Composer
from tjlc.experiments.config.schema import Config
from tjlc.experiments.launch.outcome import Failure
from tjlc.experiments.run.plan import Run, prepare
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.presets import ANY_KIND, Preset, TunedPresets
from tjlc.experiments.store.records import Head, Record

_MOST_GUESSES = 50


@dataclass(frozen=True)
class Repeat:
    """A stored run, and the run that makes it again."""

    stored: Record
    run: Run


def repeats(composer: Composer, folder: Folder, typed: Sequence[str]) -> tuple[list[Repeat], list[Failure]]:
    """Plan each of the folder's runs again, with the overrides `typed`. A run that cannot be planned is a failure."""
    if not (stored := folder.read_all()):
        raise TjlcError(
            f"there is no record in {folder.root / 'records'}. Name the output folder of an earlier command."
        )
    files, names = _Files([Path(), folder.root.resolve().parent]), folder.variant_names()
    cases, loader, found, failures = Cases(), Loader(), [], []
    for record in sorted(stored, key=lambda record: (record.dataset.name, record.dataset.sha256)):
        try:
            guesses = [[*composer.recall(record, typed), *guess, *typed] for guess in files.guesses(record)]
            configs = (_config(composer, words, record, names.get(record.request)) for words in guesses)
            found.append(Repeat(record, _closest(record, configs, cases, loader)))
        except TjlcError as error:
            failures.append(Failure(record.stem, str(error)))
    if not found:
        raise TjlcError(f"no run of {folder.root} can be repeated. For the first: {failures[0].reason}")
    if found[0].run.folder.root.resolve() == folder.root.resolve():
        raise TjlcError(f"the repeated runs would go into {folder.root} itself. Name another folder with --out.")
    return found, failures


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


class _Files:
    """Finds files by name, under the working folder and beside the study. A record does not hold their folders."""

    def __init__(self, roots: Sequence[Path]) -> None:
        self._roots = roots
        self._by_name: dict[str, list[Path]] | None = None

    def guesses(self, record: Record) -> list[list[str]]:
        """Return lists of overrides, each of which says where all of the record's files may be."""
        config, options = record.config, []
        named = {
            "dataset.path": config.dataset.path,
            "mask.file": config.mask.file,
            "mask.pattern": config.mask.pattern if ".py:" in config.mask.pattern else None,
            "method._target_": target if ".py:" in (target := config.method.get("_target_") or "") else None,
            "method.file": config.method.get("file") if record.is_imported else None,
        }
        for key, text in named.items():
            if text:
                name, colon, attribute = text.rpartition(":") if ".py:" in text else (text, "", "")
                options.append([f"{key}={overrides.quoted(f'{path}{colon}{attribute}')}" for path in self._named(name)])
        return [list(guess) for guess in itertools.islice(itertools.product(*options), _MOST_GUESSES)]

    def _named(self, name: str) -> list[Path]:
        if self._by_name is None:
            self._by_name = {}
            for folder, inner, names in itertools.chain(*map(walk_own_folders, self._roots)):
                for each in (*names, *inner):
                    self._by_name.setdefault(each, []).append(Path(folder, each).absolute())
        return list(dict.fromkeys(self._by_name.get(name, []))) or [Path(name)]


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
