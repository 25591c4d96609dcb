"""One solve for `rivals.py`, as a script that any release of tjlc can run: it uses the public interface alone.

After each iteration it prints a line and waits for one, so that two solves can take turns.
"""

import json
import sys
import threading
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import tjlc


def _wait_for_turn(_: object = None) -> None:
    print("{}", flush=True)
    if not sys.stdin.readline():
        sys.exit(1)


def _watch_memory(resident: list[int]) -> None:
    process = psutil.Process()
    while True:
        resident.append(process.memory_info().rss)
        time.sleep(0.02)


def main(folder: Path, method: str, parameters: dict[str, Any]) -> None:
    warnings.simplefilter("ignore")
    observed, mask = np.load(folder / "observed.npy"), np.load(folder / "mask.npy")
    options: dict[str, Any] = {"normalize": False, "threads": 1}
    # Compile what the solve needs, on a small tensor. It must not be so tiny that NumPy alone would solve it.
    brief: dict[str, Any] = {key: value for key, value in parameters.items() if key != "keep"}
    brief["max_iter"] = 2
    values = np.random.default_rng(0).random([min(side, 32) for side in mask.shape])
    tjlc.complete(values, values > 0.5, method, **options, **brief)
    _wait_for_turn()
    resident: list[int] = []
    threading.Thread(target=_watch_memory, args=(resident,), daemon=True).start()
    start = time.thread_time()
    result = tjlc.complete(observed, mask, method, callback=_wait_for_turn, **options, **parameters)
    seconds = time.thread_time() - start
    np.save(folder / "result.npy", result.tensor)
    print(
        json.dumps({"seconds": seconds, "iterations": result.iterations, "peak_mib": max(resident, default=0) >> 20}),
        flush=True,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3]))
