"""Carry out one run, and leave its record."""

import warnings
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import Any

import numpy as np

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.run import exchange
from tjlc.experiments.run.case import Problem, Problems
from tjlc.experiments.run.entrant import BUILT_IN
from tjlc.experiments.run.meter import metered
from tjlc.experiments.run.plan import Run
from tjlc.experiments.store import records
from tjlc.experiments.store import thumbnails as slices
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.provenance import provenance
from tjlc.experiments.store.records import Record
from tjlc.methods import Method, available_cores, complete, resolve
from tjlc.methods.core.loop import Callback
from tjlc.methods.pstnn import rank_rule
from tjlc.metrics import score


def solve(run: Run, problems: Problems, folder: Folder, callback: Callback | None = None) -> None:
    problem = problems.build(run.config)
    observed = problem.observed()
    threads = run.config["threads"] or available_cores()
    made_by = provenance() | {"threads": threads}
    if run.method is None:
        estimate, outcome = _imported(run, problem, observed)
    else:
        estimate, outcome = _completed(run, run.method, problem, observed, threads, callback)
    indices, notes = _indices(problem, estimate)
    outcome["notes"] += notes
    record = (
        {key: value for key, value in run.head.items() if key != "config"}
        | {"indices": indices, "observed": _observed_indices(problem, observed, folder)}
        | outcome
        | {"config": run.head["config"], "provenance": made_by}
        | {"finished": datetime.now(UTC).isoformat(timespec="milliseconds")}
    )
    slices.save(folder.slices_path(run.stem), run.config["dataset"]["slices"], problem.truth, observed, estimate)
    if run.config["export"] == "result":
        exchange.export(folder.export_path(run.stem), estimate=estimate, mask=problem.mask)
    if folder.find(run.stem) is None:  # a run repeated only for its export keeps its record
        folder.write(record)


def _completed(
    run: Run, method: Method, problem: Problem, observed: np.ndarray, threads: int, callback: Callback | None
) -> tuple[np.ndarray, Record]:
    description = run.head["method"]
    if description["uses_truth"]:
        truth = problem.truth
        if run.head["normalize"]:  # the rule must see the data as the solver will
            truth = truth - observed[problem.mask].min()
        method = resolve(method, truth.shape, keep=rank_rule(truth, description["parameters"]["cut"]))
    _warm_up(description["name"], tuple(min(side, 12) for side in observed.shape), run.config["precision"])
    with warnings.catch_warnings(), metered() as cost:
        warnings.filterwarnings("ignore", ".* iteration limit", TjlcWarning)  # the record and the progress line say so
        result = complete(
            observed,
            problem.mask,
            method,
            precision=run.config["precision"],
            normalize=run.head["normalize"],
            threads=threads,
            seed=run.config["seed"],
            callback=callback,
        )
    history = {
        name: [records.number(value, 4) if np.isfinite(value) else None for value in values]
        for name, values in result.history.items()
    }
    return result.tensor, {
        "method": description | {"parameters": method.parameters()},
        "iterations": int(result.iterations),
        "converged": bool(result.converged),
        "notes": list(result.notes),
        "cost": cost,
        "history": history,
    }


@cache
def _warm_up(name: str, shape: tuple[int, ...], precision: Any) -> None:
    """Load or compile the kernel on a tiny tensor, so that the first run is not charged for it."""
    if name in BUILT_IN:
        values = np.random.default_rng(0).random(shape)
        with warnings.catch_warnings(), suppress(TjlcError):
            warnings.simplefilter("ignore")
            complete(values, values > 0.5, BUILT_IN[name](), max_iter=2, precision=precision, threads=1)


def _imported(run: Run, problem: Problem, observed: np.ndarray) -> tuple[np.ndarray, Record]:
    estimate = exchange.read_estimate(run.config["method"], list(problem.truth.shape))
    return estimate, {
        "iterations": None,
        "converged": None,
        "notes": exchange.check_fit(estimate, problem, observed),
        "cost": dict.fromkeys(("seconds", "cpu_seconds", "peak_memory_mib")),
        "history": {"change": [], "residual": [], "seconds": []},
    }


def _indices(problem: Problem, estimate: np.ndarray) -> tuple[Record, list[str]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TjlcWarning)
        scores = score(problem.truth, estimate, problem.description["dataset"]["data_range"])
    return {name: records.number(getattr(scores, name), 10) for name in records.INDEX_NAMES}, list(scores.notes)


def _observed_indices(problem: Problem, observed: np.ndarray, folder: Folder) -> Record:
    """The "Observed" row, taken from another method's record of the same problem if there is one."""
    for other in folder.read_all(f"{records.problem_stem(problem.description)}-*", warn=False):
        if all(other[part] == value for part, value in problem.description.items()):
            return dict(other["observed"])
    return _indices(problem, observed)[0]
