"""The tables that any set of records has: every result, what each cost, and a CSV row a run."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from tjlc.experiments.report.frame import RUN_COLUMNS, TIME_COLUMNS, distinct, percent, row_names, tidy_columns, where
from tjlc.experiments.report.indices import printed_digits, usual_indices
from tjlc.experiments.report.notes import data_notes, listed, rank_note, row_name_cell, seed_note, time_notes
from tjlc.experiments.report.pivot import (
    OBSERVED_CHOICE,
    Choice,
    Dimension,
    Pick,
    Values,
    data_of,
    indices_of,
    pivot,
    rates_of,
)
from tjlc.experiments.report.render import escape
from tjlc.experiments.report.style import YARDSTICK, YARDSTICK_LABEL
from tjlc.experiments.report.table import ABSENT, Cell, Row, Table, number, plain_headings

_RATES_ACROSS = 3


def row_choices(runs: pd.DataFrame, names: list[str]) -> list[Choice]:
    """Return one choice per name. Its row starts with that name and the caveats of the runs in that row."""
    by_name = dict(list(runs.groupby("row_name")))

    def label(pick: Pick) -> Cell:
        own = by_name[pick.row_name]
        if pick.data is not None:
            own = own[own["data"].isin(pick.data)]
        return row_name_cell(own, pick.row_name)

    return [Choice(name, Pick(row_name=name), label) if name in by_name else OBSERVED_CHOICE for name in names]


def summary(runs: pd.DataFrame) -> Table:
    """Missing rates go across, as in the paper, while they fit; else down."""
    values, names, rates = Values(runs), row_names(runs), sorted(distinct(runs, "rate"))
    indices = usual_indices(runs)
    seed_lists = Counter(tuple(own) for _, own in runs.groupby(["data", "row_name", "rate"])["seed"])
    usual = list(min(seed_lists, key=lambda seeds: (-seed_lists[seeds], seeds)))

    def cell(pick: Pick) -> Cell:
        is_mean = len(pick.data or ()) > 1
        seeds = values.fair_seeds(pick, names) if is_mean else values.seeds(pick)
        assert pick.index
        found = values.cell(pick, seeds, printed_digits(pick.index))
        if not seeds:
            return found if is_mean else Cell(ABSENT)
        return found.noting(f"Mask seeds: {listed(seeds)}.") if seeds != usual and pick.index == indices[0] else found

    methods = Dimension("Method", [OBSERVED_CHOICE, *row_choices(runs, names)])
    if len(rates) <= _RATES_ACROSS:
        layout = pivot([data_of(runs), methods], [rates_of(rates), indices_of(indices)], cell)
    else:
        layout = pivot([data_of(runs), rates_of(rates, across=False), methods], [indices_of(indices)], cell)
    table = Table("summary", "Every result", *layout, [seed_note(runs, usual), *data_notes(runs)])
    return replace(table, notes=[rank_note(indices), *table.notes]) if table.is_ranked else table


def with_time_ratios(runs: pd.DataFrame) -> pd.DataFrame:
    """Adds `ratio` and `cpu_ratio`: the run's times over those of the yardstick method on the same case and clock."""
    case = ["data", "rate", "seed", "stopping_rule", "machine"]
    theirs = where(runs, method=YARDSTICK, variant="").drop_duplicates(case).set_index(case)
    runs = runs.join(theirs[["seconds", "cpu_seconds"]].add_prefix("their_"), on=case)
    return runs.assign(
        ratio=runs["seconds"] / runs["their_seconds"], cpu_ratio=runs["cpu_seconds"] / runs["their_cpu_seconds"]
    )


def cost(runs: pd.DataFrame, remarks: list[str]) -> Table:
    """The one table whose figures change from run to run."""
    runs, order = with_time_ratios(runs), row_names(runs)
    blocks = []
    for choice in data_of(runs).choices:
        data = choice.pick.data or ()
        groups = dict(list(where(runs, data=data).groupby(["row_name", "rate"])))
        whole = [key for key, own in groups.items() if own["data"].nunique() == len(data)]
        whole.sort(key=lambda key: (order.index(key[0]), key[1]))
        blocks.append([_cost_row(choice.title, groups[key]) for key in whole])
    ratios = (f"{time} / {YARDSTICK_LABEL}" for time in ("Wall", "CPU"))
    names = ("Data", "Method", "Missing", "Iterations", "Threads", "Wall s", "CPU s", *ratios, "Peak MiB")
    notes = [
        "Time and memory of the solve alone, without loading or scoring; means where there are several seeds.",
        f"All {len(runs)} runs: {runs['seconds'].sum():.0f} s of wall time and {runs['cpu_seconds'].sum():.0f} s of "
        f"CPU time, on {'; '.join(sorted(distinct(runs, 'cpu')))}.",
        *time_notes(runs),
        *remarks,
        *data_notes(runs),
    ]
    return Table("cost", "Time, iterations and memory", plain_headings(*names), list(filter(None, blocks)), notes)


def _cost_row(title: str, runs: pd.DataFrame) -> Row:
    sizes = Counter(runs["data"])
    shares = [1 / (len(sizes) * sizes[data]) for data in runs["data"]]  # each dataset counts alike

    def mean(column: str, digits: int) -> Cell:
        return number(runs[column].to_numpy(float) @ shares, digits)

    iterations = mean("iterations", 0)
    if runs["at_limit"].any():
        iterations = iterations.noting("Stopped at the iteration limit.")
    threads = sorted({int(count) for count in runs["threads"] if pd.notna(count)})
    figures = (("seconds", 1), ("cpu_seconds", 1), ("ratio", 2), ("cpu_ratio", 2), ("peak_memory_mib", 0))
    return [
        Cell(title),
        row_name_cell(runs),
        Cell(percent(runs["rate"].iloc[0])),
        iterations,
        Cell("/".join(map(str, threads)), max(threads))
        if threads and runs["cpu_seconds"].notna().all()
        else Cell(ABSENT),
        *(mean(column, digits) for column, digits in figures),
    ]


def csv_files(runs: pd.DataFrame) -> dict[str, str]:
    """A row a run with all its digits. Times stand apart, so that runs.csv is the same whenever it is made."""
    rows = tidy_columns(runs).copy()
    for column in ("dataset", "problem", "method", "label", "changed"):
        rows[column] = rows[column].map(escape.spreadsheet)
    own = {escape.spreadsheet(target): runs[index.name] for index, target in runs["own_indices"].iloc[0].items()}
    rows = rows.assign(**own)
    naming = ["dataset", "problem", "missing_rate", "seed", "method", "changed", "record"]
    parts = {"runs.csv": [*RUN_COLUMNS, *own], "times.csv": naming + TIME_COLUMNS}
    return {name: rows[columns].to_csv(index=False, lineterminator="\n") for name, columns in parts.items()}
