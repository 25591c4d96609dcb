"""Open a finished run again: its stored estimate, beside the data and the mask that it was scored on."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.base.user_code.loading import split_target
from tjlc.experiments.cases.case import Case
from tjlc.experiments.cases.reference import Reference, load_reference
from tjlc.experiments.config.schema import DatasetConfig
from tjlc.experiments.store import estimates, ownership
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.inputs import Inputs
from tjlc.experiments.store.records import Record
from tjlc.metrics.core.comparison import Comparison
from tjlc.metrics.psnr import psnr

_MOST_NAMED = 20  # A command for more runs than this names their folder instead.


class Reopener:
    """Opens the runs of one folder. It keeps the latest tensor, so it is quickest with those of one tensor together."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._inputs = folder, Inputs([folder])
        self._latest: tuple[str, Reference] | None = None

    def lacking(self, found: Sequence[Record]) -> list[Record]:
        """Return those of the runs that have no stored estimate."""
        return [record for record in found if not self._folder.estimate_path(record.stem).exists()]

    def explain(self, lacking: Sequence[Record]) -> str:
        """Say that these runs' estimates are not there, and which command brings them back."""
        runs = f"the run {lacking[0].stem}" if len(lacking) == 1 else f"{len(lacking)} runs, such as {lacking[0].stem}"
        return f"{self._folder.estimates} has no estimate of {runs}. {self._cure(lacking)}"

    def _cure(self, found: Sequence[Record]) -> str:
        if any(map(_is_from_a_script, found)):
            return 'To solve again, run your script with settings={"keep_estimates": True} in `tjlc.benchmark`.'
        paths = [self._folder.path_of(record) for record in found] if len(found) <= _MOST_NAMED else [self._folder.root]
        words = [word for path in paths for word in ("--from", path.as_posix())]
        out, cure = self._folder.root.as_posix(), "To solve again, give this command"
        if ownership.is_published(self._folder.root):
            out = f"outputs/{self._folder.root.resolve().name}"
            cure = f"To solve again, give this command, and then use {out} in the place of the published folder"
        return f"{cure}:\n  {shlex.join(['tjlc', 'run', *words, '--out', out, 'keep_estimates=true'])}"

    def open(self, record: Record) -> tuple[Case, np.ndarray]:
        """Return the run's case and estimate, or raise a TjlcError that says how to bring them back."""
        path = self._folder.estimate_path(record.stem)
        if not path.exists():
            raise TjlcError(self.explain([record]))
        if (stored := estimates.load(path, record)) is None:
            raise TjlcError(f"{path} is damaged. {self._cure([record])}")
        estimate, mask = stored
        case = Case.of(self._reference(record), mask, record.mask, record)
        decibels = psnr(case.truth, estimate, record.dataset.data_range, case.hidden())
        if not estimates.same_result(decibels, record.indices.psnr):
            raise TjlcError(f"{path} is not the estimate that its record scored. Delete it. {self._cure([record])}")
        return case, estimate

    def estimate(self, record: Record) -> Comparison:
        """Return the run's estimate beside its truth."""
        case, estimate = self.open(record)
        return case.compare(estimate)

    def observed(self, record: Record) -> Comparison:
        """Return the run's zero-filled input beside its truth."""
        case, _ = self.open(record)
        return case.compare(case.observed())

    def _reference(self, record: Record) -> Reference:
        if self._latest is None or self._latest[0] != record.dataset.sha256:
            self._latest = (record.dataset.sha256, self._find_data(record))
        return replace(self._latest[1], info=record.dataset, memo={})

    def _find_data(self, record: Record) -> Reference:
        changed, dataset = False, record.dataset
        for reference in self._candidates(record):
            if reference.info.sha256 == dataset.sha256:
                return reference
            changed = True
        if not dataset.file:
            raise TjlcError(
                f"the copy of the array {dataset.name} in {self._folder.estimates} is gone or damaged. Run your script "
                "again with rerun=True in `tjlc.benchmark`."
            )
        if changed:
            alike = [other for other in self._folder.read_all(warn=False) if other.dataset.sha256 == dataset.sha256]
            raise TjlcError(
                f"{dataset.file} has changed since the runs were made. Put the earlier file back, or use the new data. "
                f"{self._cure(alike or [record])}"
            )
        raise TjlcError(
            f"{dataset.file}, on which the runs were made, is gone or cannot be read. Put it back, or anywhere under "
            "the working folder, and give this command again."
        )

    def _candidates(self, record: Record) -> Iterator[Reference]:
        """Yield each tensor that may be the run's data."""
        stored = record.config.dataset.model_dump(include=set(DatasetConfig.model_fields))
        if not record.dataset.file:
            if (truth := estimates.load_truth(self._folder.truth_path(record))) is not None:
                yield load_reference(DatasetConfig.model_validate({"name": record.dataset.name, "array": truth}))
        elif stored["path"] is None:  # If a named dataset is not here, the error says how to fetch it.
            yield load_reference(DatasetConfig.model_validate(stored))
        else:
            for path in self._inputs.named(stored["path"]):
                with suppress(TjlcError, OSError):
                    yield load_reference(DatasetConfig.model_validate(stored | {"path": str(path)}))


def _is_from_a_script(record: Record) -> bool:
    """Return whether `tjlc.benchmark` was given the run's data or method as an object, which no command can name."""
    is_built_in = isinstance(record.method.revision, int)
    in_files = any(split_target(function)[1] for function in record.method.functions.values())
    return not record.dataset.file or not (is_built_in or record.is_imported or record.origin or in_files)
