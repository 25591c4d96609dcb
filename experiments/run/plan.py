"""Turn configs into checked runs, each with the key that says whether it is already done."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tjlc.base.errors import TjlcError
from tjlc.base.user_code.loading import Loader
from tjlc.experiments.cases.case import CaseInfo, Cases
from tjlc.experiments.config.schema import Config
from tjlc.experiments.run import exchange
from tjlc.experiments.run.entrant import Entrant, enter
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Head, Record, StoredConfig, StoredDataset, StoredMask, digest


@dataclass(frozen=True)
class Run:
    """One checked run. `head` is as much of its record as is known before it is solved."""

    config: Config
    entrant: Entrant
    head: Head

    @property
    def title(self) -> str:
        """How messages name the run."""
        head = self.head
        words = [head.method.name, head.dataset.name, f"{100 * head.mask.missing_rate:.4g}%", f"seed={head.seed}"]
        if head.mask.pattern != "entries":
            words.append(head.mask.file or head.mask.pattern)
        if head.noise:
            words.append(f"noise={head.noise:g}")
        words += [f"{key}={value}".replace(" ", "") for key, value in head.method.changed.items()]
        return " ".join(words)

    @property
    def folder(self) -> Folder:
        return Folder(Path(self.config.out).expanduser())

    def finished_in(self, folder: Folder) -> Record | None:
        """Return the run's record in that folder, if there is one that holds all that the run asks for."""
        record = folder.find(self.head)
        if record is None or (self.config.trace and record.trace is None and not record.is_imported):
            return None
        if self.config.export == "result" and not self.folder.export_path(self.head.stem).exists():
            return None
        return record


def prepare(config: Config, cases: Cases, loader: Loader) -> Run:
    """Check one config against its data and its method, and work out the run's key."""
    case = cases.describe(config)
    if config.method.is_imported:
        entrant = exchange.enter_estimate(config.method, case.dataset)
    else:
        entrant = enter(config.method, case.dataset, case.mask.missing_rate, loader)
    precision = None if entrant.method is None else config.precision
    normalize = not config.dataset.is_named  # the named datasets are on 0..1, and are taken as they are in the paper
    # Double precision never approximates, so the setting does not make it another run.
    in_full: dict[str, Any] = {"approximate": False} if precision == "single" and not config.approximate else {}
    dataset, mask = (section.model_dump(exclude_unset=True) for section in (config.dataset, config.mask))
    stored = StoredConfig(
        missing_rate=config.missing_rate,
        seed=config.seed,
        noise=config.noise,
        precision=config.precision,
        **in_full,
        method=entrant.stored,
        dataset=StoredDataset.model_validate(dataset | {"path": config.dataset.path and case.dataset.file}),
        mask=StoredMask.model_validate(mask | {"file": case.mask.file}),
    )
    head = Head(
        format=1,
        key=_key(case, entrant, precision, normalize, bool(in_full)),
        dataset=case.dataset,
        mask=case.mask,
        noise=case.noise,
        seed=case.seed,
        method=entrant.info,
        precision=precision,
        **in_full,
        normalize=normalize,
        config=stored,
    )
    return Run(config, entrant, head)


def _key(case: CaseInfo, entrant: Entrant, precision: str | None, normalize: bool, in_full: bool) -> str:
    """Hash what is computed. Stored runs count as done only for as long as this gives the same hash for them."""
    dataset, method = case.dataset, entrant.info
    parts: list[list[object]] = [
        [dataset.name, dataset.shape, dataset.data_range, dataset.standin, dataset.sha256],
        [case.mask.sha256, case.noise, case.seed, precision, normalize],
        [method.name, method.label, method.revision, method.parameters],
    ]
    if case.has_blank_bands:  # a record without this mark may have a PSNR that its blank bands inflate
        parts.append(["blank bands"])
    if in_full:
        parts.append(["in full"])
    return digest(parts)


def plan(configs: Iterable[Config], cases: Cases) -> list[Run]:
    """Check every config before any work. Runs come back without repeats, and those on one tensor together."""
    by_dataset: dict[str, list[Config]] = {}
    for config in configs:
        by_dataset.setdefault(config.dataset.identity, []).append(config)
    loader = Loader()
    runs: dict[str, Run] = {}
    for group in by_dataset.values():
        for config in group:
            run = prepare(config, cases, loader)
            if runs.setdefault(run.head.request, run).head.key != run.head.key:
                raise TjlcError(
                    f"two different runs would both be entered as `{run.title}`. Give different data, masks and "
                    "methods different names, or run them into different folders."
                )
    if len({run.config.out for run in runs.values()}) > 1:
        raise TjlcError("`out` must be one folder for all the runs of a command.")
    return list(runs.values())
