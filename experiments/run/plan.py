"""Turn configs into checked runs, each with the key that says whether it is already done."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tjlc.base.errors import TjlcError
from tjlc.base.user_code import libraries
from tjlc.base.user_code.clean_start import settings_restored
from tjlc.base.user_code.loading import Loader
from tjlc.experiments.cases.case import CaseInfo, Cases
from tjlc.experiments.config.schema import Config, MethodConfig
from tjlc.experiments.run import dependencies, exchange
from tjlc.experiments.run.configured_method import OwnCode, configure, parameter_names
from tjlc.experiments.store import estimates
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.inputs import Inputs
from tjlc.experiments.store.records import Head, Record, StoredConfig, digest


@dataclass(frozen=True)
class Run:
    """One checked run. `head` is as much of its record as is known before it is solved."""

    config: Config
    head: Head
    code: OwnCode | None
    """None unless the run calls a user's method."""

    @property
    def title(self) -> str:
        """How messages name the run."""
        head = self.head
        words = [head.method.name, head.dataset.name, f"{100 * head.mask.missing_rate:.4g}%", f"seed={head.seed}"]
        if head.mask.pattern != "entries":
            words.append(head.mask.file or head.mask.pattern)
        if head.noise:
            words.append(f"noise={head.noise:g}")
        if head.outliers:
            words.append(f"outliers={head.outliers:g}")
        words += [f"{key}={value}".replace(" ", "") for key, value in head.method.changed.items()]
        return " ".join(words)

    @property
    def entries(self) -> int:
        return math.prod(self.head.dataset.shape)

    @property
    def folder(self) -> Folder:
        return Folder(Path(self.config.out).expanduser())

    def with_threads(self, threads: int) -> "Run":
        """Return the same run with this many threads, which are no part of its key."""
        return replace(self, config=self.config.model_copy(update={"threads": threads}))

    def needs_more_than(self, record: Record) -> bool:
        """Return whether the run asks for a trace or a warm-up that its record was made without."""
        lacks_trace = self.config.trace and record.trace is None and not record.is_imported
        return lacks_trace or (self.config.warm_up and self.code is not None and not record.facts.warmed_up)

    def record_in(self, folder: Folder) -> Record | None:
        """Return the run's record in that folder, unless something that its code used has changed since."""
        return next((record for record in folder.find(self.head) if self._is_current(record, folder)), None)

    def _is_current(self, record: Record, folder: Folder) -> bool:
        if self.code is None:
            return True
        if record.depends is not None:
            working_folder = self.code.working_folder or Path.cwd()
            return dependencies.are_current(record.depends, Inputs([folder]), self.code.folder, working_folder)
        # The run was not watched. Its key vouches for its sources alone, but it may list its libraries.
        then, now = record.provenance.versions, libraries.versions(self.code.modules)
        reads_data = any(path.suffix != ".py" for path in self.code.files)
        return not reads_data and all(then.get(name, version) == version for name, version in now.items())

    def finished_in(self, folder: Folder) -> Record | None:
        """Return the run's record in that folder, if there is one that holds all that the run asks for."""
        record = self.record_in(folder)
        if record is None or self.needs_more_than(record):
            return None
        if self.config.export == "result" and not self.folder.export_path(record.stem).exists():
            return None
        if self.config.keep_estimates and estimates.load(folder.estimate_path(record.stem), record) is None:
            return None
        return record


def check_unchanged(planned: object, found: object) -> None:
    """Refuse to go on with a run whose case or method is no longer the one that was planned."""
    if planned != found:
        raise TjlcError("the data or the code changed while the runs were going. Give the command again.")


@settings_restored()  # The method's file is imported here only to be looked at.
def prepare(config: Config, cases: Cases, loader: Loader) -> Run:
    """Check one config against its data and its method, and work out the run's key."""
    case = cases.describe(config)
    if config.method.is_imported:
        config = exchange.with_own_estimate(config, case)
        configured = exchange.configure_estimate(config.method, case.dataset)
    else:
        configured = configure(config.method, case, loader)
    solves = configured.method is not None
    precision = config.precision if solves else None
    usually_normalize = case.in_own_units and case.dataset.kind != "lowrank"  # A shift would raise the rank.
    normalize = config.normalize if solves and config.normalize is not None else usually_normalize

    # A record holds these only where they depart from the default, and make a difference.
    optional: dict[str, Any] = {"outliers": config.outliers} if config.outliers else {}
    if precision == "single" and not config.approximate:
        optional["approximate"] = False
    only_in_config = {} if normalize == usually_normalize else {"normalize": normalize}
    only_in_head: dict[str, Any] = {"as_returned": True} if solves and (config.noise or config.outliers) else {}
    only_in_head |= {"tuned": configured.tuning} if configured.tuning else {}

    stored = config.model_dump(include={"missing_rate", "seed", "noise", "precision"}) | optional | only_in_config
    dataset, mask = (section.model_dump(exclude_unset=True) for section in (config.dataset, config.mask))
    stored["method"] = configured.stored
    stored["dataset"] = dataset | {"path": config.dataset.path and case.dataset.file}
    if config.mask.axis is None:
        mask.pop("axis", None)
    stored["mask"] = mask | {"file": case.mask.file, "pattern": config.mask.pattern_without_folder}
    head = Head(
        format=1,
        key="",
        dataset=case.dataset,
        mask=case.mask,
        noise=case.noise,
        seed=case.seed,
        method=configured.info,
        precision=precision,
        normalize=normalize,
        config=StoredConfig.model_validate(stored),
        **optional | only_in_head,
    )
    return Run(config, head.model_copy(update={"key": _key(head, case)}), configured.code)


def _key(head: Head, case: CaseInfo) -> str:
    """Hash what is computed. Stored runs count as done only for as long as this gives the same hash for them."""
    dataset, method = head.dataset, head.method
    parts: list[object] = [
        [dataset.name, dataset.shape, dataset.data_range, dataset.standin, dataset.sha256],
        [head.mask.sha256, head.noise, head.seed, head.precision, head.normalize],
        [method.name, method.label, method.revision, method.parameters],
    ]
    if case.has_blank_bands:  # A record without this mark may have a PSNR that its blank bands inflate.
        parts.append(["blank bands"])
    if case.has_given_bands:  # A record without this mark counts such bands as perfect in SSIM, FSIM and ERGAS.
        parts.append(["given bands"])
    if case.has_unknown_entries and method.name in ("auto", "kriging"):
        parts.append(["unscored gaps"])  # A record without this mark was not told which gaps are never scored.
    optional = head.model_dump(include={"approximate", "outliers", "as_returned", "tuned"}, exclude_defaults=True)
    return digest([*parts, optional] if optional else parts)


def _with_own_parameters(configs: list[Config], loader: Loader) -> list[Config]:
    """In a command with several methods, give each only the parameters that it has.

    A parameter that no method has stays where it is, and is refused later.
    """

    def asked(method: MethodConfig) -> set[str]:
        return set(method.parameters) | ({"terms"} if method.terms not in (None, "both") else set())

    def which(method: MethodConfig) -> tuple[object, ...]:
        """A word or a function among the parameters may be a penalty, which brings parameters of its own."""
        words = [
            value if isinstance(value, str) else callable(value) and id(value) for value in method.parameters.values()
        ]
        return method.name, method.target, id(method.given), *words

    methods = [config.method for config in configs if asked(config.method) and not config.method.is_imported]
    known = {key: parameter_names(method, loader) for key, method in {which(each): each for each in methods}.items()}
    used = {name for each in methods for name in asked(each) & known[which(each)]}
    result = []
    for config in configs:
        method = config.method
        if others := (asked(method) & used) - known.get(which(method), used):
            method = method.with_parameters(
                {key: value for key, value in method.parameters.items() if key not in others}
            )
            method = method.model_copy(update={"terms": "both"}) if "terms" in others else method
        result.append(config.model_copy(update={"method": method}))
    return result


def with_stored_revisions(configs: list[Config]) -> list[Config]:
    """Tell the user's methods under which revisions their folder knows code, so that unchanged code keeps its own."""
    if not any(config.method.target for config in configs):
        return configs
    found = Folder(Path(configs[0].out).expanduser()).read_all(warn=False)
    known = frozenset(record.method.revision for record in found if record.origin)
    return [config.with_method(stored_revisions=config.method.stored_revisions | known) for config in configs]


def plan(configs: Iterable[Config], cases: Cases, loader: Loader | None = None) -> list[Run]:
    """Check every config before any work. Runs come back without repeats, and those on one tensor together."""
    by_dataset: dict[str, list[Config]] = {}
    loader = loader or Loader()
    for config in _with_own_parameters(with_stored_revisions(list(configs)), loader):
        by_dataset.setdefault(config.dataset.identity, []).append(config)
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
