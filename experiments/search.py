"""The small search that chose the baselines' presets: `python -m tjlc.experiments.search OUT.csv [KIND ...]`.

Each method's published setting is tried first, then a few changes of it. The best PSNR wins; the paper's printed
values play no part. Rows already in OUT.csv are not run again.
"""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tjlc.api import complete
from tjlc.datasets import load, random_mask
from tjlc.datasets.recipes import centre
from tjlc.errors import TjlcWarning
from tjlc.io.atomic import atomic_write
from tjlc.methods import resolve
from tjlc.metrics import score

MISSING_RATE = 0.95
SEED = 100  # no table uses it
TENSORS = {"msi": "chart_and_stuffed_toy", "video": "news", "mri": "mri"}
ON_A_CROP = ("lrtctv", "ftnn")  # the slowest two see half the rows and columns


def grid(kind: str) -> dict[str, list[dict[str, Any]]]:
    """The changes from each method's defaults that are tried on one kind of data."""
    video = kind == "video"
    rising = {"beta": 0.05, "rho": 1.05}
    return {
        "halrtc": [{}, {"beta": 1e-2}, {"rho": 1.05}, {"alpha": [1, 1, 0.001, 1] if video else [1, 1, 0.001]}],
        "tnn": [{}, {"beta": 1e-3}],
        "lrtctv": [{}, {"lam": 0.005}, {"lam": 0.08}, {"tv": [1, 1, 0, 1] if video else [1, 1, 1]}],
        "pstnn": [{"cut": cut} for cut in (0.01, 0.03, 0.1, 0.3)],
        "ftnn": [{}, rising, {**rising, "filter": "cubic", "levels": 3}, {**rising, "levels": 6 if video else 2}],
        "wstnn": [{}, {"tau": 2000}, *([{"alpha": [0.1, 1, 1]}] if kind == "msi" else [])],
        "bemcp": [{}, {"gamma0": 3000}, {"gamma0": 10000}, {"tau": 10000}],
    }


def _trial(truth: np.ndarray, method: str, params: dict[str, Any]) -> dict[str, Any]:
    if rule := resolve(method, truth.shape, **params).truth_rule():
        params = params | rule(truth)
    mask = random_mask(truth.shape, MISSING_RATE, SEED)
    with warnings.catch_warnings(action="ignore", category=TjlcWarning):
        result = complete(truth * mask, mask, method, normalize=False, **params)
        psnr = score(truth, result.tensor).psnr
    return {"shape": "x".join(map(str, truth.shape)), "psnr": round(psnr, 3), "iterations": result.iterations}


def search(out: Path, kinds: list[str]) -> pd.DataFrame:
    """Run what `out` lacks; return the winner for each kind and method."""
    rows = pd.read_csv(out).to_dict("records") if out.exists() else []
    for kind in kinds:
        whole = centre(load("mri"), 128, 128, 128) if kind == "mri" else load(TENSORS[kind])
        for method, settings in grid(kind).items():
            truth = centre(whole, whole.shape[0] // 2, whole.shape[1] // 2) if method in ON_A_CROP else whole
            for params in settings:
                row = {"kind": kind, "method": method, "params": json.dumps(params)}
                if not any(row.items() <= done.items() for done in rows):
                    rows.append({**row, **_trial(truth, method, params)})
                    with atomic_write(out) as temporary:
                        pd.DataFrame(rows).to_csv(temporary, index=False, lineterminator="\n")
    table = pd.DataFrame(rows)
    return table.loc[table.groupby(["kind", "method"]).psnr.idxmax()]


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= TENSORS.keys():
        sys.exit(f"usage: python -m tjlc.experiments.search OUT.csv [{'|'.join(TENSORS)} ...]")
    print(search(Path(sys.argv[1]), sys.argv[2:] or list(TENSORS)).to_string(index=False))
