"""The small search that chose the baselines' presets: `python -m tjlc.experiments.search OUT.csv [KIND ...]`.

At 95% missing each method's published setting is tried, then a few changes of it. At 99% the search walks on from that
winner, one parameter at a time. The best PSNR wins; the paper's printed values play no part. A row that is already in
OUT.csv is run again only if its method has changed.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tjlc.base.arrays import describe
from tjlc.base.errors import TjlcWarning
from tjlc.datasets import load, random_mask
from tjlc.datasets.preparation import centre
from tjlc.experiments.store.result_table import ResultTable
from tjlc.filling.completion import complete
from tjlc.methods import METHODS, resolve
from tjlc.methods.core.base import with_truth_rule
from tjlc.metrics.psnr import psnr

Params = dict[str, Any]

MISSING_RATE, HIGH_RATE, HIGHEST_RATE = 0.95, 0.98, 0.99
SEED = 100  # no table uses it
TENSORS = {"msi": "chart_and_stuffed_toy", "video": "news", "mri": "mri"}
_SHAPES = {"msi": (256, 256, 31), "video": (144, 176, 3, 50), "mri": (128, 128, 128)}
ON_A_CROP = ("lrtctv", "ftnn", "tctv")  # the slowest see half the rows and columns
WORTH_A_STEP, WORTH_A_PRESET = 0.1, 0.5  # dB

FACTORS: dict[str, dict[str, float]] = {
    "halrtc": {"beta": 10},
    "tnn": {"beta": 10},
    "lrtctv": {"lam": 4, "beta": 10},
    "pstnn": {"cut": 3, "beta": 10},
    "ftnn": {"beta": 5},
    "wstnn": {"tau": 10},
    "bemcp": {"gamma0": 3, "tau": 10},
    "tctv": {"beta": 10},
}
"""At 99%, each of these parameters is multiplied, or else divided, by its factor for as long as that gains."""


def grid(kind: str) -> dict[str, list[Params]]:
    """The changes from each method's defaults that are tried on one kind of data at 95%."""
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


def _switches(kind: str) -> dict[str, list[Params]]:
    """The changes that are tried once at 99%, after the factors."""
    return {
        "halrtc": [{"init": "mean"}, {"rho": 1.05}],
        "tnn": [{"init": "mean"}, {"rho": 1.05}],
        "lrtctv": [{"tv": [1, 1, 0, 1] if kind == "video" else [1, 1, 1]}],
        "pstnn": [{"rho": 1.1}],
        "ftnn": [{"levels": 4}, {"tol": 1e-3}],
        "wstnn": [{"rho": 1.05}],
        "bemcp": [{"rho": 1.05}],
        "tctv": [{"transform": "dct"}, {"rho": 1.05}],
    }


@lru_cache(maxsize=1)
def _tensor(kind: str) -> np.ndarray:
    return centre(load(TENSORS[kind]), *_SHAPES[kind])


def _trial(kind: str, method: str, rate: float, params: Params) -> dict[str, Any]:
    truth = _tensor(kind)
    if method in ON_A_CROP:
        truth = centre(truth, truth.shape[0] // 2, truth.shape[1] // 2)
    chosen = with_truth_rule(resolve(method, truth.shape, **params), truth)
    mask = random_mask(truth.shape, rate, SEED)
    with warnings.catch_warnings(action="ignore", category=TjlcWarning):
        result = complete(truth * mask, mask, chosen, normalize=False)
    score = round(psnr(truth, result.tensor), 3)
    return {"shape": describe(truth.shape), "psnr": score, "iterations": result.iterations}


@dataclass(frozen=True)
class _Trials:
    """The trials of one method on one kind of data."""

    table: ResultTable
    kind: str
    method: str

    def psnr(self, rate: float, params: Params) -> float:
        asked = {"kind": self.kind, "method": self.method, "missing_rate": rate, "params": json.dumps(params)}
        measure = partial(_trial, self.kind, self.method, rate, params)
        return float(self.table.row(asked, METHODS[self.method].revision, measure)["psnr"])

    def gain(self, rate: float, params: Params, over: Params) -> float:
        before = self.psnr(rate, over)
        return self.psnr(rate, params) - before


def _walk(trials: _Trials, best: Params) -> Params:
    """The setting at which no further step gains at 99%."""

    def scaled(name: str, factor: float) -> Params:
        value = resolve(trials.method, _SHAPES[trials.kind], **best).parameters()[name]
        return best | {name: float(f"{value * factor:.2g}")}

    for name, factor in FACTORS[trials.method].items():
        start = best
        for step in (factor, 1 / factor):
            while trials.gain(HIGHEST_RATE, scaled(name, step), best) > WORTH_A_STEP:
                best = scaled(name, step)
            if best != start:
                break
    for change in _switches(trials.kind)[trials.method]:
        if trials.gain(HIGHEST_RATE, best | change, best) > WORTH_A_STEP:
            best = best | change
    return best


def _presets(trials: _Trials) -> Iterator[dict[str, Any]]:
    """The usual preset, then any for the high rates. That one holds from 98% on, unless it loses there."""
    usual: Params = {}
    if settings := grid(trials.kind).get(trials.method):
        usual = max(settings, key=lambda params: trials.psnr(MISSING_RATE, params))
    yield {"from_rate": 0.0, "params": json.dumps(usual)}
    high = _walk(trials, usual)
    if (gain := trials.gain(HIGHEST_RATE, high, usual)) > WORTH_A_PRESET:
        rate = HIGH_RATE if trials.gain(HIGH_RATE, high, usual) > 0 else HIGHEST_RATE
        changes = {name: value for name, value in high.items() if usual.get(name) != value}
        yield {"from_rate": rate, "params": json.dumps(changes), "gain": round(gain, 2)}


def search(out: Path, kinds: list[str]) -> pd.DataFrame:
    """Run what `out` lacks; return the presets for each kind and method."""
    table = ResultTable(out, assumed={"missing_rate": MISSING_RATE})
    return pd.DataFrame(
        {"kind": kind, "method": method, **preset}
        for kind in kinds
        for method in FACTORS
        for preset in _presets(_Trials(table, kind, method))
    )


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= TENSORS.keys():
        sys.exit(f"usage: python -m tjlc.experiments.search OUT.csv [{'|'.join(TENSORS)} ...]")
    print(search(Path(sys.argv[1]), sys.argv[2:] or list(TENSORS)).to_string(index=False, na_rep=""))
