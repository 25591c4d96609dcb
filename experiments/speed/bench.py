"""The benchmark. Each part yields the rows of one table; all times are of this run on this machine."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import psutil
from scipy.ndimage import gaussian_filter
from threadpoolctl import threadpool_limits

from tjlc.datasets import load, random_mask
from tjlc.datasets.recipes import centre
from tjlc.errors import TjlcError
from tjlc.experiments.run.meter import Meter
from tjlc.experiments.speed import textbook
from tjlc.methods import Kernel, Method, Problem, Result, resolve
from tjlc.methods.core.loop import watched
from tjlc.methods.core.shapes import Shape
from tjlc.methods.core.solver import Precision, solve, warm_up
from tjlc.methods.kernel.pool import Pool

Row = dict[str, Any]

TENSORS = {"balloons": (256, 256, 31), "hall": (144, 176, 3, 50), "mri": (181, 217, 181)}
BASELINES = ("halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp", "tctv", "tucker", "cp")
_WORK = ("transforms", "decompositions", "products", "element-wise")
_MISSING = 0.95
_FEW = 2  # iterations of an exact form, whose iterations all cost about the same
_SOME = 20  # iterations, for comparing the tuned path with itself


@dataclass(frozen=True)
class Bench:
    """`scale` shrinks every side above 3, for a quick look."""

    tensors: Sequence[str]
    threads: int
    scale: float = 1.0

    def shape(self, name: str, scale: float = 1.0) -> Shape:
        return tuple(max(4, round(side * scale * self.scale)) if side > 3 else side for side in TENSORS[name])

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
    return round(float(np.mean(-10 * np.log10(((truth - estimate) ** 2).mean(axis=(0, 1))))), 3)


def _timed(
    method: Method, truth: np.ndarray, mask: np.ndarray, threads: int, precision: Precision = "single"
) -> tuple[Result, Row]:
    """One solve, with the process's peak memory and the split of time."""
    dtype = np.float64 if precision == "double" else np.float32
    problem = Problem((truth * mask).astype(dtype), mask)
    warm_up(method.name, truth.shape, precision)
    with Meter() as meter, Pool(threads) as pool, watched(None) as watch:
        resident = psutil.Process().memory_info().rss / 2**20
        estimate = solve(method, problem, Kernel(dtype, pool))
        result = Result(estimate.x, estimate.converged, estimate.history, method, seconds=watch.seconds())
    total = sum(pool.seconds.values())
    split = {f"{kind} %": round(100 * pool.seconds[kind] / total) if total else "-" for kind in _WORK}
    return result, {"peak MiB": round(resident + meter.peak_memory_mib), **split}


def machine(bench: Bench) -> Iterator[Row]:
    """The rate of a large float32 matrix product, which no part of a solve can exceed."""
    matrix = np.ones((round(2000 * bench.scale) + 1,) * 2, np.float32)
    for threads in sorted({1, bench.threads}):
        with threadpool_limits(threads):
            seconds = min(_seconds(lambda: matrix @ matrix) for _ in range(3))
        yield {"threads": threads, "sgemm GFLOP/s": round(2 * len(matrix) ** 3 / seconds / 1e9)}


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _textbook(method: Method, truth: np.ndarray, mask: np.ndarray, iterations: int) -> np.ndarray:
    return next(islice(textbook.iterates(truth * mask, mask, **method.parameters()), iterations - 1, None))


def speed(bench: Bench) -> Iterator[Row]:
    """TJLC's whole solve against the textbook form's, which is timed over two iterations."""
    ratios = []
    for name in bench.tensors:
        label, truth = bench.tensor(name)
        mask, method = random_mask(truth.shape, _MISSING), resolve("tjlc", truth.shape)
        result, cost = _timed(method, truth, mask, bench.threads)
        first = resolve(method, truth.shape, max_iter=min(_SOME, result.iterations))
        alone, together = (_timed(first, truth, mask, threads)[0].seconds for threads in (1, bench.threads))
        start = time.perf_counter()
        with threadpool_limits(bench.threads):
            _textbook(method, truth, mask, _FEW)
        slow = (time.perf_counter() - start) / _FEW * result.iterations
        ratios.append(slow / result.seconds)
        yield {
            "tensor": label,
            "PSNR": _psnr(truth, result.tensor),
            "iterations": result.iterations,
            "seconds": round(result.seconds, 1),
            "textbook seconds": round(slow),
            "ratio": round(ratios[-1], 1),
            "gain over 1 thread": round(alone / together, 2),
            **cost,
        }
    yield {"tensor": "geometric mean", "ratio": round(math.prod(ratios) ** (1 / len(ratios)), 1)}


def baselines(bench: Bench) -> Iterator[Row]:
    """Each other method with its defaults on the first tensor, against its own double-precision path."""
    label, truth = bench.tensor(bench.tensors[0])
    mask = random_mask(truth.shape, _MISSING)
    for name in BASELINES:
        method = resolve(name, truth.shape)
        rule = method.truth_rule()
        if rule:
            method = resolve(method, truth.shape, **rule(truth))
        result, cost = _timed(method, truth, mask, bench.threads)
        exact = _timed(resolve(method, truth.shape, max_iter=1 + _FEW), truth, mask, bench.threads, "double")[0]
        each = np.diff(exact.history["seconds"]).mean() if exact.iterations > 1 else 0.0
        slow = exact.history["seconds"][0] + each * (result.iterations - 1)
        yield {
            "tensor": label,
            "method": f"{method.label} (reads the truth)" if rule else method.label,
            "PSNR": _psnr(truth, result.tensor),
            "iterations": result.iterations,
            "seconds": round(result.seconds, 1),
            "double seconds": round(slow),
            "ratio": round(slow / result.seconds, 1),
            **cost,
        }


def growth(bench: Bench) -> Iterator[Row]:
    """TJLC's first iterations on a synthetic tensor of the first shape, and on one with ten times the entries."""
    rows, columns, *rest = bench.shape(bench.tensors[0])
    for factor in (1, math.sqrt(10)):
        truth = _synthetic((round(rows * factor), round(columns * factor), *rest))
        method = resolve("tjlc", truth.shape, max_iter=_SOME, tol=0)
        result, cost = _timed(method, truth, random_mask(truth.shape, _MISSING), bench.threads)
        size = "x".join(map(str, truth.shape))
        yield {"tensor": f"synthetic {size}", "iterations": _SOME, "seconds": round(result.seconds, 2), **cost}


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


PARTS = {part.__name__: part for part in (machine, speed, baselines, growth, answer)}
