"""Carry out one run: solve its case, score the estimate, and leave the record."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from tjlc.experiments.run import exchange, own_code
from tjlc.experiments.run.case import Case, Cases
from tjlc.experiments.run.entrant import BUILT_IN, recordable
from tjlc.experiments.run.meter import Meter
from tjlc.experiments.run.plan import Run
from tjlc.experiments.store import thumbnails
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.provenance import provenance
from tjlc.experiments.store.records import Cost, History, Indices, Record, Trace, rounded
from tjlc.methods import Method, Progress, Result, available_cores
from tjlc.methods.core.base import configured
from tjlc.methods.core.loop import Callback
from tjlc.methods.core.solver import Options, fill, scaling, warm_up
from tjlc.metrics import INDICES
from tjlc.metrics.scores import measure, psnr_alone

_NO_COST = Cost(seconds=None, cpu_seconds=None, peak_memory_mib=None)


@dataclass(frozen=True)
class _Outcome:
    estimate: np.ndarray
    notes: list[str]
    result: Result | None = None
    cost: Cost = _NO_COST
    trace: list[tuple[float, float]] = field(default_factory=list)
    """The solver's seconds and the PSNR after each iteration."""


def execute(run: Run, cases: Cases, folder: Folder, callback: Callback | None = None) -> Record:
    """Return the new record, having written its thumbnails and any export."""
    case = cases.build(run.config)
    observed = case.observed()
    threads = run.config.threads or available_cores()
    if run.entrant.method is None:
        estimate = exchange.read_estimate(run.config.method, case.info.dataset.shape)
        outcome = _Outcome(estimate, exchange.check_fit(estimate, case, observed))
    else:
        outcome = _solved(run, run.entrant.method, case, observed, threads, callback)
    record = _record(run, case, outcome, _observed_indices(run, case, observed, folder), threads)
    pictures = folder.thumbnails_path(record.stem)
    thumbnails.save(
        pictures, run.config.dataset.slices, case.truth, observed, outcome.estimate, record.dataset.data_range
    )
    if run.config.export == "result":
        exchange.export(folder.export_path(record.stem), estimate=outcome.estimate, mask=case.mask)
    return record


def _record(run: Run, case: Case, outcome: _Outcome, observed: Indices, threads: int) -> Record:
    head, result = run.head, outcome.result
    indices, notes = _indices(case, outcome.estimate)
    method, history = head.method, History(change=[], residual=[], seconds=[])
    if result is not None:
        method = method.model_copy(update={"parameters": recordable(result.method.parameters())})
        history = History(**{name: list(map(_short, values)) for name, values in result.history.items()})
    head = head.model_copy(update={"method": method})
    record = Record(
        **{name: getattr(head, name) for name in head.model_fields_set},
        indices=indices,
        observed=observed,
        iterations=None if result is None else result.iterations,
        converged=None if result is None else result.converged,
        notes=outcome.notes + notes,
        cost=outcome.cost,
        history=history,
        provenance=provenance().model_copy(update={"threads": threads}),
        finished=datetime.now(UTC).isoformat(timespec="milliseconds"),
    )
    if not run.config.trace or result is None:
        return record
    points = [*outcome.trace, (result.seconds, indices.psnr)]  # a method may do more after its last iteration
    trace = Trace(seconds=[rounded(time, 4) for time, _ in points], psnr=[rounded(psnr, 6) for _, psnr in points])
    return record.model_copy(update={"trace": trace})


def _short(value: float) -> float | None:
    return rounded(value, 4) if math.isfinite(value) else None


def _solved(
    run: Run, method: Method, case: Case, observed: np.ndarray, threads: int, callback: Callback | None
) -> _Outcome:
    config, values = run.config, observed[case.mask]
    own_code.look_first_in(run.entrant.folder)
    if rule := method.truth_rule():  # it must see the data as the solver will
        offset, scale = scaling(values, run.head.normalize)
        truth = np.nan_to_num(case.truth, nan=values.mean())
        method = configured(method, truth.shape, rule((truth - offset) / scale))
    if type(method) in BUILT_IN.values():
        warm_up(method.name, observed.shape, config.precision)
    trace: list[tuple[float, float]] = []
    hidden, meter = case.hidden(), Meter()

    def watch(progress: Progress) -> None:
        if config.trace and progress.tensor is not None:
            with meter.paused():
                psnr = psnr_alone(case.truth, progress.tensor(), case.info.dataset.data_range, hidden)
            trace.append((progress.seconds, psnr))
        if callback is not None:
            callback(progress)

    options = Options(
        config.precision, run.head.normalize, threads, config.seed, callback=watch, approximate=config.approximate
    )
    with own_code.leaving_no_bytecode(), meter:
        result = fill(values, case.mask, method, options)
    cost = Cost(seconds=meter.seconds, cpu_seconds=meter.cpu_seconds, peak_memory_mib=meter.peak_memory_mib)
    return _Outcome(result.tensor, list(result.notes), result, cost, trace)


def _indices(case: Case, estimate: np.ndarray) -> tuple[Indices, list[str]]:
    scores = measure(case.truth, estimate, case.info.dataset.data_range, case.hidden(), case.memo)
    return Indices(**{index.name: rounded(getattr(scores, index.name), 10) for index in INDICES}), list(scores.notes)


def _observed_indices(run: Run, case: Case, observed: np.ndarray, folder: Folder) -> Indices:
    """The "Observed" row, taken from another method's record of the same case if there is one."""
    head = run.head
    for other in folder.read_all(f"{head.case_stem}-*", warn=False):
        same = (other.dataset, other.mask, other.noise, other.seed) == (head.dataset, head.mask, head.noise, head.seed)
        if same and not case.info.has_blank_bands:
            return other.observed
    return _indices(case, observed)[0]
