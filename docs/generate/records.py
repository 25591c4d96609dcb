"""The published records as data frames.

They are read as plain JSON and not through tjlc's reports, so that a test can check the one against the other.
"""

import json
import math
from functools import cache
from typing import Any

import pandas as pd
from omegaconf import OmegaConf

from generate import RESULTS, ROOT
from tjlc.datasets.catalog import SUITES
from tjlc.experiments.report.paper.comparison import TOLERANCE
from tjlc.experiments.report.paper.selection import GROUP_LABELS


def _row(record: dict[str, Any]) -> dict[str, Any]:
    return {
        "key": record["key"],
        "dataset": record["dataset"]["name"],
        "kind": record["dataset"]["kind"],
        "rate": record["mask"]["missing_rate"],
        "method": record["method"]["name"],
        "parameters": record["method"]["parameters"],
        "changed": set(record["method"]["changed"]),
        "cpu": record["cost"]["cpu_seconds"],
        "psnr": record["indices"]["psnr"],
        "rmse": record["indices"].get("rmse", math.nan),
    }


@cache
def runs(study: str) -> pd.DataFrame:
    """Return one row per record of a study, including the linked records."""
    folder = RESULTS / study
    links = (folder / "links.txt").read_text("utf-8").split() if (folder / "links.txt").exists() else []
    paths = [*sorted(folder.glob("records/*.json")), *(folder / link for link in links)]
    return pd.DataFrame(_row(json.loads(path.read_text("utf-8"))) for path in paths)


@cache
def cells() -> pd.DataFrame:
    """Return each PSNR that the paper prints for a method, with ours and the difference."""
    printed = pd.read_csv(ROOT / "experiments" / "report" / "paper" / "printed.csv").query("method != 'Observed'")
    ours, rows = runs("paper"), []
    for line in printed.itertuples():
        is_mean = line.table in GROUP_LABELS
        own = ours[ours.kind == line.table] if is_mean else ours[ours.dataset == line.dataset]
        own = own[(own.method == line.method.lower()) & (own.rate == line.missing_rate)]
        data = GROUP_LABELS[line.table] if is_mean else line.dataset
        rows.append(
            (line.method, own.method.iloc[0], data, own.kind.iloc[0], own.rate.iloc[0], line.psnr, own.psnr.mean())
        )
    table = pd.DataFrame(rows, columns=["label", "method", "data", "kind", "rate", "paper", "ours"])
    return table.assign(difference=table.ours - table.paper)


@cache
def variants(study: str) -> pd.DataFrame:
    """Return the runs of a study under the names of its target's variants, which are found by their parameters."""
    target: Any = OmegaConf.to_container(OmegaConf.load(ROOT / "conf" / "experiment" / f"{study}.yaml"))
    found = []
    for grid in target["grids"]:
        datasets = [member for name in grid["dataset"] for member in SUITES.get(name, [name])]
        own = runs(study)[runs(study).method.isin(grid["method"]) & runs(study).dataset.isin(datasets)]
        for name, given in grid.get("variants", {}).items():
            values = {key: value for key, value in given.items() if key != "presets"}.items()
            fits = [run.changed <= given.keys() and values <= run.parameters.items() for run in own.itertuples()]
            found.append(own[fits].assign(setting=name))
    return pd.concat(found)


@cache
def other_settings() -> pd.DataFrame:
    """Return the PSNR of every variant that was run on a printed cell, under that cell's row in `cells`."""
    baselines = variants("as-published").assign(data=lambda own: own.kind.map(GROUP_LABELS))
    clay = variants("clay").query("setting != 'Printed parameters'").assign(data="clay")
    means = pd.concat([baselines, clay]).groupby(["method", "data", "rate", "setting"], sort=False).psnr.mean()
    table = cells().reset_index().merge(means.reset_index(), on=["method", "data", "rate"]).set_index("index")
    return table.assign(difference=table.psnr - table.paper)


def causes() -> pd.Series:
    """For each cell that does not reproduce, return the first other setting that does, or "" if there is none."""
    near = other_settings()[other_settings().difference.abs() <= TOLERANCE].groupby(level=0).setting.first()
    return near.reindex(cells().index[cells().difference.abs() > TOLERANCE], fill_value="")
