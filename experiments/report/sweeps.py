"""Parameter sweeps: find what varied, draw it, and name the best setting."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tjlc.experiments.report import escape, studies
from tjlc.experiments.report.curves import logarithmic
from tjlc.experiments.report.drawing import Image, Looks, finish, panels
from tjlc.experiments.report.runs import best_entry, percent, settings, shared_seeds, show, where
from tjlc.experiments.report.table import Cell, Table, data_notes, method_cell, over_seeds
from tjlc.experiments.store import records
from tjlc.metrics import INDICES


@dataclass(frozen=True)
class Sweep:
    """One method on one problem, in several settings, each on the same masks."""

    runs: pd.DataFrame
    varied: tuple[str, ...]

    def setting(self, run: Any) -> dict[str, Any]:
        return {key: run.record["config"]["method"].get(key) for key in self.varied}

    def points(self) -> list[tuple[dict[str, Any], float]]:
        """Each setting with its mean PSNR."""
        entries = self.runs.groupby("entry")
        return [(self.setting(next(own.itertuples())), float(own["psnr"].mean())) for _, own in entries]

    @property
    def title(self) -> str:
        first = self.runs.iloc[0]
        return f"{first['data']}, {percent(first['rate'])} missing"


def find(runs: pd.DataFrame) -> list[Sweep]:
    """The variants of the shipped studies, which change one thing at a time, are no grid and have their own tables."""
    sweeps = []
    in_studies = studies.variant_runs(runs).index
    precisions = [record["precision"] or "" for record in runs["record"]]
    for _, own in runs.assign(precision=precisions).groupby(["data", "method", "rate", "precision"], sort=False):
        if own["entry"].nunique() < 2:
            continue
        own = where(own, seed=shared_seeds(own, ["entry"]))
        changed = sorted({key for record in own["record"] for key in record["method"]["changed"]})
        varied = [key for key in changed if len({show(r["config"]["method"].get(key)) for r in own["record"]}) > 1]
        studied = len(varied) > 1 and own.index.isin(in_studies).all()
        if varied and not studied:
            sweeps.append(Sweep(own, tuple(varied)))
    return sweeps


def table(sweeps: list[Sweep]) -> Table:
    rows = []
    for sweep in sweeps:
        best = where(sweep.runs, entry=best_entry(sweep.runs))
        first = next(best.itertuples())
        texts = (percent(first.rate), settings(sweep.setting(first)))
        figures = (over_seeds(best[index.name].to_numpy()) for index in INDICES)
        count = Cell(str(sweep.runs["entry"].nunique()), numeric=True)
        rows.append([Cell(first.data), method_cell(best, first.label), *map(Cell, texts), count, *figures])
    names = ("Data", "Method", "Missing", "Best setting", "Tried", *(index.label for index in INDICES))
    notes = ["By mean PSNR over the seeds that all settings share.", *data_notes(pd.concat(s.runs for s in sweeps))]
    return Table("sweep_best", "The best setting of each sweep", [("", name) for name in names], [rows], notes)


def figures(sweeps: list[Sweep], looks: Looks) -> Iterator[Image]:
    alike: dict[tuple[str, tuple[str, ...]], list[Sweep]] = {}
    for sweep in sweeps:
        if len(sweep.varied) <= 2:
            alike.setdefault((sweep.runs["method"].iloc[0], sweep.varied), []).append(sweep)
    names: set[str] = set()
    for (method, varied), group in alike.items():
        figure, axes = panels([sweep.title for sweep in group], varied[0], varied[1] if varied[1:] else "PSNR (dB)")
        for panel, sweep in zip(axes, group, strict=True):
            if len(varied) == 1:
                _curve(panel, sweep, looks[method])
            else:
                _heat_map(panel, sweep)
        name = "_".join(["sweep", *map(records.slug, (method, *varied))])
        name += f"_{len(names)}" * (name in names)
        names.add(name)
        label = group[0].runs["label"].iloc[0]
        yield finish(figure, name, f"PSNR of {label} against {' and '.join(varied)}; the best is ringed")


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _levels(values: list[Any]) -> list[str]:
    return list(dict.fromkeys(map(show, sorted(values, key=None if _are_numbers(values) else show))))


def _ring(panel: Axes, x: Any, y: Any, psnr: Any, size: float = 10) -> None:
    best = int(np.argmax(np.nan_to_num(psnr, nan=-np.inf)))
    panel.plot(x[best], y[best], "o", markersize=size, markerfacecolor="none", markeredgecolor="black")


def _label_x(panel: Axes, levels: list[str]) -> None:
    slanted: dict[str, Any] = {"rotation": 25, "ha": "right"} if sum(map(len, levels)) > 30 else {}
    panel.set_xticks(range(len(levels)), list(map(escape.matplotlib, levels)), **slanted)


def _curve(panel: Axes, sweep: Sweep, look: dict[str, Any]) -> None:
    values, psnr = zip(*((setting[sweep.varied[0]], y) for setting, y in sweep.points()), strict=True)
    numeric, levels = _are_numbers(list(values)), _levels(list(values))
    x = np.array(values if numeric else [levels.index(show(value)) for value in values])
    order = np.argsort(x)
    panel.plot(x[order], np.array(psnr)[order], linestyle="-" if numeric else "", **look)
    _ring(panel, x, psnr, psnr)
    panel.grid(alpha=0.25)
    if numeric:
        logarithmic(panel)
    else:
        _label_x(panel, levels)
        panel.margins(x=0.3)


def _heat_map(panel: Axes, sweep: Sweep) -> None:
    points = sweep.points()
    psnr = [value for _, value in points]
    xs, ys = ([setting[key] for setting, _ in points] for key in sweep.varied)
    columns, rows = _levels(xs), _levels(ys)
    if _are_numbers(xs + ys) and len(columns) * len(rows) > 2 * len(points):  # a search, not a grid
        shown: Any = panel.scatter(xs, ys, c=psnr, cmap="viridis")
        _ring(panel, xs, ys, psnr, 12)
        logarithmic(panel)
        if 0 < 10 * min(ys) < max(ys):
            panel.set_yscale("log")
    else:
        at_x, at_y = [columns.index(show(x)) for x in xs], [rows.index(show(y)) for y in ys]
        grid = np.full((len(rows), len(columns)), np.nan)
        grid[at_y, at_x] = psnr
        shown = panel.imshow(grid, origin="lower", aspect="auto", cmap="viridis")
        _label_x(panel, columns)
        panel.set_yticks(range(len(rows)), list(map(escape.matplotlib, rows)))
        for x, y, value in zip(at_x, at_y, psnr, strict=True) if len(columns) <= 8 else ():
            colour = "black" if shown.norm(value) > 0.5 else "white"
            panel.text(x, y, f"{value:.2f}", ha="center", va="center", fontsize=7, color=colour)
        _ring(panel, at_x, at_y, psnr, 26)
    panel.figure.colorbar(shown, ax=panel, label="PSNR (dB)")
