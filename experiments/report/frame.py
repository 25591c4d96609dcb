"""Records as one frame, one row per run. Every table and figure starts from a selection of it.

| Columns | Meaning |
|---|---|
| `dataset`, `kind`, `problem` | The tensor's name and kind, and how the task on it departs from the plain one |
| `aliases` | The other names under which the same tensor was run |
| `data` | Those together: runs may be compared only if they share it and `rate` |
| `method`, `label`, `variant` | The method's name, its label and its changed parameters |
| `stopping_rule` | Any change to its stopping rule or its precision |
| `row_name` | Those together, which name a row of a table |
| `variant_name`, `variant_place` | The name that an experiment gave to the run, and its place among those names |
| `machine` | The processor and the version of the kernel: times may be compared only if they share it |
| `lacks` | The indices that neither the record nor the cache of later indices has. Their columns hold NaN |
| `shown` | The names of the indices that a report shows for the run |
| `own_indices` | The user's own indices, each with its `file.py:name`. It is the same in every row |
| `caveats` | What a reader must know about the run |
| `outdated` | The caveat that the run's code has changed since, or nothing |
"""

import json
import math
import os
import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tjlc.base.errors import TjlcWarning
from tjlc.base.numeric import without_rounding_error
from tjlc.base.user_code.named_files import without_folder
from tjlc.datasets import PAPER_DATASETS
from tjlc.experiments.report.aliases import under_one_name, without_repeats
from tjlc.experiments.report.indices import leading_index, shown_names
from tjlc.experiments.report.style import method_style, place_of
from tjlc.experiments.store.later_indices import LaterIndex
from tjlc.experiments.store.records import MISFIT, SHIFTED, TOO_EXACT, Record, digest
from tjlc.metrics import INDICES

OBSERVED = "observed"
"""Stands for the zero-filled input, where a table takes a method."""


class Condition(NamedTuple):
    """A way in which a task can depart from the plain one, and which can be an axis of a table or figure."""

    heading: str
    usual: float | str
    text: str
    """The column that has its part of a problem's name."""


CONDITIONS = {
    "pattern": Condition("Pattern", "entries", "pattern_text"),
    "outliers": Condition("Outliers", 0, "outliers_text"),
    "noise": Condition("Noise", 0, "noise_text"),
}
"""Each is under the name of the column that holds its values."""

_STOPPING = ("max_iter", "tol")
_NAMES = [index.name for index in INDICES]
RUN_COLUMNS = [
    *("dataset", "standin", "problem", "missing_rate", "seed", "method", "label", "changed", "uses_truth"),
    *_NAMES,
    *(f"observed_{name}" for name in _NAMES),
    *("record", "iterations", "converged", "data_range"),
]
TIME_COLUMNS = ["seconds", "cpu_seconds", "peak_memory_mib", "threads"]


def percent(rate: float) -> str:
    return f"{100 * rate:.4g}%"


def show(value: Any) -> str:
    """A parameter's value, short and the same whether it was typed as 1 or 1.0."""
    if isinstance(value, list):
        return "[" + ", ".join(map(show, value)) + "]"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str):  # A record of an earlier release may hold a whole path.
        return without_folder(value) if os.path.isabs(value) else value
    return json.dumps(value)


def settings(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={show(value)}" for key, value in sorted(values.items()))


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def titled(name: str, detail: str) -> str:
    return f"{name} ({detail})" if detail else name


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def frame(
    found: Iterable[Record],
    variant_names: Mapping[str, str] | None = None,
    later: Mapping[str, LaterIndex] | None = None,
    shown: Sequence[str] = (),
    outdated: Collection[str] = (),
    *,
    merge_names: bool = True,
) -> pd.DataFrame:
    """Return one row per run, in an order that does not depend on the files'.

    `later` has the indices that were computed after the runs. `shown` names indices to show instead of the usual ones.
    `outdated` has the stems of the records whose code has changed since they were run. With `merge_names`, a tensor
    that was run under several names is one dataset.
    """
    later = later or {}
    own_indices = {cached.index: cached.target for cached in later.values() if cached.target}
    names = [*_NAMES, *(index.name for index in own_indices)]
    runs = pd.DataFrame(
        _row(record, record.stem in outdated) | _index_columns(record, names, later) for record in _current(found)
    )
    runs = under_one_name(runs) if merge_names else runs.assign(aliases=[()] * len(runs))
    runs["own_indices"] = [own_indices] * len(runs)
    runs["shown"] = [tuple(shown) or shown_names(kind) for kind in runs["kind"]]
    runs = with_problems(runs)
    _tell_methods_apart(runs)
    _name_rows(runs, variant_names or {})
    runs = without_repeats(runs)
    order = list(map(_order, each_run(runs)))
    # Texts as plain objects lie in one block, which makes each of a report's many selections several times quicker.
    runs = runs.astype({name: object for name, kind in runs.dtypes.items() if isinstance(kind, pd.StringDtype)}).copy()
    return runs.iloc[sorted(range(len(runs)), key=order.__getitem__)].reset_index(drop=True)


def with_problems(runs: pd.DataFrame, axes: Collection[str] = ()) -> pd.DataFrame:
    """Name each run's problem and data. The `CONDITIONS` that are axes of a table or figure are no part of them."""
    blank = [""] * len(runs)
    pattern, outliers, noise = (blank if name in axes else runs[each.text] for name, each in CONDITIONS.items())
    runs = runs.assign(noiseless_problem=list(map(joined, runs["crop_text"], pattern, outliers)))
    _tell_data_apart(runs)
    runs["problem"] = list(map(joined, runs["noiseless_problem"], noise))
    runs["data"] = list(map(titled, runs["dataset"], runs["problem"]))
    return runs


def _name_rows(runs: pd.DataFrame, variant_names: Mapping[str, str]) -> None:
    """Name each run's row. A user's label or variant's name stands as given, unless two settings would share it."""
    found: list[Record] = runs["record"].tolist()
    order = list(dict.fromkeys(variant_names.values()))
    runs["variant_name"] = [variant_names.get(record.request, "") if order else "" for record in found]
    runs["variant_place"] = [order.index(name) if name else -1 for name in runs["variant_name"]]
    only_method = runs["label"][runs["variant_name"] != ""].nunique() == 1
    pairs = zip(runs["label"], runs["variant_name"], strict=True)
    runs["row_name"] = [name if name and only_method else titled(label, name) for label, name in pairs]
    changes = pd.Series(map(joined, runs["variant"], runs["stopping_rule"]))
    is_shared = changes.groupby([runs["row_name"], runs["data"], runs["rate"]]).transform("nunique") > 1
    is_given = (runs["variant_name"] != "") | pd.Series([bool(record.config.method.get("label")) for record in found])
    stands = is_given & ~is_shared.groupby(runs["row_name"]).transform("any")
    runs["row_name"] = list(map(titled, runs["row_name"], changes.mask(stands, "")))


def _current(found: Iterable[Record]) -> list[Record]:
    """The records, oldest first. Of two that answer one request, the later counts."""
    current: dict[str, Record] = {}
    rivals = set()
    for record in sorted(found, key=lambda record: (record.finished, record.key)):
        earlier = current.pop(record.request, record)
        if earlier.key != record.key:
            rivals.add(earlier.stem)
        current[record.request] = record
    if rivals:
        warnings.warn(
            f"left out, because the same run has a later record from other data, presets or code: "
            f"{', '.join(sorted(rivals))}",
            TjlcWarning,
            stacklevel=2,
        )
    return list(current.values())


def _row(record: Record, is_outdated: bool) -> dict[str, Any]:
    dataset, method = record.dataset, record.method
    stopping_rule = {key: value for key, value in method.changed.items() if key in _STOPPING}
    variant = {key: value for key, value in method.changed.items() if key not in _STOPPING}
    if record.precision == "double":
        stopping_rule["precision"] = "double"
    if not record.approximate:
        stopping_rule["approximate"] = False
    if record.config.normalize is not None:
        stopping_rule["normalize"] = record.config.normalize
    if record.noise and not (record.as_returned or record.is_imported):  # An earlier release put the noise back.
        stopping_rule["observed entries"] = "restored"
    # A user's method that makes no iteration of ours may well make its own.
    iterations = record.iterations or (0 if isinstance(method.revision, int) else None)
    crop = f"crop {'×'.join(map(str, dataset.crop))}" if dataset.crop else ""
    outdated = ("Out of date: the method's code has changed since this was run.",) if is_outdated else ()
    return {
        "dataset": dataset.name,
        "kind": dataset.kind or "",
        "standin": dataset.standin,
        "data_range": float(dataset.data_range),
        "crop_text": crop,
        "pattern_text": _mask_text(record),
        "outliers_text": f"outliers {record.outliers:g}" if record.outliers else "",
        "noise_text": f"noise {record.noise:g}" if record.noise else "",
        "pattern": record.mask.pattern if record.mask.file is None else _mask_text(record),
        "has_fixed_mask": record.mask.pattern == "file",
        "noise": without_rounding_error(record.noise),
        "outliers": without_rounding_error(record.outliers),
        "rate": without_rounding_error(record.mask.missing_rate),
        "seed": record.seed,
        "method": method.name,
        "label": method.label,
        "variant": settings(variant),
        "stopping_rule": settings(stopping_rule),
        "precision": settings({key: value for key, value in stopping_rule.items() if key not in _STOPPING}),
        "uses_truth": method.uses_truth,
        "caveats": (*_caveats(record), *outdated),
        "outdated": outdated,
        **{name: math.nan if value is None else value for name, value in record.cost},
        "iterations": math.nan if iterations is None else float(iterations),
        "converged": record.converged,
        "at_limit": record.converged is False,
        "threads": record.provenance.threads,
        "cpu": str(record.provenance.cpu),
        "machine": "elsewhere" if record.is_imported else _machine(record),
        "stem": record.stem,
        "record": record,
    }


def _machine(record: Record) -> str:
    """Return what two runs must share for their times to be comparable, apart from their threads."""
    return joined(f"{record.provenance.cpu} {record.provenance.kernel}", record.provenance.device or "")


def _index_columns(record: Record, names: Sequence[str], later: Mapping[str, LaterIndex]) -> dict[str, Any]:
    recorded, observed = dict(record.indices), dict(record.observed)
    for name in later.keys() - recorded.keys():
        if found := later[name].of(record):
            recorded[name], observed[name] = found.value, found.observed
    return {
        **{name: recorded.get(name, math.nan) for name in names},
        **{f"observed_{name}": observed.get(name, math.nan) for name in names},
        "lacks": frozenset(names).difference(recorded),
    }


def _mask_text(record: Record) -> str:
    mask, key = record.mask, record.config.mask.key
    if mask.file is None:
        return "" if mask.pattern == "entries" else f"missing {mask.pattern}"
    if key and mask.file == record.dataset.file:
        return f"mask {key}"
    return f"mask {mask.file}:{key}" if key else f"mask {mask.file}"


def _caveats(record: Record) -> tuple[str, ...]:
    style, notes = method_style(record.method.name), []
    if record.method.uses_truth:
        notes.append(style.truth_note or f"{record.method.label} takes parameters from the complete tensor.")
    if style.caveat:
        notes.append(style.caveat)
    if record.facts.left_out_bands:
        notes.append("An index leaves out bands on which it is undefined; the records count them.")
    if record.is_imported:
        notes.append("Computed elsewhere, and scored here.")
    facts = record.facts
    notes += [
        note
        for note, holds in ((MISFIT, facts.misfit), (TOO_EXACT, facts.too_exact), (SHIFTED, facts.shifted))
        if holds
    ]
    return tuple(notes)


def _where_several(runs: pd.DataFrame, alike: list[str], details: Sequence[str]) -> list[str]:
    """Each run's detail if runs that are `alike` differ in it, and else nothing."""
    several = pd.Series(details, runs.index).groupby([runs[column] for column in alike]).transform("nunique") > 1
    return [detail if differs else "" for detail, differs in zip(details, several, strict=True)]


def _tell_data_apart(runs: pd.DataFrame) -> None:
    """Runs that share a name but not their tensor, peak or mask are on different problems."""
    found: list[Record] = runs["record"].tolist()
    tensors = [f"data {record.dataset.sha256[:6]}" for record in found]
    peaks = [f"peak {record.dataset.data_range:.10g}" for record in found]
    masks = [f"mask hash {record.mask.sha256[:6]}" if record.mask.file else "" for record in found]
    for details, alike in ((tensors, []), (peaks, []), (masks, ["pattern"])):
        telling = _where_several(runs, ["dataset", "noiseless_problem", *alike], details)
        runs["noiseless_problem"] = list(map(joined, runs["noiseless_problem"], telling))


def _tell_methods_apart(runs: pd.DataFrame) -> None:
    """Runs that share a name but not their code or presets are of different methods. The latest keep the plain name."""
    found: list[Record] = runs["record"].tolist()
    origins = _where_several(runs, ["method"], [record.origin for record in found])
    tunings = _where_several(runs, ["method", "dataset"], ["tuned" if record.tuned else "" for record in found])
    cells = runs.groupby(
        [
            "method",
            "variant",
            "stopping_rule",
            "dataset",
            "noiseless_problem",
            "rate",
            pd.Series(origins),
            pd.Series(tunings),
        ]
    ).ngroup()
    latest_code = {_code_of(record): record.method.revision for record in found}
    latest_parameters = {cell: record.method.parameters for cell, record in zip(cells, found, strict=True)}
    latest_files = {key: content for record in found for key, content in _files(record).items()}
    details = []
    for record, origin, tuning, cell in zip(found, origins, tunings, cells, strict=True):
        method, detail = record.method, ""
        if not record.is_imported and method.revision != latest_code[_code_of(record)]:
            detail = f"other code {str(method.revision).replace(' edited ', '+')[:8]}"
        elif older := sorted(_files(record).items() - latest_files.items(), key=str):
            detail = f"other files {digest(older)[:6]}"
        elif not (method.uses_truth or record.is_imported) and settings(method.parameters) != settings(
            latest_parameters[cell]
        ):
            detail = f"other presets {digest(method.parameters)[:6]}"
        details.append(joined(origin, tuning, detail))
    for column in ("method", "label"):
        runs[column] = list(map(titled, runs[column], details))
    runs["label"] = list(map(titled, runs["label"], _where_several(runs, ["label"], runs["method"].tolist())))


def _code_of(record: Record) -> tuple[str, ...]:
    """Return what runs share if they are of one piece of code, in any of its versions."""
    return record.method.name, record.origin, *record.method.functions.values()


def _files(record: Record) -> dict[tuple[str, ...], Any]:
    """Return the version of each file, library and built-in method that a user's method depended on, under its name."""
    method = record.method
    named = {(key, show(method.parameters.get(key))): content for key, content in method.files.items()}
    seen = {(entry,): version for entry, version in record.depends.entries().items()} if record.depends else {}
    return {(*_code_of(record), *key): version for key, version in (named | seen).items()}


def natural(text: str) -> list[Any]:
    """A sort key under which nu=2 comes before nu=10."""
    parts = re.split(r"((?:(?<=[=\[ ])-)?\d+(?:\.\d+)?(?:e[-+]\d+)?)", text)
    return [float(part) if n % 2 else part for n, part in enumerate(parts)]


def _order(run: Any) -> tuple[Any, ...]:
    listed = PAPER_DATASETS.index(run.dataset) if run.dataset in PAPER_DATASETS else len(PAPER_DATASETS)
    data = (listed, natural(run.dataset), run.dataset, natural(run.problem))
    method = (place_of(run.method), run.method, natural(run.variant), natural(run.stopping_rule))
    return (*data, *method, run.rate, run.seed)


def tidy(found: Iterable[Record]) -> pd.DataFrame:
    """The runs as users get them, with all their digits."""
    return tidy_columns(frame(found, merge_names=False))


def tidy_columns(runs: pd.DataFrame) -> pd.DataFrame:
    public = runs.assign(
        missing_rate=runs["rate"],
        changed=list(map(joined, runs["variant"], runs["stopping_rule"])),
        record=runs["stem"],
        iterations=runs["iterations"].astype("Int64"),
    )
    return public[RUN_COLUMNS + TIME_COLUMNS].infer_objects()


def where(runs: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows whose columns have these values; a tuple or list allows any of its values."""
    keep = np.ones(len(runs), bool)
    for column, value in wanted.items():
        keep &= runs[column].isin(value if isinstance(value, tuple | list) else [value]).to_numpy()
    return runs.take(np.flatnonzero(keep))


def each_run(runs: pd.DataFrame) -> list[Any]:
    """Return the rows, with their columns as attributes. For a few rows this is far quicker than `itertuples`."""
    columns = runs.columns.tolist()
    return [SimpleNamespace(**dict(zip(columns, row, strict=True))) for row in runs.to_numpy(object).tolist()]


def distinct(runs: pd.DataFrame, column: str) -> list[Any]:
    return list(dict.fromkeys(runs[column].tolist()))


def row_names(runs: pd.DataFrame) -> list[str]:
    """Return the names of the rows, in the order of the tables."""
    first = each_run(runs.drop_duplicates("row_name"))
    order = {
        run.row_name: (place_of(run.method), run.method, run.variant_place, natural(run.row_name)) for run in first
    }
    return sorted(order, key=order.__getitem__)


def representatives(runs: pd.DataFrame) -> pd.DataFrame:
    """One setting of each method on each problem: its presets if they were run, else its best by the leading index."""
    chosen = []
    for _, own in runs.groupby(["noiseless_problem", "method", "shown"], sort=False):
        index = leading_index(own)
        for column in ("variant", "stopping_rule"):
            if where(own, **{column: ""})["data"].nunique() == own["data"].nunique():
                own = where(own, **{column: ""})
        scores = own.groupby("row_name").agg(data=("data", "nunique"), mean=(index.name, "mean"))
        ranking = scores.sort_values(["data", "mean"], ascending=[False, index.lower_is_better], kind="stable").index
        for _, on_data in own.groupby("data", sort=False):
            chosen.append(
                where(
                    on_data, row_name=next(row_name for row_name in ranking if row_name in on_data["row_name"].values)
                )
            )
    return pd.concat(chosen).sort_index()
