"""Score methods on data with real gaps: `python -m tjlc.experiments.gaps FOLDER OUT.csv [METHOD ...]`.

FOLDER holds `peers.csv` and one `.npz` file per case, as docs/results/real-gaps.md describes. A row that is already
in OUT.csv is run again only if its method has changed. The method `default` is what `tjlc.complete` chooses by itself.
"""

import sys
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tjlc.base.errors import TjlcWarning
from tjlc.experiments.store.result_table import ResultTable
from tjlc.filling.completion import complete
from tjlc.methods import METHODS
from tjlc.methods.core.solver import warm_up

DEFAULT = "default"


def _methods_of(name: str) -> list[str]:
    return ["tjlc", "auto"] if name == DEFAULT else [name]


def measure(path: Path, method: str) -> dict[str, Any]:
    """The RMSE on the scored gaps, the share of them within ±1.645 std, and the CPU seconds on one thread."""
    with np.load(path) as case:
        x, truth, scored, scale = case["x"], case["truth"], case["scored"], case.get("scale", 1.0)
    for name in _methods_of(method):
        warm_up(name, x.shape, "single")
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=TjlcWarning):
        result = complete(x, method=None if method == DEFAULT else method, threads=1)
    seconds, errors = time.process_time() - start, np.abs(result.tensor - truth)
    return {
        "rmse": np.sqrt(np.mean((errors / scale)[scored] ** 2)),
        "covered": np.nan if result.std is None else np.mean((errors <= 1.645 * result.std)[scored]),
        "seconds": round(seconds, 1),
        "notes": " ".join(result.notes),
    }


def best_peers(folder: Path) -> pd.DataFrame:
    """For each case, the row of the best tool that is not one of ours."""
    peers = pd.read_csv(folder / "peers.csv")
    return peers[~peers.method.isin(METHODS)].sort_values("rmse").drop_duplicates("case").set_index("case").sort_index()


def score_all(folder: Path, out: Path, methods: list[str]) -> pd.DataFrame:
    """Run what `out` lacks, and return all its rows. A score is the RMSE over that of the case's best peer."""
    table = ResultTable(out, float_format="%.4g")

    def scored(case: str, peer: pd.Series, method: str) -> dict[str, Any]:
        measured = measure(folder / f"{case}.npz", method)
        return {"peer": peer.method, "peer_rmse": peer.rmse, "score": measured["rmse"] / peer.rmse, **measured}

    for case, peer in best_peers(folder).iterrows():
        for method in methods:
            revision = sum(METHODS[name].revision for name in _methods_of(method))
            table.row({"case": case, "method": method}, revision, partial(scored, case, peer, method))
    return pd.DataFrame(table.rows)


if __name__ == "__main__":
    if (
        len(sys.argv) < 3
        or not (Path(sys.argv[1]) / "peers.csv").is_file()
        or not set(sys.argv[3:]) <= {DEFAULT, *METHODS}
    ):
        sys.exit("usage: python -m tjlc.experiments.gaps FOLDER OUT.csv [METHOD ...], where FOLDER holds peers.csv")
    table = score_all(
        Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or [DEFAULT, "tjlc", "auto", "spline", "kriging"]
    )
    scores = table[~table.case.str.startswith("lowrank")].pivot(index="case", columns="method", values="score")
    scores.loc["geometric mean"] = np.exp(np.log(scores).mean())
    print(scores.round(2).to_string())
