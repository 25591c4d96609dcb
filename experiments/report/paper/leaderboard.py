"""The leaderboard: the methods that ran on all the paper's tensors at all of its four missing rates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from tjlc.datasets import PAPER_DATASETS
from tjlc.experiments.report.figure import curve
from tjlc.experiments.report.figure.lines import Layout
from tjlc.experiments.report.figure.points import Axis, Panel
from tjlc.experiments.report.frame import distinct, percent, row_names, where
from tjlc.experiments.report.general import significance
from tjlc.experiments.report.notes import caveats, listed, method_cell
from tjlc.experiments.report.paper.selection import GROUP_LABELS, GROUPS, by_method, setting_notes
from tjlc.experiments.report.pivot import Choice, Dimension, Pick, pivot, rates_of
from tjlc.experiments.report.render.drawing import Image, for_report
from tjlc.experiments.report.seeds import shared_seeds
from tjlc.experiments.report.style import METHOD_STYLES, YARDSTICK, in_table_order
from tjlc.experiments.report.table import ABSENT, LEVEL, PSNR, Cell, Row, Table, number, ranked_rows
from tjlc.metrics import Index

RATES = (0.9, 0.95, 0.98, 0.99)
TUNED_ON = tuple(name for name in PAPER_DATASETS if any(name in style.tuned_on for style in METHOD_STYLES.values()))

_CELLS = len(PAPER_DATASETS) * len(RATES)
_KINDS = {GROUP_LABELS[kind]: tensors for kind, tensors in GROUPS.items()}
_RANK = Index("rank", "Rank", True)
_BEST = "Best in bold, second underlined."


def complete_runs(cells: pd.DataFrame) -> pd.DataFrame:
    """The runs of the methods that have every cell, on the masks that they share. Empty if under two have."""
    runs = where(cells, rate=RATES)
    sizes = runs.drop_duplicates(["method", "dataset", "rate"])["method"].value_counts()
    runs = where(runs, method=list(sizes.index[sizes == _CELLS]))
    if (methods := runs["method"].nunique()) < 2:
        return runs.iloc[:0]
    seeds = shared_seeds(runs)
    runs = where(runs, seed=seeds)
    return runs if len(runs) == methods * _CELLS * len(seeds) else runs.iloc[:0]


def tables(runs: pd.DataFrame) -> list[Table]:
    if runs.empty:
        return []
    others = {label: [name for name in tensors if name not in TUNED_ON] for label, tensors in _KINDS.items()}
    others = {label: tensors for label, tensors in others.items() if tensors}
    others["All"] = [name for tensors in others.values() for name in tensors]
    tuned = f"Some method was tuned on each of: {listed(TUNED_ON)}."
    made = [
        _means(runs, "leaderboard_psnr", "Mean PSNR by kind of data and missing rate", _KINDS, tuned),
        _means(runs, "leaderboard_untuned", f"Mean PSNR on {listed(others['All'])} alone", others, tuned),
        _ranks(runs),
        _times(runs),
        _each_tensor(runs),
    ]
    notes = setting_notes(runs, sorted(distinct(runs, "seed")))
    return [replace(table, notes=[*table.notes, *notes]) for table in made]


def _methods(runs: pd.DataFrame) -> Dimension:
    def label(pick: Pick) -> Cell:
        return method_cell(where(runs, method=pick.row_name))

    labels = dict(zip(runs["method"], runs["label"], strict=True))
    return Dimension("Method", [Choice(labels[name], Pick(name), label) for name in in_table_order(labels)])


def _psnr_table(runs: pd.DataFrame, name: str, caption: str, down: list[Dimension], across: list[Dimension]) -> Table:
    values, seeds = by_method(runs), distinct(runs, "seed")
    return Table(name, caption, *pivot(down, across, lambda at: values.cell(at, seeds, 2), Pick(index=PSNR)), [_BEST])


def _means(runs: pd.DataFrame, name: str, caption: str, groups: Mapping[str, Sequence[str]], note: str) -> Table:
    data = Dimension("Data", [Choice(label, Pick(data=tuple(tensors))) for label, tensors in groups.items()])
    table = _psnr_table(runs, name, caption, [_methods(runs)], [data, rates_of(RATES, across=False)])
    return replace(table, notes=[*table.notes, note])


def _each_tensor(runs: pd.DataFrame) -> Table:
    def label(pick: Pick) -> Cell:
        (name,) = pick.data or ()
        return Cell(name, notes=("Some method was tuned on this tensor.",) if name in TUNED_ON else ())

    data = Dimension("Data", [Choice(name, Pick(data=(name,)), label) for name in PAPER_DATASETS])
    down = [data, rates_of(RATES, across=False)]
    table = _psnr_table(runs, "leaderboard_tensors", "PSNR on each tensor", down, [_methods(runs)])
    return replace(table, notes=[*table.notes, *(note for note in caveats(runs) if note not in table.marks)])


def _ranks(runs: pd.DataFrame) -> Table:
    methods = in_table_order(runs["method"])
    rows = {name: [method_cell(where(runs, method=name))] for name in methods}
    reference = YARDSTICK if YARDSTICK in methods else methods[-1]
    for rate in RATES:
        scores = where(runs, rate=rate).pivot_table("psnr", "dataset", "method")
        for name, standing in significance.compare(scores, PSNR, reference).items():
            lead = number(standing.difference, 2, signed=True)
            rows[name] += [number(standing.rank, 1), lead if name == reference else replace(lead, p=standing.p)]
    label = rows[reference][0].text
    headings = [("", "Method"), *((percent(rate), name) for rate in RATES for name in ("Rank", "Diff."))]
    notes = [
        f"Rank is the mean place by PSNR over the {len(PAPER_DATASETS)} tensors, and Diff. the mean PSNR less that of "
        f"{label}. † differs from {label} at p < {LEVEL}: Wilcoxon's signed-rank test over the tensors, Holm-corrected "
        f"over the methods. {_BEST}"
    ]
    block = ranked_rows(list(rows.values()), [None, *[_RANK, None] * len(RATES)])
    return Table("leaderboard_ranks", "Mean ranks", headings, [block], notes)


def _timed_alike(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the methods whose times were all taken in the commonest way."""
    ways = runs["machine"] + runs["threads"].astype(str)
    alike = (ways == ways.mode()[0]) & (runs["cpu_seconds"] > 0)
    return runs[alike.groupby(runs["method"]).transform("all")]


def _times(runs: pd.DataFrame) -> Table:
    timed = _timed_alike(runs)
    rows: dict[str, Row] = {name: [method_cell(where(runs, method=name))] for name in in_table_order(runs["method"])}
    for tensors in _KINDS.values():
        psnr = where(runs, dataset=tensors).groupby("method")["psnr"].mean()
        seconds = where(timed, dataset=tensors).groupby("method")["cpu_seconds"].mean()
        for name, row in rows.items():
            cost = Cell(ABSENT, notes=("Not timed with the same processor, threads and kernel as the others.",))
            if name in seconds:
                is_beaten = (psnr[seconds.index[seconds < seconds[name]]] > psnr[name]).any()
                cost = replace(number(seconds[name], 1), rank=0 if is_beaten else 1)
            row += [number(psnr[name], 2), cost]
    headings = [("", "Method"), *((label, name) for label in _KINDS for name in ("PSNR", "CPU s"))]
    notes = ["Means over the tensors and the four missing rates. A time is bold if no quicker method is better."]
    if not timed.empty:
        notes.append(f"Processor: {timed['cpu'].iloc[0]}. Threads for each run: {timed['threads'].iloc[0]:.0f}.")
    return Table("leaderboard_time", "Quality against time", headings, [list(rows.values())], notes)


def figures(runs: pd.DataFrame, layout: Layout) -> list[Image]:
    """Return the mean PSNR of each kind of data against the missing rate, and against the CPU time."""
    if runs.empty:
        return []
    runs = runs.assign(row_name=runs["label"])
    names, layout = row_names(runs), replace(layout, most_columns=len(_KINDS))
    panels = [Panel(label, where(runs, dataset=tensors), PSNR) for label, tensors in _KINDS.items()]
    images = [for_report(curve.draw(panels, names, Axis("rate"), replace(layout, aspect=1.1)), "leaderboard_by_rate")]
    if not (timed := _timed_alike(runs)).empty:
        panels = [
            Panel(f"{label}, {percent(rate)} missing", where(timed, dataset=tensors, rate=rate), PSNR)
            for rate in (0.95, 0.99)
            for label, tensors in _KINDS.items()
        ]
        made = curve.draw(panels, names, Axis("cpu"), replace(layout, aspect=0.85))
        images.append(for_report(made, "leaderboard_by_time"))
    return images
