"""Carry out one run: solve its case, score the estimate, and leave the record."""

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcWarning
from tjlc.base.numeric import rounded
from tjlc.base.user_code import libraries
from tjlc.base.user_code.clean_start import seed_generators
from tjlc.base.user_code.loading import Loader, working_in
from tjlc.experiments.cases.case import Case, Cases
from tjlc.experiments.run import dependencies, exchange, keeping
from tjlc.experiments.run.configured_method import configure, recordable
from tjlc.experiments.run.devices import device_used
from tjlc.experiments.run.meter import Meter
from tjlc.experiments.run.own_code import started_afresh
from tjlc.experiments.run.plan import Run, check_unchanged
from tjlc.experiments.run.provenance import provenance
from tjlc.experiments.store import kept_code
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import (
    MISFIT,
    SCORING,
    SHIFTED,
    TOO_EXACT,
    Cost,
    Dependencies,
    Facts,
    History,
    Indices,
    Record,
    Trace,
)
from tjlc.methods import Method, Progress, Result, available_cores
from tjlc.methods.core.function import Function
from tjlc.methods.core.loop import Callback, current_watch
from tjlc.methods.core.neural import Neural
from tjlc.methods.core.presets import roles_for
from tjlc.methods.core.resolving import with_truth_rule
from tjlc.methods.core.solver import Options, fill, scaling, warm_up
from tjlc.metrics import INDICES
from tjlc.metrics.core.comparison import Measured
from tjlc.metrics.core.scores import measure
from tjlc.metrics.psnr import psnr


@dataclass(frozen=True)
class _Solution:
    estimate: np.ndarray
    notes: list[str]
    cost: Cost
    facts: Facts
    result: Result | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)
    """The solver's seconds and the PSNR after each iteration."""
    depends: Dependencies | None = None
    libraries: dict[str, str] = field(default_factory=dict)
    """The versions of any libraries beyond those that every record lists."""


def execute(
    run: Run, cases: Cases, folder: Folder, callback: Callback | None = None, earlier: Record | None = None
) -> Record:
    """Return the new record, having written what is kept of its estimate, and any export.

    If the run is only repeated for what an `earlier` record lacks, it keeps that record's name.
    """
    case = cases.build(run.config)
    check_unchanged((run.head.dataset, run.head.mask), (case.info.dataset, case.info.mask))
    observed, threads = case.observed(), run.config.threads or available_cores()
    if run.config.method.is_imported:
        solution = _imported(run, case, observed)
    elif run.code is None:
        solution = _solved_by_built_in(run, case, observed, threads, callback)
    else:
        solution = _solved_by_users(run, case, observed, threads, callback, folder)
    if depends := (solution.depends if earlier is None else earlier.depends):
        run = replace(run, head=run.head.model_copy(update={"depends": depends}))
    record = _record(run, case, solution, _observed_indices(run, case, observed, folder), threads)
    kept_code.keep_sources(folder, cases.pattern_files(run.config))
    keeping.keep(run, case, solution.estimate, folder)
    if run.config.export == "result":
        exchange.export(folder.export_path(record.stem), estimate=solution.estimate, mask=case.mask)
    return record


def _record(run: Run, case: Case, solution: _Solution, observed: Indices, threads: int) -> Record:
    head, result = run.head, solution.result
    measured = measure(case.compare(solution.estimate))
    indices, left_out = _stored(measured), tuple(name for name, each in measured.items() if each.left_out)
    method, history = head.method, History(change=[], residual=[], seconds=[])
    if result is not None:
        method = method.model_copy(update={"parameters": recordable(result.method.parameters())})
        history = History(**{name: _short(name, values) for name, values in result.history.items()})
    setup: dict[str, Any] = {"threads": threads, "versions": provenance().versions | solution.libraries}
    if device := device_used(run):
        setup["device"] = device
    head = head.model_copy(update={"method": method})
    record = Record(
        **{name: getattr(head, name) for name in head.model_fields_set},
        indices=indices,
        observed=observed,
        iterations=None if result is None else result.iterations,
        converged=None if result is None else result.converged,
        notes=solution.notes + [note for each in measured.values() for note in each.notes],
        facts=solution.facts.model_copy(update={"left_out_bands": left_out, "scoring": SCORING}),
        cost=solution.cost,
        history=history,
        provenance=provenance().model_copy(update=setup),
        finished=datetime.now(UTC).isoformat(timespec="milliseconds"),
    )
    if not run.config.trace or result is None:
        return record
    points = [*solution.trace, (result.seconds, indices.psnr)]  # a method may do more after its last iteration
    trace = Trace(seconds=[rounded(time, 4) for time, _ in points], psnr=[rounded(value, 6) for _, value in points])
    return record.model_copy(update={"trace": trace})


def _short(name: str, values: list[float]) -> list[float | None]:
    """A method's own quantity keeps more digits, because an objective changes only in its later ones."""
    digits = 4 if name in History.model_fields else 10
    return [rounded(value, digits) if math.isfinite(value) else None for value in values]


def _imported(run: Run, case: Case, observed: np.ndarray) -> _Solution:
    check_unchanged(run.head.method, exchange.configure_estimate(run.config.method, case.info.dataset).info)
    estimate = exchange.read_estimate(run.config.method, case.info.dataset.shape)
    misfit, too_exact = exchange.departs_from_observed(estimate, case, observed), exchange.is_too_exact(estimate, case)
    notes = [note for note, applies in ((MISFIT, misfit), (TOO_EXACT, too_exact)) if applies]
    for note in notes:
        warnings.warn(note, TjlcWarning, stacklevel=1)
    cost = Cost(seconds=run.head.method.parameters.get("seconds"), cpu_seconds=None, peak_memory_mib=None)
    return _Solution(estimate, notes, cost, Facts(misfit=misfit, too_exact=too_exact))


def _solved_by_built_in(
    run: Run, case: Case, observed: np.ndarray, threads: int, callback: Callback | None
) -> _Solution:
    method = configure(run.config.method, case.info, Loader()).method
    assert method is not None
    solution = _solved(run, method, case, observed, threads, callback, Meter())
    return replace(solution, libraries=libraries.versions(["torch"] if isinstance(method, Neural) else []))


def _solved_by_users(
    run: Run, case: Case, observed: np.ndarray, threads: int, callback: Callback | None, folder: Folder
) -> _Solution:
    assert run.code is not None
    meter = Meter(children=True)

    @contextmanager
    def off_the_clock() -> Iterator[None]:
        with meter.paused(), current_watch().paused():
            yield

    with started_afresh(run, case.info, threads, off_the_clock) as started:
        solution = _solved(run, started.method, case, observed, threads, callback, meter)
    depends = dependencies.of_usage(started.usage, folder, run.code.folder, started.working_folder)
    return replace(solution, depends=depends, libraries=libraries.versions(list(sys.modules)))


def _solved(
    run: Run, method: Method, case: Case, observed: np.ndarray, threads: int, callback: Callback | None, meter: Meter
) -> _Solution:
    config, head, values, hidden = run.config, run.head, observed[case.mask], case.hidden()
    trace: list[tuple[float, float]] = []

    def watch(progress: Progress) -> None:
        if config.trace and progress.tensor is not None:
            with meter.paused():
                decibels = psnr(case.truth, progress.tensor(), case.info.dataset.data_range, hidden)
            trace.append((progress.seconds, decibels))
        if callback is not None:
            callback(progress)

    options = Options(
        config.precision,
        head.normalize,
        threads,
        config.seed,
        roles_for(head.dataset.kind, observed.shape),
        approximate=head.approximate,
        as_returned=head.as_returned,
        kept=np.isnan(case.truth) if case.info.has_unknown_entries else None,
    )
    with working_in(None):
        if method.truth_rule():
            offset, scale = scaling(values, head.normalize)
            method = with_truth_rule(method, (np.nan_to_num(case.truth, nan=values.mean()) - offset) / scale)
        if run.code is None:
            warm_up(method.name, observed.shape, config.precision, method.parameters())
        elif config.warm_up:
            _warm_up_users(method, values, case.mask, options)
    if run.code is not None:
        seed_generators(config.seed)
    with working_in(None), meter:
        result = fill(values, case.mask, method, replace(options, callback=watch))
    cost = Cost(seconds=meter.seconds, cpu_seconds=meter.cpu_seconds, peak_memory_mib=meter.peak_memory_mib)
    shifted = head.normalize and "units" not in method.copes_with and np.nanmin(case.truth) < 0 < np.nanmax(case.truth)
    shifted = bool(shifted and not config.dataset.is_named)
    facts = Facts(shifted=shifted, warmed_up=config.warm_up and run.code is not None)
    return _Solution(result.tensor, [*result.notes, *([SHIFTED] if shifted else [])], cost, facts, result, trace)


def _warm_up_users(method: Method, values: np.ndarray, mask: np.ndarray, options: Options) -> None:
    """Call a user's method once, on shuffled values so that it can reuse no result."""
    brief = method if isinstance(method, Function) else replace(method, max_iter=min(method.max_iter, 2))
    with warnings.catch_warnings(action="ignore", category=TjlcWarning):
        fill(np.random.default_rng(0).permutation(values), mask, brief, options)


def _stored(measured: dict[str, Measured]) -> Indices:
    return Indices.model_validate({name: rounded(each.value, 10) for name, each in measured.items()})


def _observed_indices(run: Run, case: Case, observed: np.ndarray, folder: Folder) -> Indices:
    """The "Observed" row, taken from another method's record of the same case if there is one."""
    head = run.head
    for other in folder.read_all(f"{head.case_stem}-*", warn=False):
        same = all(
            getattr(other, part) == getattr(head, part) for part in ("dataset", "mask", "noise", "outliers", "seed")
        )
        has_all = all(index.name in dict(other.observed) for index in INDICES)
        if same and has_all and other.facts.scoring == SCORING:
            return other.observed
    return _stored(measure(case.compare(observed)))
