"""Carry out one run: solve its case, score the estimate, and leave the record."""

import math
import warnings
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from tjlc.base.errors import TjlcWarning
from tjlc.base.numeric import rounded
from tjlc.base.user_code import loading, sources
from tjlc.experiments.cases.case import Case, Cases
from tjlc.experiments.run import exchange, keeping
from tjlc.experiments.run.configured_method import recordable
from tjlc.experiments.run.meter import Meter
from tjlc.experiments.run.plan import Run
from tjlc.experiments.run.provenance import provenance
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import (
    MISFIT,
    SCORING,
    SHIFTED,
    TOO_EXACT,
    Cost,
    Facts,
    Head,
    History,
    Indices,
    Record,
    Trace,
    digest,
)
from tjlc.methods import Method, Progress, Result, available_cores
from tjlc.methods.core.base import with_truth_rule
from tjlc.methods.core.function import Function
from tjlc.methods.core.loop import Callback
from tjlc.methods.core.presets import roles_for
from tjlc.methods.core.solver import Options, fill, scaling, warm_up
from tjlc.metrics import INDICES
from tjlc.metrics.core.comparison import Measured
from tjlc.metrics.core.scores import measure
from tjlc.metrics.psnr import psnr

_warmed_up: set[str] = set()
"""The user's methods, each with a shape, that this process has called once."""


@dataclass(frozen=True)
class _Solution:
    estimate: np.ndarray
    notes: list[str]
    cost: Cost
    facts: Facts
    result: Result | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)
    """The solver's seconds and the PSNR after each iteration."""


def execute(run: Run, cases: Cases, folder: Folder, callback: Callback | None = None) -> Record:
    """Return the new record, having written what is kept of its estimate, and any export."""
    case = cases.build(run.config)
    observed = case.observed()
    threads = run.config.threads or available_cores()
    if run.configured.method is None:
        solution = _imported(run, case, observed)
    else:
        solution = _solved(run, run.configured.method, case, observed, threads, callback)
    record = _record(run, case, solution, _observed_indices(run, case, observed, folder), threads)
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
        history = History(**{name: list(map(_short, values)) for name, values in result.history.items()})
    libraries = sources.loaded_libraries() if run.configured.is_users else {}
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
        provenance=provenance().model_copy(update={"threads": threads, "versions": provenance().versions | libraries}),
        finished=datetime.now(UTC).isoformat(timespec="milliseconds"),
    )
    if not run.config.trace or result is None:
        return record
    points = [*solution.trace, (result.seconds, indices.psnr)]  # a method may do more after its last iteration
    trace = Trace(seconds=[rounded(time, 4) for time, _ in points], psnr=[rounded(value, 6) for _, value in points])
    return record.model_copy(update={"trace": trace})


def _short(value: float) -> float | None:
    return rounded(value, 4) if math.isfinite(value) else None


def _imported(run: Run, case: Case, observed: np.ndarray) -> _Solution:
    estimate = exchange.read_estimate(run.config.method, case.info.dataset.shape)
    misfit, too_exact = exchange.departs_from_observed(estimate, case, observed), exchange.is_too_exact(estimate, case)
    notes = [note for note, applies in ((MISFIT, misfit), (TOO_EXACT, too_exact)) if applies]
    for note in notes:
        warnings.warn(note, TjlcWarning, stacklevel=1)
    cost = Cost(seconds=run.head.method.parameters.get("seconds"), cpu_seconds=None, peak_memory_mib=None)
    return _Solution(estimate, notes, cost, Facts(misfit=misfit, too_exact=too_exact))


def _solved(
    run: Run, method: Method, case: Case, observed: np.ndarray, threads: int, callback: Callback | None
) -> _Solution:
    config, head, values = run.config, run.head, observed[case.mask]
    trace: list[tuple[float, float]] = []
    hidden, meter = case.hidden(), Meter(children=run.configured.is_users)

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
    loading.look_first_in(run.configured.folder)
    with loading.leaving_no_bytecode():
        with loading.working_in(run.configured.working_folder):
            if method.truth_rule():
                offset, scale = scaling(values, head.normalize)
                method = with_truth_rule(method, (np.nan_to_num(case.truth, nan=values.mean()) - offset) / scale)
            if not run.configured.is_users:
                warm_up(method.name, observed.shape, config.precision, method.parameters())
            elif config.warm_up:
                _warm_up_users(head, method, values, case.mask, options)
        with loading.working_in(run.configured.working_folder), meter:
            result = fill(values, case.mask, method, replace(options, callback=watch))
    cost = Cost(seconds=meter.seconds, cpu_seconds=meter.cpu_seconds, peak_memory_mib=meter.peak_memory_mib)
    shifted = head.normalize and "units" not in method.copes_with and np.nanmin(case.truth) < 0 < np.nanmax(case.truth)
    shifted = bool(shifted and not config.dataset.is_named)
    facts = Facts(shifted=shifted, warmed_up=config.warm_up and run.configured.is_users)
    return _Solution(result.tensor, [*result.notes, *([SHIFTED] if shifted else [])], cost, facts, result, trace)


def _warm_up_users(head: Head, method: Method, values: np.ndarray, mask: np.ndarray, options: Options) -> None:
    """Call a user's method once in this process for each shape, on shuffled values so that it can reuse no result."""
    which = digest([head.method.name, head.method.revision, head.method.parameters, head.precision, mask.shape])
    if which not in _warmed_up:
        brief = method if isinstance(method, Function) else replace(method, max_iter=min(method.max_iter, 2))
        with warnings.catch_warnings(action="ignore", category=TjlcWarning):
            fill(np.random.default_rng(0).permutation(values), mask, brief, options)
        _warmed_up.add(which)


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
