"""Fill a Zarr file that is larger than the memory of the Dask workers that fill it."""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from tjlc.base.extras import require
from tjlc.filling.completion import complete

SHAPE = (512, 1000, 1000)  # In float64, this is 4.1 GB.
WORKER_BYTES = 1_500_000_000
_CHUNK, _MISSING = 128, 0.2


def fill_zarr(shape: tuple[int, ...], workers: int) -> dict[str, Any]:
    """Write a smooth field with scattered gaps, fill it into a second file, and return what was measured."""
    da, distributed = require("dask.array", "dask", "This part"), require("distributed", "dask", "This part")
    require("zarr", "dask", "This part")
    day, row, column = (
        da.arange(side, chunks=_CHUNK).reshape([-1 if axis == own else 1 for axis in range(3)])
        for own, side in enumerate(shape)
    )
    truth = 280 + 10 * np.sin(row / 40 + day / 30) * np.cos(column / 55) + 3 * np.sin(column / 13 - day / 17)
    hidden = da.random.default_rng(0).random(shape, chunks=_CHUNK) < _MISSING
    with tempfile.TemporaryDirectory(prefix="tjlc-bench-") as scratch:
        source, target = Path(scratch, "gaps.zarr"), Path(scratch, "filled.zarr")
        settings = {"threads_per_worker": 1, "memory_limit": WORKER_BYTES, "local_directory": scratch}
        with (
            distributed.LocalCluster(n_workers=workers, dashboard_address=None, **settings) as cluster,
            distributed.Client(cluster) as client,
        ):
            processes = set(client.run(_process).values())
            da.where(hidden, np.nan, truth).to_zarr(str(source))
            start = time.perf_counter()
            complete(da.from_zarr(str(source)), method="spline", lazy=True).filled.rechunk(_CHUNK).to_zarr(str(target))
            seconds, peak = time.perf_counter() - start, max(client.run(_peak_bytes).values())
            restarted = len(processes - set(client.run(_process).values()))
            # The errors are judged along the rows, so that a seam between tiles would stand out.
            by_row = np.sqrt(((da.from_zarr(str(target)) - truth) ** 2).mean(axis=(0, 2)).compute() / _MISSING)
    inner = by_row[len(by_row) // 20 : len(by_row) - len(by_row) // 20]
    return {
        "shape": "x".join(map(str, shape)),
        "GB": round(8 * np.prod(shape) / 1e9, 2),
        "workers": workers,
        "limit GB": WORKER_BYTES / 1e9,
        "peak GB": round(peak / 1e9, 2),
        "restarted": restarted,
        "seconds": round(seconds),
        "RMSE": float(f"{np.sqrt(np.mean(by_row**2)):.2g}"),
        "worst row / median": round(inner.max() / np.median(inner), 2),
    }


def _process() -> int:
    return psutil.Process().pid


def _peak_bytes() -> int:
    """Return the most memory that this process has had resident."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
