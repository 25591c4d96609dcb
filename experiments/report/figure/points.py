"""The points of a curve or a heat map: where each run lies along the chosen axes, and the mean index at each place."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.experiments.report.figure.scenes import notes_on
from tjlc.experiments.report.frame import counted, each_run, joined, natural, settings, show, titled, with_problems
from tjlc.experiments.report.general.selecting import Selection
from tjlc.experiments.report.general.sweeps import parameter_values
from tjlc.experiments.report.indices import leading_index
from tjlc.experiments.report.notes import listed, time_notes
from tjlc.experiments.report.seeds import common_seeds
from tjlc.experiments.report.table import COSTS
from tjlc.experiments.report.wording import Wording
from tjlc.metrics import Index

MOST_PANELS = 24
TIMES = {"time": "Time (s)", "cpu": "CPU time (s)"}
_TASK_AXIS_LABELS = {"rate": "", "noise": "Noise (share of the peak)", "outliers": "Share of outliers"}


@dataclass(frozen=True)
class Axis:
    """What varies along an axis: `rate`, `noise`, `outliers`, `time`, `cpu`, or a parameter.

    `method.NAME` is a parameter whatever its name.
    """

    word: str

    @property
    def parameter(self) -> str | None:
        """The name of the parameter, if it is one."""
        return None if self.word in (*_TASK_AXIS_LABELS, *TIMES) else self.word.removeprefix("method.")

    def label(self, wording: Wording) -> str:
        """Return what stands beside the axis."""
        if self.parameter:
            return wording.name(self.parameter)
        return (_TASK_AXIS_LABELS | TIMES)[self.word] or f"{wording.heading} (%)"

    def noun(self, wording: Wording) -> str:
        """Return what a caption calls it."""
        rate = "the sampling rate" if wording.sampling else "the missing rate"
        nouns = {"rate": rate, "noise": "the noise", "outliers": "the outliers", "time": "time", "cpu": "CPU time"}
        return nouns.get(self.word) or self.label(wording)

    def place(self, run: Any, wording: Wording) -> float | str | None:
        """Return where a run lies. It is None for a time, which is a mean, and for a parameter that the run lacks."""
        if self.parameter:
            if self.parameter not in (values := parameter_values(run.record)):
                return None
            return value if type(value := values[self.parameter]) in (int, float) else show(value)
        if self.word == "rate":
            return round(100 * wording.share(run.rate), 8)
        return None if self.word in TIMES else getattr(run, self.word)


class Panel(NamedTuple):
    """The runs of one panel. If they are on several datasets, it shows the mean over those."""

    title: str
    runs: pd.DataFrame
    shows: Index


class Point(NamedTuple):
    """The mean index at one place, its standard deviation over the seeds, and the mean time."""

    place: tuple[Any, ...]
    mean: float
    spread: float
    time: float
    seeds: list[int]


def panels_for(
    runs: pd.DataFrame, axes: Sequence[Axis], indices: Sequence[Index], selection: Selection, *, mean: bool = False
) -> list[Panel]:
    """Return a panel for each dataset, rate and index, but for what lies along an axis. `mean` pools the datasets."""
    words, wording = [axis.word for axis in axes], selection.wording
    runs, found = with_problems(runs, words), []
    for _, own in runs.groupby(["problem", "shown"] if mean else ["data"], sort=False):
        count = own["data"].nunique()
        name = titled(f"Mean of {counted(count, 'dataset')}", own["problem"].iloc[0])
        name = name if count > 1 else own["data"].iloc[0]
        rates = [] if "rate" in words else [rate for rate in selection.rates_in(own) if rate in own["rate"].values]
        parts = {joined(name, wording.phrase(rate)): own[own["rate"] == rate] for rate in rates} or {name: own}
        for title, part in parts.items():
            found += [Panel(title, part, index) for index in indices or [leading_index(part)]]
    return found


def check_count(count: int) -> None:
    """Refuse more panels than a page can hold."""
    if count > MOST_PANELS:
        raise TjlcError(
            f"{count} panels are too many for one figure. Add --mean, or choose at most {MOST_PANELS} with --datasets, "
            "--rates and --methods."
        )


def with_lines(
    panels: Sequence[Panel], names: Sequence[str], axes: Sequence[Axis], wording: Wording
) -> tuple[pd.DataFrame, list[str]]:
    """Return the panels' runs with the new column `line`, and the lines in the order of the rows that `names` has."""
    runs = pd.concat(panel.runs for panel in panels)
    runs = runs[~runs.index.duplicated()]
    runs = runs.assign(line=_line_names(runs, axes, wording))
    places = runs["row_name"].map(names.index)
    if any(axis.parameter for axis in axes):  # A method's lines are then in the order of their other parameters.
        places = places.groupby(runs["label"]).transform("min")
    order = sorted(set(zip(places, runs["line"], strict=True)), key=lambda pair: (pair[0], natural(pair[1])))
    return runs, list(dict.fromkeys(line for _, line in order))


def _line_names(runs: pd.DataFrame, axes: Sequence[Axis], wording: Wording) -> pd.Series:
    """Return the line of each run. Runs that differ only in the parameters along the axes are on one line."""
    along, names = {axis.parameter for axis in axes}, runs["row_name"].copy()
    for _, own in runs.groupby(["method", "label"], sort=False) if any(along) else ():
        others = {key for record in own["record"] for key in record.method.changed} - along
        lines, places = [], []
        for run in each_run(own):
            values = parameter_values(run.record)
            changes = wording.with_parameters(settings({key: values.get(key) for key in others}))
            lines.append(titled(run.label, joined(changes, run.precision)))
            places.append(str([axis.place(run, wording) for axis in axes if axis.parameter]))
        counts = own.assign(line=lines, place=places).groupby(["line", "data", "rate"])["place"].nunique()
        swept = counts.groupby("line").max() > 1
        names[own.index] = [line if swept[line] else name for line, name in zip(lines, own["row_name"], strict=True)]
    return names


def points_of(panel: Panel, lines: pd.Series, axes: Sequence[Axis], wording: Wording) -> dict[str, list[Point]]:
    """Return each line's points. A point needs all the panel's datasets, and has the seeds that its rivals have too."""
    clock = COSTS["time" if axes[0].word == "time" else "cpu"].name
    cells: dict[tuple[str, tuple[Any, ...]], dict[int, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for run, line in zip(each_run(panel.runs), lines[panel.runs.index], strict=True):
        place = tuple(axis.place(run, wording) for axis in axes)
        cells[line, place][run.seed][run.record.dataset.sha256] = (getattr(run, panel.shows.name), getattr(run, clock))
    count = len({record.dataset.sha256 for record in panel.runs["record"]})
    whole = {key: [seed for seed in own if len(own[seed]) == count] for key, own in cells.items()}

    def task(place: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(value for axis, value in zip(axes, place, strict=True) if not axis.parameter)

    found: dict[str, list[Point]] = defaultdict(list)
    for (line, place), own in whole.items():
        if own:
            seeds = common_seeds(each for key, each in whole.items() if each and task(key[1]) == task(place)) or own
            values, times = np.array([np.mean(list(cells[line, place][seed].values()), axis=0) for seed in seeds]).T
            spread = float(np.std(values, ddof=1)) if seeds[1:] and np.isfinite(values).all() else math.nan
            found[line].append(Point(place, float(values.mean()), spread, float(times.mean()), seeds))
    return {line: own for line, own in found.items() if any(math.isfinite(point.mean) for point in own)}


def levels_of(values: Sequence[Any]) -> list[Any]:
    """Return each of an axis's values once, in ascending order."""
    return sorted(set(values), key=None if are_numbers(values) else lambda value: natural(show(value)))


def are_numbers(values: Sequence[Any]) -> bool:
    """Return whether all these places can stand on a numeric axis."""
    return all(isinstance(value, int | float) for value in values)


def best_of(points: Sequence[Point], index: Index) -> Point | None:
    """Return the best point, or None if the index is not ranked."""
    known = [point for point in points if math.isfinite(point.mean)]
    if index.lower_is_better is None:
        return None
    return (min if index.lower_is_better else max)(known, key=lambda point: point.mean)


def notes_for(runs: pd.DataFrame, points: Sequence[Point], axes: Sequence[Axis], wording: Wording) -> list[str]:
    """Return what a reader must know about these points."""
    used = runs[runs["seed"].isin({seed for point in points for seed in point.seeds})]
    return [*notes_on(used, wording), *(time_notes(runs) if axes[0].word in TIMES else ())]


def explain_flat(runs: pd.DataFrame, axes: Sequence[Axis]) -> str:
    """Say that nothing varies along the axes, and what does vary."""
    changed = [key for record in runs["record"] for key in record.method.changed]
    known = [*(word for word in _TASK_AXIS_LABELS if runs[word].nunique() > 1), *TIMES, *dict.fromkeys(changed)]
    hint = next((did_you_mean(axis.word, known) for axis in axes if axis.word not in known), "")
    return (
        f"no chosen method has several runs that differ only in {' and '.join(axis.word for axis in axes)}.{hint} "
        f"With these runs, --x takes one or two of: {listed(known)}."
    )
