"""The small search that chose the baselines' presets: `python -m tjlc.experiments.tuning.search OUT.csv [KIND ...]`.

At 95% missing each method's published setting is tried, then a few changes of it. At 99% the search walks on from that
winner, one parameter at a time. The best PSNR wins; the paper's printed values play no part. Each trial is a run, whose
record goes into the folder OUT-runs. A row that is already in OUT.csv is run again only if its method has changed.
For a new search, use `tjlc tune`.
"""

import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tjlc.base.arrays import describe
from tjlc.base.errors import TjlcError
from tjlc.experiments.config.compose import composer
from tjlc.experiments.config.overrides import literal
from tjlc.experiments.config.schema import Config
from tjlc.experiments.launch.study import Study, describe_failures
from tjlc.experiments.tuning.result_table import ResultTable
from tjlc.experiments.tuning.walk import FIXED_SCHEDULES, WORTH_A_PRESET, Params, changes, walk
from tjlc.methods import METHODS, resolve

MISSING_RATE, HIGH_RATE, HIGHEST_RATE = 0.95, 0.98, 0.99
SEED = 100  # no table uses it
TENSORS = {"msi": "chart_and_stuffed_toy", "video": "news", "mri": "mri"}
_SHAPES = {"msi": (256, 256, 31), "video": (144, 176, 3, 50), "mri": (128, 128, 128)}
ON_A_CROP = ("lrtctv", "ftnn", "tctv")  # the slowest see half the rows and columns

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


def _schedule(kind: str, method: str) -> Params:
    return FIXED_SCHEDULES.get(method, {}) | ({"tau": 500.0} if (kind, method) == ("video", "wstnn") else {})


def _trial(folder: Path, kind: str, method: str, rate: float, params: Params) -> dict[str, Any]:
    """Run a method from its defaults, and not from its presets. The run leaves a record in `folder`."""
    rows, columns, *others = _SHAPES[kind]
    crop = [rows // 2, columns // 2, *others] if method in ON_A_CROP else [rows, columns, *others]
    with composer() as conf:
        (values,) = conf.plain_configs([{"dataset": TENSORS[kind], "dataset.crop": literal(crop)}])
    setting = {"name": method, "presets": {}, **_schedule(kind, method), **params}
    values |= {"method": setting, "missing_rate": rate, "seed": SEED, "out": str(folder)}
    study = Study([Config.checked(values)])
    if failures := study.do(study.unfinished()):
        raise TjlcError(describe_failures(failures))
    (record,) = study.records()
    psnr = round(record.indices.psnr, 3)
    return {"shape": describe(record.dataset.shape), "psnr": psnr, "iterations": record.iterations}


@dataclass(frozen=True)
class _Trials:
    """The trials of one method on one kind of data."""

    table: ResultTable
    folder: Path
    kind: str
    method: str

    def psnr(self, rate: float, params: Params) -> float:
        asked = {"kind": self.kind, "method": self.method, "missing_rate": rate, "params": json.dumps(params)}
        measure = partial(_trial, self.folder, self.kind, self.method, rate, params)
        return float(self.table.row(asked, METHODS[self.method].revision, measure)["psnr"])

    def gain(self, rate: float, params: Params, over: Params) -> float:
        before = self.psnr(rate, over)
        return self.psnr(rate, params) - before


def _presets(trials: _Trials) -> Iterator[dict[str, Any]]:
    """The usual preset, then any for the high rates. That one holds from 98% on, unless it loses there."""
    usual: Params = {}
    if settings := grid(trials.kind).get(trials.method):
        usual = max(settings, key=lambda params: trials.psnr(MISSING_RATE, params))
    yield {"from_rate": 0.0, "params": json.dumps(usual)}
    defaults = resolve(trials.method, _SHAPES[trials.kind], **_schedule(trials.kind, trials.method)).parameters()
    steps = FACTORS[trials.method], _switches(trials.kind)[trials.method]
    high = walk(partial(trials.psnr, HIGHEST_RATE), usual, defaults, *steps)
    if (gain := trials.gain(HIGHEST_RATE, high, usual)) > WORTH_A_PRESET:
        rate = HIGH_RATE if trials.gain(HIGH_RATE, high, usual) > 0 else HIGHEST_RATE
        yield {"from_rate": rate, "params": json.dumps(changes(high, usual)), "gain": round(gain, 2)}


def search(out: Path, kinds: list[str]) -> pd.DataFrame:
    """Run what `out` lacks; return the presets for each kind and method."""
    table = ResultTable(out, assumed={"missing_rate": MISSING_RATE})
    return pd.DataFrame(
        {"kind": kind, "method": method, **preset}
        for kind in kinds
        for method in FACTORS
        for preset in _presets(_Trials(table, out.with_name(f"{out.stem}-runs"), kind, method))
    )


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= TENSORS.keys():
        sys.exit(f"usage: python -m tjlc.experiments.tuning.search OUT.csv [{'|'.join(TENSORS)} ...]")
    print(search(Path(sys.argv[1]), sys.argv[2:] or list(TENSORS)).to_string(index=False, na_rep=""))
