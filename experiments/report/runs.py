"""Records as one data frame, and the rules for which of them may stand in which table."""

import json
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from tjlc.errors import TjlcWarning
from tjlc.experiments.store import records
from tjlc.experiments.store.records import INDEX_NAMES, Record

GROUPS = {
    "mri": ("mri",),
    "msi": ("clay", "chart_and_stuffed_toy", "balloons", "cd"),
    "video": ("akiyo", "hall", "foreman", "news", "highway", "container"),
}
GROUP_LABELS = {"mri": "MRI", "msi": "Multispectral", "video": "Video"}
TENSORS = tuple(name for group in GROUPS.values() for name in group)
BASELINES = ("halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp")
PAPER_METHODS = (*BASELINES, "tjlc")
PEERS = ("tctv", "tucker", "cp")
RATES = (0.95, 0.9)
HIGH_RATES = (0.96, 0.98, 0.99)
CONVERGENCE_TENSORS = ("mri", "balloons", "cd", "news", "container")
OBSERVED = "observed"

_STOPPING = ("max_iter", "tol")


def percent(rate: float) -> str:
    return f"{100 * rate:.4g}%"


def show(value: Any) -> str:
    """A parameter's value, short and the same whether it was typed as 1 or 1.0."""
    if isinstance(value, list):
        return "[" + ", ".join(map(show, value)) + "]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value)


def settings(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={show(value)}" for key, value in sorted(values.items()))


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def titled(name: str, detail: str) -> str:
    return f"{name} ({detail})" if detail else name


def _row(record: Record) -> dict[str, Any]:
    dataset, mask, method = record["dataset"], record["mask"], record["method"]
    effort = {key: value for key, value in method["changed"].items() if key in _STOPPING}
    variant = settings({key: value for key, value in method["changed"].items() if key not in effort})
    if record["precision"] == "double":
        effort["precision"] = "double"
    crop = f"crop {'×'.join(map(str, dataset['crop']))}" if dataset["crop"] else ""
    pattern = {"entries": "", "file": f"mask {mask['file']}"}.get(mask["pattern"], f"missing {mask['pattern']}")
    noise = f"noise {record['noise']:g}" if record["noise"] else ""
    problem = joined(crop, pattern, noise)
    return {
        "dataset": dataset["name"],
        "problem": problem,
        "data": titled(dataset["name"], problem),
        "noiseless": titled(dataset["name"], joined(crop, pattern)),
        "paper_task": not pattern and not noise,
        "noise": record["noise"],
        "rate": mask["missing_rate"],
        "seed": record["seed"],
        "method": method["name"],
        "label": method["label"],
        "variant": variant,
        "effort": settings(effort),
        "entry": titled(method["label"], joined(variant, settings(effort))),
        **{name: _float(record["indices"][name]) for name in INDEX_NAMES},
        **{f"observed_{name}": _float(record["observed"][name]) for name in INDEX_NAMES},
        **{name: _float(value) for name, value in record["cost"].items()},
        "iterations": _float(record["iterations"]),
        "record": record,
    }


def _float(value: float | str | None) -> float:
    return math.nan if value is None else float(value)


def _place(method: str) -> tuple[int, str]:
    order = (*BASELINES, *PEERS, None, "tjlc", "tjlc_plus")  # None stands for users' methods
    return order.index(method if method in order else None), method


def in_table_order(methods: Iterable[str]) -> list[str]:
    return sorted(methods, key=_place)


def _order(row: dict[str, Any]) -> tuple[Any, ...]:
    dataset = TENSORS.index(row["dataset"]) if row["dataset"] in TENSORS else len(TENSORS)
    method = (_place(row["method"]), row["variant"], row["effort"])
    return (dataset, row["dataset"], row["problem"], *method, row["rate"], row["seed"])


def frame(found: Iterable[Record]) -> pd.DataFrame:
    """A row a run, in an order that does not depend on the files'. Of two records of one slot, the later counts."""
    current: dict[tuple[str, str], Record] = {}
    rivals = set()
    for record in sorted(found, key=lambda record: (record["finished"], record["key"])):
        slot = (records.problem_stem(record), records.slot(record))
        if current.get(slot, record)["key"] != record["key"]:
            rivals.add(records.stem(current[slot]))
        current[slot] = record
    if rivals:
        warnings.warn(
            f"left out, because the same run has a later record from other data, presets or code: "
            f"{', '.join(sorted(rivals))}",
            TjlcWarning,
            stacklevel=2,
        )
    return pd.DataFrame(sorted(map(_row, current.values()), key=_order))


def where(runs: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows whose columns have these values; a tuple or list allows any of its values."""
    keep = pd.Series(True, index=runs.index)
    for column, value in wanted.items():
        keep &= runs[column].isin(value if isinstance(value, tuple | list) else [value])
    return runs[keep]


def distinct(runs: pd.DataFrame, column: str) -> list[Any]:
    return list(dict.fromkeys(runs[column].tolist()))


def best_entry(runs: pd.DataFrame) -> str:
    return str(runs.groupby("entry")["psnr"].mean().fillna(-math.inf).idxmax())


def on_paper_tensors(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs on the paper's tensors, all on one problem: the paper's own if any run has it, else the commonest."""
    runs = where(runs, dataset=TENSORS)
    counts = runs["problem"].value_counts()
    problem = min(counts.index, key=lambda name: (name != "", -counts[name], name), default="")
    runs = where(runs, problem=problem)
    # A run with the usual stopping rule and precision goes before one without.
    cell = ["dataset", "rate", "seed", "method", "variant"]
    return runs.sort_values("effort", kind="stable").drop_duplicates(cell).sort_index()


def standard(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs with their presets. A user's own method has none to depart from: it counts if it has one setting."""
    own = ~runs["method"].isin([*PAPER_METHODS, *PEERS, "tjlc_plus"])
    single = runs.groupby(["method", "dataset"])["variant"].transform("nunique") == 1
    return runs[(runs["variant"] == "") | (own & single)]


def shared_seeds(runs: pd.DataFrame, cell: Sequence[str] = ("dataset", "rate", "method", "variant")) -> list[int]:
    """The seeds that every cell has, so that all are compared on the same masks; failing that, the lowest."""
    seeds = [set(group["seed"].tolist()) for _, group in runs.groupby(list(cell))]
    return sorted(set.intersection(*seeds)) or [int(runs["seed"].min())]
