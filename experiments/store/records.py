"""The record of one run, as strict JSON. docs/records.md describes the format."""

import hashlib
import json
import math
import re
from pathlib import Path
from typing import Any

from tjlc.errors import TjlcError

Record = dict[str, Any]

FORMAT = 1
INDEX_NAMES = ("psnr", "ssim", "fsim", "ergas")

_NUMBER = (int, float)
_NONE = type(None)
_INDICES = dict.fromkeys(INDEX_NAMES, (*_NUMBER, str, _NONE))
_LAYOUT: dict[str, Any] = {
    "key": str,
    "finished": str,
    "dataset": {
        "name": str,
        "kind": (str, _NONE),
        "shape": [int],
        "crop": (list, _NONE),
        "data_range": _NUMBER,
        "file": str,
        "standin": bool,
        "sha256": str,
    },
    "mask": {"pattern": str, "missing_rate": _NUMBER, "file": (str, _NONE), "sha256": str},
    "noise": _NUMBER,
    "seed": int,
    "method": {"name": str, "label": str, "parameters": dict, "changed": dict, "uses_truth": bool},
    "precision": (str, _NONE),
    "indices": _INDICES,
    "observed": _INDICES,
    "iterations": (int, _NONE),
    "converged": (bool, _NONE),
    "notes": [str],
    "cost": dict.fromkeys(("seconds", "cpu_seconds", "peak_memory_mib"), (*_NUMBER, _NONE)),
    "history": {"change": [(*_NUMBER, _NONE)], "residual": list, "seconds": list},
    "config": {"method": dict, "dataset": dict, "mask": dict},
    "provenance": dict,
}


class DamagedRecordError(TjlcError):
    """The file is not a whole record. Its run can simply be repeated."""


def digest(value: Any) -> str:
    """A hash of JSON data, in which 1 and 1.0 are the same number."""
    as_floats = json.loads(json.dumps(value), parse_int=lambda text: float(text) if len(text) < 16 else int(text))
    return hashlib.sha256(json.dumps(as_floats, sort_keys=True).encode()).hexdigest()


def slug(text: str) -> str:
    """A short piece of a file name, safe on every system and in LaTeX."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:24] or "x"


def number(value: float | None, digits: int) -> float | str | None:
    """A float as strict JSON can hold it: null if undefined, "inf" if infinite."""
    if value is None or math.isnan(value):
        return None
    return float(f"{value:.{digits}g}") if math.isfinite(value) else str(float(value))


def dumps(value: Any, indent: str = "") -> str:
    """JSON with one key a line and each list on one line."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, allow_nan=False, separators=(",", ":"))
    lines = [f"{indent} {json.dumps(key)}: {dumps(item, indent + ' ')}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def read(path: Path) -> Record:
    try:
        record = json.loads(path.read_bytes())
    except ValueError:
        raise DamagedRecordError(f"the record {path} is damaged (it is not whole JSON)") from None
    stated = record.get("format") if isinstance(record, dict) else None
    if isinstance(stated, int) and stated > FORMAT:
        raise TjlcError(
            f"the record {path} is in format {stated}, and this tjlc reads up to format {FORMAT}. "
            "Upgrade tjlc, or use another folder."
        )
    fault = _fault(record, _LAYOUT, "") if stated == FORMAT else "format"
    if fault is None and not all(
        not isinstance(value, str) or value in ("inf", "-inf")
        for part in ("indices", "observed")
        for value in record[part].values()
    ):
        fault = "indices"
    if fault is not None:
        raise DamagedRecordError(f"the record {path} is damaged (its {fault.lstrip('.')} is missing or wrong)")
    return record


def _fault(value: Any, layout: Any, where: str) -> str | None:
    """The first place where a value departs from its layout."""
    if isinstance(layout, dict):
        if not isinstance(value, dict):
            return where
        faults = (
            _fault(value[key], part, f"{where}.{key}") if key in value else f"{where}.{key}"
            for key, part in layout.items()
        )
        return next((fault for fault in faults if fault is not None), None)
    if isinstance(layout, list):
        return None if isinstance(value, list) and all(isinstance(item, layout[0]) for item in value) else where
    return None if isinstance(value, layout) else where


def slot(record: Record) -> str:
    """What was asked for. Records of one slot differ only in their data, presets or code, and one of them counts."""
    dataset, mask, method = record["dataset"], record["mask"], record["method"]
    return digest(
        [
            [dataset["name"], dataset["crop"]],
            [mask["pattern"], mask["missing_rate"], mask["file"], record["noise"], record["seed"]],
            [method["name"], method["changed"], record["precision"]],
        ]
    )[:6]


def problem_stem(record: Record) -> str:
    return f"{slug(record['dataset']['name'])}-{100 * record['mask']['missing_rate']:.4g}-s{record['seed']}"


def stem(record: Record) -> str:
    """The file name, without suffix, of a record and of all that belongs to it."""
    return f"{problem_stem(record)}-{slug(record['method']['name'])}-{slot(record)}-{record['key'][:10]}"
