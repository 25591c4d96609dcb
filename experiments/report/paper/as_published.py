"""The baselines with their packages' own settings, with our presets and under other readings, beside the paper."""

import numpy as np
import pandas as pd

from tjlc.experiments.report.frame import percent, settings, where
from tjlc.experiments.report.notes import row_name_cell
from tjlc.experiments.report.paper.comparison import TOLERANCE, printed
from tjlc.experiments.report.paper.selection import BASELINES, GROUP_LABELS, GROUPS, RATES, by_method, setting_notes
from tjlc.experiments.report.pivot import Pick
from tjlc.experiments.report.table import ABSENT, PSNR, Cell, Row, Table, number

UNTUNED, TUNED, READING = "Untuned", "Tuned", "Reading"
"""The first and the last are the names of the variants in conf/experiment/as-published.yaml."""

_CHOSEN_ON = {
    "halrtc": "It was chosen on the MRI and the CAVE cells at 95% missing.",
    "tnn": "It is the nearest to the paper of three settings that were tried on the CAVE cells.",
    "pstnn": "It is the nearest to the paper of a few settings that were tried on the CAVE cells.",
}
_SETTINGS_NOTE = (
    "Untuned is the setting of the method's public package, or for BEMCP the defaults of our reconstruction. Tuned is "
    "our preset. A reading is a guess at what the paper ran, and was chosen with the printed values in view."
)


def own_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs of the baselines that the target `as-published` has named."""
    return where(runs, method=BASELINES, rate=RATES, variant_name=(UNTUNED, READING), problem="")


def tables(runs: pd.DataFrame) -> list[Table]:
    """Return every cell, and a summary for each method. Like the paper, they use one mask."""
    if (named := own_runs(runs)).empty:
        return []
    seed = int(named["seed"].min())
    runs = where(runs, method=BASELINES, rate=RATES, seed=seed)
    by_setting = {
        UNTUNED: where(runs, variant_name=UNTUNED),
        TUNED: where(runs, variant=""),
        READING: where(runs, variant_name=READING),
    }
    values = {name: by_method(own) for name, own in by_setting.items()}
    blocks, gaps = [], {}
    for method in BASELINES:
        if (own := where(runs, method=method)).empty:
            continue
        label, rows = row_name_cell(own, own["label"].iloc[0]), []
        gaps[label] = {name: list[float]() for name in values}
        for line in where(printed(), method=method).itertuples():
            row = [label, Cell(GROUP_LABELS[line.table]), Cell(percent(line.rate)), number(line.psnr, 2)]
            for name, found in values.items():
                ours = found.cell(Pick(method, GROUPS[line.table], line.rate, PSNR), [seed], digits=6).value
                if ours is None:
                    row += [Cell(ABSENT), Cell(ABSENT)]
                    continue
                gaps[label][name].append(ours - line.psnr)
                notes = _reading_notes(where(by_setting[name], method=method)) if name == READING else ()
                row += [number(ours, 2).noting(*notes), number(ours - line.psnr, 2, signed=True)]
            rows.append(row)
        blocks.append(rows)

    notes = [_SETTINGS_NOTE, *setting_notes(runs, [seed])]
    headings = [("", name) for name in ("Method", "Data", "Missing", "Paper")]
    headings += [(name, column) for name in values for column in ("PSNR", "Diff.")]
    caption = "The baselines' PSNR: printed, untuned and tuned"
    cells = Table("as_published", caption, headings, blocks, ["Diff. is ours less the paper's.", *notes])
    return [_summary(gaps, notes), cells]


def _reading_notes(runs: pd.DataFrame) -> list[str]:
    """Say what one method's reading is, and on which cells it was chosen."""
    method = runs["record"].iloc[0].method
    shown = {key: value for key, value in method.parameters.items() if key in ("beta", "rho", "init", "cut")}
    return [f"The reading of {method.label} has {settings(shown)}. {_CHOSEN_ON.get(method.name, '')}".strip()]


def _summary(gaps: dict[Cell, dict[str, list[float]]], notes: list[str]) -> Table:
    """Sum up the differences from the paper, which are listed under each method and setting."""

    def figures(found: list[float]) -> Row:
        if not found:
            return [Cell(ABSENT), Cell(ABSENT)]
        distances = np.abs(found)
        return [number(distances.mean(), 2), Cell(f"{(distances <= TOLERANCE).sum()} of {len(found)}")]

    names = (UNTUNED, TUNED, READING)
    rows = [[label, *(cell for name in names for cell in figures(own[name]))] for label, own in gaps.items()]
    total = [Cell("All")]
    for name in names:  # Only some methods have a reading, so a total of the readings would not be comparable.
        total += figures([gap for own in gaps.values() for gap in own[name] if name != READING])
    headings = [("", "Method"), *((name, column) for name in names for column in ("distance", "cells"))]
    meaning = f"Distance is the mean absolute difference in dB. Cells counts those within {TOLERANCE} dB of the paper."
    caption = "How near the baselines come to their printed PSNR"
    return Table("as_published_summary", caption, headings, [rows, [total]], [meaning, *notes])
