"""The table of parameters: the settings with which each method was run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from tjlc.experiments.report.frame import distinct, joined, row_names, show, where
from tjlc.experiments.report.notes import listed, row_name_cell, tuning_notes
from tjlc.experiments.report.style import kind_style
from tjlc.experiments.report.table import Cell, Row, Table, plain_headings
from tjlc.experiments.report.wording import PLAIN, Wording
from tjlc.experiments.store.records import Record

_LONGEST_LIST = 15


def table(runs: pd.DataFrame, names: Sequence[str] = (), wording: Wording = PLAIN) -> Table:
    """Return a block for each method. Its first row has what all its runs share, and any others have what differs."""
    blocks = [list(_rows(own, wording)) for name in names or row_names(runs) if len(own := where(runs, row_name=name))]
    headings = plain_headings("Method", "Runs", "Parameters")
    if all(len(block) == 1 and block[0][1].text == "All" for block in blocks):
        headings, blocks = headings[::2], [[block[0][::2] for block in blocks]]
    notes = ["Numbers have up to four significant digits.", *tuning_notes(runs, wording)]
    return Table("settings", "The parameters of each method, as run", headings, blocks, notes)


def _setting(record: Record) -> tuple[tuple[str, str], ...]:
    """Return a run's parameters as text. Those of an imported estimate only name its file."""
    return () if record.is_imported else tuple((key, _short(value)) for key, value in record.method.parameters.items())


def _short(value: object) -> str:
    """A tuned value has more digits than matter, and the record keeps them all."""
    if isinstance(value, list):
        return f"[{listed(map(_short, value))}]" if len(value) <= _LONGEST_LIST else "(a long list)"
    return show(float(f"{value:.4g}") if isinstance(value, float) and not value.is_integer() else value)


def _rows(runs: pd.DataFrame, wording: Wording) -> Iterator[Row]:
    name, settings = row_name_cell(runs), list(map(_setting, runs["record"]))
    kinds = dict.fromkeys(settings)
    shared = [pair for pair in settings[0] if all(pair in setting for setting in kinds)]

    def cell(pairs: Sequence[tuple[str, str]]) -> Cell:
        unknown = "Not known" if runs["record"].iloc[0].is_imported else "None"
        return Cell(listed(f"{wording.name(key)}={value}" for key, value in pairs) or unknown)

    if shared or len(kinds) == 1:
        yield [name, Cell("All"), cell(shared)]
    for setting in kinds if len(kinds) > 1 else ():
        is_own = pd.Series([each == setting for each in settings], index=runs.index)
        yield [name, Cell(_cases(runs, is_own, wording)), cell([pair for pair in setting if pair not in shared])]


def _cases(runs: pd.DataFrame, is_own: pd.Series, wording: Wording) -> str:
    """Describe some of a method's runs by their data, and by their rates and seeds wherever those are not all."""
    data_by_limits: dict[str, list[str]] = defaultdict(list)
    for data, own in runs[is_own].groupby("data", sort=False):
        every, limits = where(runs, data=data), []
        if len(rates := sorted(distinct(own, "rate"))) < every["rate"].nunique():
            limits.append(wording.phrase(*rates))
        if len(own) < len(where(every, rate=rates)):
            limits.append(f"seed {listed(sorted(distinct(own, 'seed')))}")
        data_by_limits[joined(*limits)].append(data)
    return "; ".join(" at ".join(filter(None, (_data(runs, data), limits))) for limits, data in data_by_limits.items())


def _data(runs: pd.DataFrame, data: list[str]) -> str:
    """Name some datasets, or their kind wherever they are all of that kind."""
    if len(data) == runs["data"].nunique():
        return ""
    names = dict(zip(data, data, strict=True))
    for kind, own in runs.groupby("kind", sort=False):
        if kind and len(alike := distinct(own, "data")) > 1 and set(alike) <= set(data):
            names |= dict.fromkeys(alike, kind_style(kind).label)
    return listed(dict.fromkeys(names.values()))
