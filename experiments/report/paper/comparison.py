"""Each figure that the paper prints, beside ours."""

from functools import cache
from importlib.resources import files

import pandas as pd

from tjlc.datasets import SUITES
from tjlc.experiments.report.frame import CONDITIONS, OBSERVED, percent, where
from tjlc.experiments.report.general.quoted import Quote
from tjlc.experiments.report.notes import method_cell
from tjlc.experiments.report.paper.selection import GROUP_LABELS, GROUPS, by_method, four_indices, setting_notes
from tjlc.experiments.report.table import Cell, Row, Table, difference, number
from tjlc.metrics import STANDARD_INDICES

TOLERANCE = 0.5
"""In dB: about what another mask can move a result."""


@cache
def printed() -> pd.DataFrame:
    """The paper's figures, with methods under our names."""
    with files("tjlc.experiments.report.paper").joinpath("printed.csv").open("rb") as file:
        rows = pd.read_csv(file).rename(columns={"missing_rate": "rate"})
    return rows.assign(label=rows["method"], method=rows["method"].str.lower())


def quotes() -> list[Quote]:
    """Return the paper's figures for a table of the user's. They hold only for whole tensors on the paper's task."""
    task = {"crop_text": "", **{name: condition.usual for name, condition in CONDITIONS.items()}}
    suites = {group: name for name, members in SUITES.items() for group in GROUPS if members == GROUPS[group]}
    return [
        Quote(
            line.label,
            suites.get(line.table, line.dataset),
            line.rate,
            "the TJLC paper",
            {index.name: getattr(line, index.name) for index in STANDARD_INDICES},
            task,
            is_built_in=True,
        )
        for line in printed().itertuples()
    ]


def printed_psnr(dataset: str, rate: float) -> float:
    return float(where(printed(), dataset=dataset, method="tjlc", rate=rate)["psnr"].iloc[0])


def table(runs: pd.DataFrame, seed: int) -> Table | None:
    blocks: dict[tuple[str, float], list[Row]] = {}
    within, values = [], by_method(runs)
    for line in printed().itertuples():
        tensors = GROUPS.get(line.table, (line.dataset,))
        own = where(runs, dataset=tensors, rate=line.rate)
        ours = four_indices(values, line.method, tensors, line.rate, [seed])
        if not ours[0].numeric:
            continue
        name = Cell("Observed") if line.method == OBSERVED else method_cell(where(own, method=line.method))
        row = [Cell(GROUP_LABELS.get(line.table, line.dataset)), Cell(percent(line.rate)), name]
        for index, cell in zip(STANDARD_INDICES, ours, strict=True):
            theirs = getattr(line, index.name)
            row += [number(theirs), cell, difference(cell, theirs)]
        close = abs(difference(ours[0], line.psnr).value or 0) <= TOLERANCE
        row.insert(6, Cell("yes" if close else "no"))
        if line.method != OBSERVED:
            within.append(close)
        blocks.setdefault((line.table, line.rate) if line.table in GROUPS else (line.dataset, 0), []).append(row)
    if not blocks:
        return None
    headings = [("", "Data"), ("", "Missing"), ("", "Method")]
    headings += [(index.label, name) for index in STANDARD_INDICES for name in ("Paper", "Ours", "Diff.")]
    headings.insert(6, ("PSNR", f"Within {TOLERANCE} dB"))
    total = int((printed()["method"] != OBSERVED).sum())
    count = f"Observed rows aside, {sum(within)} of {len(within)} PSNR cells are within {TOLERANCE} dB of print"
    count += f"; the paper's other {total - len(within)} lack runs." if len(within) < total else "."
    notes = ["Diff. is ours less the paper's.", count, *setting_notes(runs, [seed])]
    return Table("comparison", "Ours beside the paper's", headings, list(blocks.values()), notes)
