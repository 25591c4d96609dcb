"""Parameter sweeps: find what varied, name the best setting, and say whether its lead is within the noise."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tjlc.experiments.report.frame import percent, settings, show, titled, where
from tjlc.experiments.report.general.significance import interval
from tjlc.experiments.report.indices import leading_index, printed_digits, usual_indices
from tjlc.experiments.report.notes import data_notes, row_name_cell
from tjlc.experiments.report.seeds import shared_seeds
from tjlc.experiments.report.table import Cell, Row, Table, beside, number, over_seeds, plain_headings
from tjlc.experiments.store.records import Record
from tjlc.metrics import Index


@dataclass(frozen=True)
class Sweep:
    """One method at one rate, in several settings, each on the same data and masks. `runs` has a column `setting`."""

    name: str
    runs: pd.DataFrame
    varied: tuple[str, ...]

    @cached_property
    def index(self) -> Index:
        """The index by which the settings are judged."""
        return leading_index(self.runs)

    @property
    def title(self) -> str:
        return f"{self.name}, {percent(self.runs['rate'].iloc[0])} missing"


def parameter_values(record: Record) -> dict[str, Any]:
    """Return the value of each parameter of a run, as it was asked for."""
    return record.method.parameters | record.config.method | record.method.changed


def _values(record: Record, keys: tuple[str, ...]) -> dict[str, Any]:
    values = parameter_values(record)
    return {key: values.get(key) for key in keys}


def find(runs: pd.DataFrame, studied: pd.Index) -> list[Sweep]:
    """A sweep for each dataset, and one over all those that tried the same settings.

    Runs in `studied` that change one thing at a time are no grid, and have tables of their own.
    """
    sweeps = []
    for (problem, *_), group in runs.groupby(["problem", "method", "rate", "precision", "shown"], sort=False):
        found = []
        for data, own in group.groupby("data", sort=False):
            sweep = _sweep(data, own)
            if sweep and not (len(sweep.varied) > 1 and own.index.isin(studied).all()):
                found.append(sweep)
        sweeps += found
        if len(found) > 1 and len({sweep.varied for sweep in found}) == 1:
            together = pd.concat(sweep.runs for sweep in found)
            together = together[together.groupby("setting")["data"].transform("nunique") == len(found)]
            if together["setting"].nunique() > 1:
                together = where(together, seed=shared_seeds(together, ["data", "setting"]))
                sweeps.append(Sweep(titled(f"All {len(found)} datasets", problem), together, found[0].varied))
    return sweeps


def _sweep(data: str, runs: pd.DataFrame) -> Sweep | None:
    if runs["row_name"].nunique() < 2:
        return None
    runs = where(runs, seed=shared_seeds(runs, ["row_name"]))
    found: list[Record] = runs["record"].tolist()
    changed = sorted({key for record in found for key in record.method.changed})
    varied = tuple(key for key in changed if len({show(_values(record, (key,))[key]) for record in found}) > 1)
    if not varied:
        return None
    return Sweep(data, runs.assign(setting=[settings(_values(record, varied)) for record in found]), varied)


def table(sweeps: list[Sweep]) -> Table:
    """Return the best setting of each sweep. All the sweeps are on data with the same usual indices."""
    runs = pd.concat(sweep.runs for sweep in sweeps)
    indices, leading = usual_indices(runs), leading_index(runs)
    names = ("Data", "Method", "Missing", "Best setting", "Tried", *(index.label for index in indices))
    unit = f", in {leading.unit}" if leading.unit else ""
    notes = [
        f"By mean {leading.label} over the seeds that all settings share. Lead is over the second best{unit}. It is "
        "within the noise if its 95% interval includes 0: over the seeds for one dataset, and over the datasets for "
        "several.",
        *data_notes(runs),
    ]
    rows = [_row(sweep, indices, leading) for sweep in sweeps]
    return Table(
        "sweep_best", "The best setting of each sweep", plain_headings(*names, "Lead", "The lead is"), [rows], notes
    )


def _row(sweep: Sweep, indices: list[Index], leading: Index) -> Row:
    unit = "data" if sweep.runs["data"].nunique() > 1 else "seed"
    sign = -1 if leading.lower_is_better else 1
    merits = sign * sweep.runs.groupby([unit, "setting"])[leading.name].mean().unstack()
    first, second = merits.mean().sort_values(ascending=False, kind="stable").index[:2]
    leads = (merits[first] - merits[second]).to_numpy()
    low = interval(leads)[0] if np.isfinite(leads).all() else math.nan
    verdict = "untested: one mask" if len(leads) == 1 else "clear" if low > 0 else "within the noise"
    best = where(sweep.runs, setting=first)
    return [
        Cell(sweep.name),
        row_name_cell(sweep.runs, best["label"].iloc[0]),
        Cell(percent(best["rate"].iloc[0])),
        Cell(first),
        number(merits.shape[1], 0),
        *(over_seeds(best.groupby("seed")[index.name].mean().to_numpy(), printed_digits(index)) for index in indices),
        beside(best[leading.name].mean(), leads.mean(), printed_digits(leading)),
        Cell(verdict),
    ]
