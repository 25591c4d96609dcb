"""The paper's tables, in its layout."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from tjlc.experiments.report.frame import distinct, show, where
from tjlc.experiments.report.notes import RANK_NOTE, caveats, listed, method_cell
from tjlc.experiments.report.paper.selection import GROUP_LABELS, GROUPS, HIGH_RATES, RATES, by_method, setting_notes
from tjlc.experiments.report.pivot import OBSERVED_CHOICE, Choice, Dimension, Pick, indices_of, pivot, rates_of
from tjlc.experiments.report.seeds import shared_seeds
from tjlc.experiments.report.style import in_table_order
from tjlc.experiments.report.table import Cell, Table, plain_headings
from tjlc.metrics import STANDARD_INDICES

_CAPTIONS = {
    "mri": "MRI",
    "msi": "Multispectral images: mean of {} scenes",
    "video": "Colour video: mean of {} clips",
}
_COUNTS = ("none", "one", "two", "three", "four", "five", "six")
_PARAMETERS = {
    "alpha": "α",
    "tau": "τ",
    "eta": "η",
    "nu": "ν",
    "theta": "ϑ",
    "c": "c",
    "weights": "Weights",
    "order": "Order",
}


def tables(runs: pd.DataFrame) -> list[Table]:
    result = []
    for group, tensors in GROUPS.items():
        own = where(runs, dataset=tensors)
        if rates := _compared_rates(own, len(tensors)):
            result.append(_means(group, where(own, rate=rates), _with_the_papers(rates, RATES)))
    if not (own := runs[runs["rate"] > max(RATES)]).empty:
        result.append(_high_missing(own, sorted(_with_the_papers(distinct(own, "rate"), HIGH_RATES))))
    if not (own := where(runs, method="tjlc")).empty:
        result.append(_parameters(own))
    return result


def _compared_rates(runs: pd.DataFrame, tensors: int) -> list[float]:
    """Every rate, but for the high ones that TJLC alone has. Those have their own table, unless there is no other."""
    compared = runs[(runs["rate"] <= max(RATES)) | (runs["method"] != "tjlc")]
    if compared.empty and runs["dataset"].nunique() == tensors:
        return distinct(runs, "rate")
    return distinct(compared, "rate")


def _with_the_papers(rates: Sequence[float], printed: Sequence[float]) -> list[float]:
    """The rates, highest first. One of a table's printed rates brings the others, to show what is still to run."""
    return sorted({*rates, *printed} if set(rates) <= set(printed) else set(rates), reverse=True)


def _methods(runs: pd.DataFrame) -> Dimension:
    def label(pick: Pick) -> Cell:
        return method_cell(where(runs, method=pick.row_name, dataset=pick.data))

    return Dimension("Method", [OBSERVED_CHOICE, *(Choice(m, Pick(m), label) for m in in_table_order(runs["method"]))])


def _means(group: str, runs: pd.DataFrame, rates: Sequence[float]) -> Table:
    """Average over the group's tensors. One on which nothing was run is left out, and the caption and a note say so."""
    seeds = shared_seeds(runs)
    runs = where(runs, seed=seeds)
    present = tuple(distinct(runs, "dataset"))
    count, notes = _COUNTS[len(GROUPS[group])], [RANK_NOTE, *setting_notes(runs, seeds)]
    if absent := [name for name in GROUPS[group] if name not in present]:
        count = f"{_COUNTS[len(present)]} of the {count}"
        notes.insert(0, f"Nothing was run on {listed(absent)}, so these means cannot be compared with the paper's.")
    values, across = by_method(runs), [rates_of(rates), indices_of(STANDARD_INDICES)]
    layout = pivot([_methods(runs)], across, lambda pick: values.cell(pick, seeds), Pick(data=present))
    return Table(group, _CAPTIONS[group].format(count), *layout, notes)


def _high_missing(runs: pd.DataFrame, rates: Sequence[float]) -> Table:
    seeds = shared_seeds(runs)
    runs = where(runs, seed=seeds)
    values = by_method(runs)
    data = Dimension("Data", [Choice(name, Pick(data=(name,))) for name in distinct(runs, "dataset")])
    layout = pivot(
        [data, _methods(runs)], [rates_of(rates), indices_of(STANDARD_INDICES)], lambda at: values.cell(at, seeds)
    )
    table = Table("high_missing", "TJLC at high missing rates", *layout, setting_notes(runs, seeds))
    if distinct(runs, "method") == ["tjlc"]:
        return table
    return replace(table, caption="High missing rates", notes=[RANK_NOTE, *table.notes])


def _parameters(runs: pd.DataFrame) -> Table:
    """A row a tensor, or one for a kind of data whose tensors all have the same."""
    rows: list[tuple[str, ...]] = []
    for group, tensors in GROUPS.items():
        used = dict.fromkeys(
            (run.dataset, *(show(run.record.method.parameters.get(key)) for key in _PARAMETERS))
            for run in where(runs, dataset=tensors).itertuples()
        )
        values = {row[1:] for row in used}
        rows += [(GROUP_LABELS[group], *values.pop())] if len(used) == len(tensors) > 1 == len(values) else used
    headings = plain_headings("Data", *_PARAMETERS.values())
    outdated = caveats(runs, "outdated")
    block = [[Cell(name).noting(*outdated), *map(Cell, values)] for name, *values in rows]
    return Table("parameters", "TJLC's parameters, as run", headings, [block])
