"""The paper's tables, in its layout."""

from collections.abc import Sequence

import pandas as pd

from tjlc.experiments.report.runs import (
    GROUPS,
    HIGH_RATES,
    OBSERVED,
    RATES,
    distinct,
    in_table_order,
    shared_seeds,
    show,
    standard,
    where,
)
from tjlc.experiments.report.table import (
    RANK_NOTE,
    Cell,
    Row,
    Table,
    index_column,
    index_headings,
    mean_cell,
    method_cell,
    ranked_rows,
    setting_notes,
)
from tjlc.metrics import INDICES

_CAPTIONS = {
    "mri": "MRI",
    "msi": "Multispectral images: mean of four scenes",
    "video": "Colour video: mean of six clips",
}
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


def cells(runs: pd.DataFrame) -> pd.DataFrame:
    """Of the runs on the paper's tensors, those that may fill a cell of its tables."""
    runs = standard(runs)
    compared = runs["rate"].isin(RATES) & (runs["method"] != "tjlc_plus")
    return runs[compared | (runs["rate"].isin(HIGH_RATES) & (runs["method"] == "tjlc"))]


def scores(
    runs: pd.DataFrame, method: str, datasets: Sequence[str], rates: Sequence[float], seeds: Sequence[int]
) -> Row:
    own = runs if method == OBSERVED else where(runs, method=method)
    at = [where(own, rate=rate) for rate in rates]
    return [mean_cell(here, index_column(method, index), datasets, seeds) for here in at for index in INDICES]


def tables(runs: pd.DataFrame) -> list[Table]:
    result = []
    for group, tensors in GROUPS.items():
        if not (own := where(runs, dataset=tensors, rate=RATES)).empty:
            result.append(_comparison(group, own))
    if not (own := where(runs, rate=HIGH_RATES)).empty:
        result.append(_high_missing(own))
    if not (own := where(runs, method="tjlc")).empty:
        result.append(_parameters(own))
    return result


def _comparison(group: str, runs: pd.DataFrame) -> Table:
    seeds = shared_seeds(runs)
    rows = [
        [method_cell(where(runs, method=method, seed=seeds)), *scores(runs, method, GROUPS[group], RATES, seeds)]
        for method in in_table_order(distinct(where(runs, seed=seeds), "method"))
    ]
    observed = [Cell("Observed"), *scores(runs, OBSERVED, GROUPS[group], RATES, seeds)]
    block = [observed, *ranked_rows(rows, [None, *INDICES * len(RATES)])]
    notes = [RANK_NOTE, *setting_notes(where(runs, seed=seeds), seeds)]
    return Table(group, _CAPTIONS[group], [("", "Method"), *index_headings(RATES)], [block], notes)


def _high_missing(runs: pd.DataFrame) -> Table:
    seeds = shared_seeds(runs)
    runs = where(runs, seed=seeds)
    blocks = [
        [
            [Cell(name), Cell("Observed"), *scores(own, OBSERVED, [name], HIGH_RATES, seeds)],
            [Cell(name), method_cell(own), *scores(own, "tjlc", [name], HIGH_RATES, seeds)],
        ]
        for name, own in runs.groupby("dataset", sort=False)
    ]
    headings = [("", "Data"), ("", "Method"), *index_headings(HIGH_RATES)]
    return Table("high_missing", "TJLC at high missing rates", headings, blocks, setting_notes(runs, seeds))


def _parameters(runs: pd.DataFrame) -> Table:
    used = dict.fromkeys(
        (name, *(show(record["method"]["parameters"].get(key)) for key in _PARAMETERS))
        for name, record in zip(runs["dataset"], runs["record"], strict=True)
    )
    headings = [("", "Data"), *(("", label) for label in _PARAMETERS.values())]
    return Table("parameters", "TJLC's parameters, as run", headings, [[list(map(Cell, row)) for row in used]])
