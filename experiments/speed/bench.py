"""The benchmark. Each part yields the rows of one table; all times are of this run on this machine."""

import math
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from multiprocessing.pool import ThreadPool
from typing import Any

import numpy as np
import psutil
from scipy.ndimage import gaussian_filter
from threadpoolctl import threadpool_limits

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.datasets import load, random_mask
from tjlc.datasets.catalog import PAPER_TENSORS
from tjlc.datasets.preparation import centre
from tjlc.experiments.config import targets
from tjlc.experiments.config.compose import composer
from tjlc.experiments.run.meter import Meter
from tjlc.experiments.speed import cluster, textbook
from tjlc.experiments.speed.limit import Counting, rates
from tjlc.experiments.speed.rivals import race
from tjlc.experiments.speed.turns import Plain, seconds_in_turns, users_log
from tjlc.filling.completion import complete
from tjlc.methods import Kernel, Method, Problem, Result, resolve
from tjlc.methods.core.loop import watched
from tjlc.methods.core.presets import choose
from tjlc.methods.core.resolving import with_truth_rule
from tjlc.methods.core.shapes import Axes, Shape
from tjlc.methods.core.solver import Precision, solve, warm_up
from tjlc.methods.core.tiles import SMALLEST
from tjlc.methods.kernel.pool import Pool
from tjlc.metrics.psnr import psnr

Row = dict[str, Any]

TENSORS = {"balloons": (256, 256, 31), "hall": (144, 176, 3, 50), "mri": (181, 217, 181)}
BASELINES = ("halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp", "tctv", "tucker", "cp")
_KINDS = {name: kind for kind, names in PAPER_TENSORS.items() for name in names}
_WORK = ("transforms", "decompositions", "products", "element-wise")
_MISSING = 0.95
_EXACT_ITERATIONS = 2  # iterations of an exact form, whose iterations all cost about the same
_THREAD_TEST_ITERATIONS = 20  # iterations, for comparing the tuned path with itself
_TRACKING_CELLS = (
    *(("mri", "tjlc", 0.99), ("foreman", "tjlc", 0.99), ("hall", "bemcp", 0.95), ("highway", "ftnn", 0.95)),
    *((scene, "tjlc", 0.97) for scene in PAPER_TENSORS["msi"]),
    *(("clay", "tjlc", 0.95), ("clay", "tjlc", 0.99), ("balloons", "lrtc", 0.97)),
    *(("cd", "bemcp", 0.97), ("balloons", "wstnn", 0.97), ("clay", "tnn", 0.99)),
)
_TILE_SHARE = 5 / 8  # of the small tensor's side: tiles overlap, so they must be smaller than it to cost as little


@dataclass(frozen=True)
class Bench:
    """`scale` shrinks every side above 3, for a quick look."""

    tensors: Sequence[str]
    threads: int
    scale: float = 1.0
    other: str | None = None
    """The Python of another installation."""

    def shape(self, name: str, scale: float = 1.0) -> Shape:
        (whole,) = (shape for typical, shape in TENSORS.items() if _KINDS[typical] == _KINDS[name])
        return tuple(max(4, round(side * scale * self.scale)) if side > 3 else side for side in whole)

    def tensor(self, name: str, scale: float = 1.0) -> tuple[str, np.ndarray]:
        """A label and a central crop of the dataset, or a synthetic tensor where that is absent."""
        shape = self.shape(name, scale)
        size = "x".join(map(str, shape))
        try:
            whole = load(name)
        except TjlcError:
            return f"synthetic {size}", _synthetic(shape)
        return f"{name} {size}", np.ascontiguousarray(centre(whole, *shape))


def _synthetic(shape: Shape) -> np.ndarray:
    field = gaussian_filter(np.random.default_rng(0).standard_normal(shape, np.float32), 4).astype(np.float64)
    return (field - field.min()) / np.ptp(field)


def _psnr(truth: np.ndarray, estimate: np.ndarray) -> float:
    return round(psnr(truth, estimate), 3)


def _preset(method: str, dataset: str, truth: np.ndarray, rate: float) -> dict[str, Any]:
    """Return the parameters that a method has in a study."""
    axes = Axes(truth.shape, observed_share=1 - rate)
    return choose(method, axes, _KINDS[dataset], {}, dataset=dataset).method.parameters()


def _prepared(name: str, truth: np.ndarray, **parameters: Any) -> tuple[Method, str]:
    """Return the method, ready to solve, and its label with a remark if it has read the truth."""
    method = resolve(name, truth.shape, **parameters)
    return with_truth_rule(method, truth), method.label + (" (reads the truth)" if method.truth_rule() else "")


def _timed(
    method: Method,
    truth: np.ndarray,
    mask: np.ndarray,
    threads: int,
    precision: Precision = "single",
    work: list[tuple[float, float]] | None = None,
) -> tuple[Result, Row]:
    """One solve, with the process's peak memory and the split of time. `work` gets its least flops and bytes."""
    dtype = np.float64 if precision == "double" else np.float32
    problem = Problem((truth * mask).astype(dtype), mask)
    warm_up(method.name, truth.shape, precision)
    with Meter() as meter, Pool(threads) as pool, watched(None) as watch:
        resident = psutil.Process().memory_info().rss / 2**20
        estimate = solve(method, problem, Kernel(dtype, pool) if work is None else Counting(dtype, pool, work=work))
        result = Result(estimate.x, estimate.converged, estimate.history, method, seconds=watch.seconds())
    total = sum(pool.seconds.values())
    split = {f"{kind} %": round(100 * pool.seconds[kind] / total) if total else "-" for kind in _WORK}
    return result, {"peak MiB": round(resident + meter.peak_memory_mib), **split}


def machine(bench: Bench) -> Iterator[Row]:
    """The rates of a large float32 matrix product and of memory, which no part of a solve can exceed."""
    for threads in sorted({1, bench.threads}):
        flops, bytes_ = rates(threads, bench.scale)
        yield {"threads": threads, "sgemm GFLOP/s": round(flops / 1e9), "memory GB/s": round(bytes_ / 1e9)}


def _textbook(method: Method, truth: np.ndarray, mask: np.ndarray, iterations: int) -> np.ndarray:
    return next(islice(textbook.iterates(truth * mask, mask, **method.parameters()), iterations - 1, None))


def speed(bench: Bench) -> Iterator[Row]:
    """TJLC's whole solve against the textbook form's, timed over two iterations, and against the machine's limit."""
    ratios = []
    for name in bench.tensors:
        label, truth = bench.tensor(name)
        mask, method = random_mask(truth.shape, _MISSING), resolve("tjlc", truth.shape)
        work: list[tuple[float, float]] = []
        result, cost = _timed(method, truth, mask, bench.threads, work=work)
        least = np.sum(work, axis=0) / rates(bench.threads, bench.scale)
        first = resolve(method, truth.shape, max_iter=min(_THREAD_TEST_ITERATIONS, result.iterations))
        alone, together = (_timed(first, truth, mask, threads)[0].seconds for threads in (1, bench.threads))
        start = time.perf_counter()
        with threadpool_limits(bench.threads):
            _textbook(method, truth, mask, _EXACT_ITERATIONS)
        slow = (time.perf_counter() - start) / _EXACT_ITERATIONS * result.iterations
        ratios.append(slow / result.seconds)
        yield {
            "tensor": label,
            "PSNR": _psnr(truth, result.tensor),
            "iterations": result.iterations,
            "seconds": round(result.seconds, 1),
            "textbook seconds": round(slow),
            "ratio": round(ratios[-1], 1),
            "flops s": round(least[0], 1),
            "bytes s": round(least[1], 1),
            "over the limit": round(result.seconds / least.sum(), 1),
            "gain over 1 thread": round(alone / together, 2),
            **cost,
        }
    yield {"tensor": "geometric mean", "ratio": round(math.prod(ratios) ** (1 / len(ratios)), 1)}


def baselines(bench: Bench) -> Iterator[Row]:
    """Each other method with its defaults on the first tensor, against its own double-precision path."""
    label, truth = bench.tensor(bench.tensors[0])
    mask = random_mask(truth.shape, _MISSING)
    for name in BASELINES:
        method, title = _prepared(name, truth)
        result, cost = _timed(method, truth, mask, bench.threads)
        exact = _timed(
            resolve(method, truth.shape, max_iter=1 + _EXACT_ITERATIONS), truth, mask, bench.threads, "double"
        )[0]
        each = np.diff(exact.history["seconds"]).mean() if exact.iterations > 1 else 0.0
        slow = exact.history["seconds"][0] + each * (result.iterations - 1)
        yield {
            "tensor": label,
            "method": title,
            "PSNR": _psnr(truth, result.tensor),
            "iterations": result.iterations,
            "seconds": round(result.seconds, 1),
            "double seconds": round(slow),
            "ratio": round(slow / result.seconds, 1),
            **cost,
        }


def growth(bench: Bench) -> Iterator[Row]:
    """TJLC on a synthetic tensor of the first shape, and on one with ten times the entries, in tiles and whole."""
    rows, columns, *rest = bench.shape(bench.tensors[0])
    tile, first = max(round(_TILE_SHARE * min(rows, columns)), SMALLEST), 0.0
    warm_up("tjlc", (rows, columns, *rest), "single")
    for factor, side in ((1, None), (math.sqrt(10), tile), (math.sqrt(10), None)):
        truth = _synthetic((round(rows * factor), round(columns * factor), *rest))
        mask = random_mask(truth.shape, _MISSING)
        with warnings.catch_warnings(action="ignore", category=TjlcWarning), Meter() as meter:
            result = complete(truth * mask, mask, normalize=False, threads=bench.threads, tile=side)
        first = first or result.seconds
        yield {
            "tensor": f"synthetic {'x'.join(map(str, truth.shape))}",
            "tile": side or "none",
            "PSNR": _psnr(truth, result.tensor),
            "seconds": round(result.seconds, 1),
            "ratio": round(result.seconds / first, 1),
            "added MiB": round(meter.peak_memory_mib),
        }


def answer(bench: Bench) -> Iterator[Row]:
    """TJLC's PSNR beside the textbook form's after as many iterations, on crops with half of each side."""
    for name in bench.tensors:
        label, truth = bench.tensor(name, 0.5)
        for rate in (0.9, 0.99):
            mask, method = random_mask(truth.shape, rate), resolve("tjlc", truth.shape)
            result = _timed(method, truth, mask, bench.threads)[0]
            with threadpool_limits(bench.threads):
                ours, theirs = (
                    _psnr(truth, result.tensor),
                    _psnr(truth, _textbook(method, truth, mask, result.iterations)),
                )
            row = {"tensor": label, "missing": rate, "iterations": result.iterations}
            yield row | {"PSNR": ours, "textbook PSNR": theirs, "difference": round(ours - theirs, 3)}


def tracking(bench: Bench) -> Iterator[Row]:
    """PSNR with the short cuts less that with `approximate=False`, with the paper's presets and one thread a run."""
    kinds = {_KINDS[name] for name in bench.tensors}

    def compare(cell: tuple[str, str, float]) -> Row:
        name, method_name, rate = cell
        label, truth = bench.tensor(name)
        parameters, mask = _preset(method_name, name, truth, rate), random_mask(truth.shape, rate)
        warm_up(method_name, truth.shape, "single")
        options: dict[str, Any] = {"normalize": False, "threads": 1, **parameters}
        tracked, full = (complete(truth, mask, method_name, approximate=flag, **options) for flag in (True, False))
        return {
            "tensor": label,
            "method": full.method.label,
            "missing": rate,
            "PSNR in full": _psnr(truth, full.tensor),
            "difference": round(_psnr(truth, tracked.tensor) - _psnr(truth, full.tensor), 3),
            "iterations": f"{tracked.iterations}, {full.iterations}",
            "times as fast": round(full.seconds / tracked.seconds, 1),
        }

    differences = []
    with ThreadPool(bench.threads) as pool:
        for row in pool.imap(compare, [cell for cell in _TRACKING_CELLS if _KINDS[cell[0]] in kinds]):
            differences.append(row["difference"])
            yield row
    yield {"tensor": "mean", "difference": round(float(np.mean(differences)), 3)}


def penalties(bench: Bench) -> Iterator[Row]:
    """A user's penalty beside a built-in one, on one thread and for equally many iterations."""
    for name in bench.tensors:
        label, truth = bench.tensor(name)
        mask = random_mask(truth.shape, _MISSING)
        problem, tjlc = Problem((truth * mask).astype(np.float32), mask), resolve("tjlc", truth.shape)
        with Pool(1) as pool:
            usual, in_full, plain = (
                Kernel(np.float32, pool),
                *(kind(np.float32, pool, approximate=False) for kind in (Kernel, Plain)),
            )
            own = {
                f"lrtc with a user's log penalty and the {transform.upper()}": (
                    resolve("lrtc", truth.shape, penalty=users_log, transform=transform),
                    usual,
                )
                for transform in ("dft", "dct")
            }
            groups = [{"TJLC": (tjlc, usual), **own}]
            for method in (tjlc, resolve("tnn", truth.shape, rho=1.1)):
                title = method.label
                groups.append({f"{title} in full": (method, in_full), f"{title} as a plain function": (method, plain)})
            for solves in groups:
                for method, _ in solves.values():
                    warm_up(method.name, truth.shape, "single", method.parameters())
                seconds, iterations = seconds_in_turns(list(solves.values()), problem)
                for title, each in zip(solves, seconds, strict=True):
                    row = {"tensor": label, "solve": title, "iterations": iterations}
                    yield row | {"seconds": round(each, 1), "ratio": round(each / seconds[0], 2)}


def against(bench: Bench) -> Iterator[Row]:
    """The paper's methods beside those of another installation, in CPU time, weighted as the paper mixes its runs."""
    if bench.other is None:
        raise TjlcError("the part `against` needs --against, with the Python of another installation of tjlc.")
    with composer() as conf:
        paper = targets.configs(conf, "paper", {})
    runs = {(config.dataset.name, config.missing_rate, config.method.name) for config in paper}
    mix = Counter((_KINDS[str(dataset)], method) for dataset, _, method in runs)

    def compare(cell: tuple[str, str | None]) -> Row:
        name, method_name = cell
        label, truth = bench.tensor(name)
        parameters = _preset(str(method_name), name, truth, _MISSING)
        (method, title), mask = _prepared(str(method_name), truth, **parameters), random_mask(truth.shape, _MISSING)
        theirs, ours = race([str(bench.other), sys.executable], truth * mask, mask, method.name, method.parameters())
        return {
            "tensor": label,
            "method": title,
            "runs": mix[_KINDS[name], method_name],
            "their seconds": round(theirs.seconds, 2),
            "our seconds": round(ours.seconds, 2),
            "ratio": round(theirs.seconds / ours.seconds, 2),
            "iterations": f"{theirs.iterations}, {ours.iterations}",
            "peak MiB": f"{theirs.peak_mib}, {ours.peak_mib}",
            "PSNR less theirs": round(_psnr(truth, ours.tensor) - _psnr(truth, theirs.tensor), 3),
        }

    largest_first = sorted(bench.tensors, key=lambda name: -math.prod(TENSORS[name]))
    cells = [(name, method) for name in largest_first for kind, method in mix if kind == _KINDS[name]]
    with ThreadPool(bench.threads) as pool:
        rows = []
        for row in pool.imap(compare, cells):
            rows.append(row)
            yield row
    totals = {key: sum(row["runs"] * row[key] for row in rows) for key in ("their seconds", "our seconds")}
    ratio = round(totals["their seconds"] / totals["our seconds"], 2)
    count = sum(row["runs"] for row in rows)
    yield {"tensor": "the mix", "runs": count, **{key: round(total) for key, total in totals.items()}, "ratio": ratio}


def dask(bench: Bench) -> Iterator[Row]:
    """A Zarr file of 4 GB, filled lazily by workers of 1.5 GB each. It needs 15 GB of disk, and runs only if named."""
    yield cluster.fill_zarr(tuple(round(side * bench.scale) for side in cluster.SHAPE), min(bench.threads, 2))


PARTS = {
    part.__name__: part for part in (machine, speed, baselines, growth, answer, tracking, penalties, against, dask)
}
