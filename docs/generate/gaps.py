"""Score methods on data with real gaps: `python tasks.py gaps FOLDER OUT.csv [METHOD ...]`.

FOLDER holds `peers.csv` and one `.npz` file per case, as docs/results/real-gaps.md describes. The method `default` is
what `tjlc.complete` chooses by itself.
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tjlc.base.atomic import write_text
from tjlc.base.errors import TjlcWarning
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
    """Write and return a row for each case and method. A score is the RMSE over that of the case's best peer."""
    rows = []
    for case, peer in best_peers(folder).iterrows():
        for method in methods:
            measured = measure(folder / f"{case}.npz", method)
            against = {"peer": peer.method, "peer_rmse": peer.rmse, "score": measured["rmse"] / peer.rmse}
            revision = sum(METHODS[name].revision for name in _methods_of(method))
            rows.append({"case": case, "method": method, **against, **measured, "revision": revision})
        write_text(out, pd.DataFrame(rows).to_csv(index=False, float_format="%.4g", lineterminator="\n"))
    return pd.DataFrame(rows)


if __name__ == "__main__":
    if (
        len(sys.argv) < 3
        or not (Path(sys.argv[1]) / "peers.csv").is_file()
        or not set(sys.argv[3:]) <= {DEFAULT, *METHODS}
    ):
        sys.exit("usage: python tasks.py gaps FOLDER OUT.csv [METHOD ...], where FOLDER holds peers.csv")
    table = score_all(
        Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or [DEFAULT, "tjlc", "auto", "spline", "kriging"]
    )
    scores = table[~table.case.str.startswith("lowrank")].pivot(index="case", columns="method", values="score")
    scores.loc["geometric mean"] = np.exp(np.log(scores).mean())
    print(scores.round(2).to_string())
