"""The tables that any set of records has: every result, and what each cost."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from tjlc.experiments.report import escape
from tjlc.experiments.report.runs import GROUP_LABELS, GROUPS, OBSERVED, distinct, joined, percent, where
from tjlc.experiments.report.table import (
    ABSENT,
    RANK_NOTE,
    Cell,
    Row,
    Table,
    data_notes,
    index_column,
    index_headings,
    method_cell,
    number,
    over_seeds,
    ranked_rows,
)
from tjlc.experiments.store import records
from tjlc.metrics import INDICES

_RATES_ACROSS = 3


def _seed_list(runs: pd.DataFrame) -> str:
    return ", ".join(map(str, sorted(distinct(runs, "seed"))))


def _block(runs: pd.DataFrame, lead: Row, rates: Sequence[float], usual_seeds: str) -> list[Row]:
    def row(name: Cell, method: str, own: pd.DataFrame) -> Row:
        cells = [*lead, name]
        for rate in rates:
            here = where(own, rate=rate).drop_duplicates("seed").sort_values("seed")
            first, *rest = (over_seeds(here[index_column(method, index)].to_numpy()) for index in INDICES)
            if _seed_list(here) not in ("", usual_seeds):
                first = replace(first, notes=(*first.notes, f"Mask seeds: {_seed_list(here)}."))
            cells += [first, *rest]
        return cells

    entries = runs.groupby(["method", "entry"], sort=False)
    rows = [row(method_cell(own, entry), method, own) for (method, entry), own in entries]
    indices = [*[None] * (len(lead) + 1), *INDICES * len(rates)]
    return [row(Cell("Observed"), OBSERVED, runs), *ranked_rows(rows, indices)]


def summary(runs: pd.DataFrame) -> Table:
    """Missing rates go across, as in the paper, while they fit; else down."""
    rates = sorted(distinct(runs, "rate"))
    cells = runs.groupby(["data", "method", "entry", "rate"])
    seeds = pd.Series([_seed_list(own) for _, own in cells]).mode().iloc[0]
    blocks = []
    for data, own in runs.groupby("data", sort=False):
        if len(rates) <= _RATES_ACROSS:
            blocks.append(_block(own, [Cell(data)], rates, seeds))
        else:
            blocks += [_block(at, [Cell(data), Cell(percent(rate))], [rate], seeds) for rate, at in own.groupby("rate")]
    if len(rates) <= _RATES_ACROSS:
        headings = [("", "Data"), ("", "Method"), *index_headings(rates)]
    else:
        headings = [("", name) for name in ("Data", "Missing", "Method", *(index.label for index in INDICES))]
    masks = f"Mean ± standard deviation over mask seeds {seeds}." if "," in seeds else f"Mask seed {seeds}."
    notes = [RANK_NOTE] * any(cell.rank for block in blocks for row in block for cell in row)
    return Table("summary", "Every result", headings, blocks, [*notes, masks, *data_notes(runs)])


def cost(runs: pd.DataFrame) -> Table:
    """The one table whose figures change from run to run."""
    problem = ["data", "rate", "seed", "effort"]
    tjlc = where(runs, method="tjlc", variant="").set_index(problem)[["seconds", "cpu_seconds"]]
    runs = runs.join(tjlc.add_suffix("_tjlc"), on=problem)
    runs = runs.assign(
        ratio=runs["seconds"] / runs["seconds_tjlc"], cpu_ratio=runs["cpu_seconds"] / runs["cpu_seconds_tjlc"]
    )
    blocks = []
    for data, own in runs.groupby("data", sort=False):
        blocks.append([_cost_row(data, cell) for _, cell in own.groupby(["method", "entry", "rate"], sort=False)])
    names = (
        "Data",
        "Method",
        "Missing",
        "Iterations",
        "Threads",
        "Wall s",
        "CPU s",
        "Wall / TJLC",
        "CPU / TJLC",
        "Peak MiB",
    )
    processors = sorted({str(record["provenance"].get("cpu")) for record in runs["record"]})
    notes = [
        "Time and memory of the solve alone, without loading or scoring; means where there are several seeds.",
        f"All {len(runs)} runs: {runs['seconds'].sum():.0f} s of wall time and {runs['cpu_seconds'].sum():.0f} s of "
        f"CPU time, on {'; '.join(processors)}.",
    ]
    plus = where(runs, method="tjlc_plus", variant="").dropna(subset="ratio")
    for group, tensors in GROUPS.items():
        if not (own := where(plus, dataset=tensors)).empty:
            wall, cpu = own["ratio"], own["cpu_ratio"]
            notes.append(
                f"{GROUP_LABELS[group]}: TJLC+ takes {wall.mean():.2f} times TJLC's wall time on average (at most "
                f"{wall.max():.2f}), and {cpu.mean():.2f} times its CPU time (at most {cpu.max():.2f})."
            )
    headings = [("", name) for name in names]
    return Table("cost", "Time, iterations and memory", headings, blocks, [*notes, *data_notes(runs)])


def _cost_row(data: str, runs: pd.DataFrame) -> Row:
    found = runs["record"].tolist()
    iterations = number(runs["iterations"].mean(), 0)
    if any(record["converged"] is False for record in found):
        iterations = replace(iterations, notes=("Stopped at the iteration limit.",))
    threads = "/".join(sorted({str(record["provenance"].get("threads")) for record in found}))
    figures = (("seconds", 1), ("cpu_seconds", 1), ("ratio", 2), ("cpu_ratio", 2), ("peak_memory_mib", 0))
    return [
        Cell(data),
        method_cell(runs, runs["entry"].iloc[0]),
        Cell(percent(runs["rate"].iloc[0])),
        iterations,
        Cell(threads, numeric=True) if iterations.numeric else Cell(ABSENT),
        *(number(runs[column].mean(skipna=False), digits) for column, digits in figures),
    ]


def tidy(runs: pd.DataFrame) -> str:
    """A CSV row for each record, with all its digits, for analyses of one's own."""
    indices = [index.name for index in INDICES]
    rows = runs.assign(
        changed=list(map(joined, runs["variant"], runs["effort"])),
        standin=[record["dataset"]["standin"] for record in runs["record"]],
        uses_truth=[record["method"]["uses_truth"] for record in runs["record"]],
        record=list(map(records.stem, runs["record"])),
    ).rename(columns={"rate": "missing_rate"})
    for column in ("dataset", "problem", "method", "label", "changed"):
        rows[column] = rows[column].map(escape.spreadsheet)
    columns = ["dataset", "standin", "problem", "missing_rate", "seed", "method", "label", "changed", "uses_truth"]
    columns += [*indices, *(f"observed_{name}" for name in indices), "record"]
    return str(rows[columns].to_csv(index=False, lineterminator="\n"))
