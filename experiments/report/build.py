"""Choose what a folder's records support, and write it all."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import matplotlib.style
import pandas as pd

from tjlc.errors import TjlcError
from tjlc.experiments.report import (
    comparison,
    curves,
    documents,
    drawing,
    formats,
    general,
    paper,
    pictures,
    studies,
    sweeps,
    verdict,
)
from tjlc.experiments.report.documents import Section
from tjlc.experiments.report.runs import frame, on_paper_tensors, where
from tjlc.experiments.report.table import RANK_NOTE, data_notes
from tjlc.experiments.store.folder import Folder, write_text
from tjlc.experiments.store.records import Record
from tjlc.io.atomic import atomic_write

_OVERVIEW_ROWS = 60


def overview(found: Sequence[Record]) -> str:
    """Results for a terminal: these runs, or, if they are many and the paper's, its tables."""
    runs = frame(found)
    tables = [general.summary(runs)]
    if len(tables[0].cells) > _OVERVIEW_ROWS:
        tables = [t for t in paper.tables(paper.cells(on_paper_tensors(runs))) if t.name != "parameters"] or tables
    if varied := sweeps.find(runs):
        tables.append(sweeps.table(varied))
    starred = "* marks the best; lower is better for ERGAS."
    tables = [replace(table, notes=[starred if n == RANK_NOTE else n for n in table.notes]) for table in tables]
    return "".join(f"\n{table.caption}\n{formats.to_text(table)}\n" for table in tables)


def _sections(runs: pd.DataFrame, folder: Folder) -> list[Section]:
    on_tensors = on_paper_tensors(runs)
    cells = paper.cells(on_tensors)
    shown = curves.representatives(runs)
    looks = drawing.looks(set(runs["method"]))
    varied = sweeps.find(runs)
    studied = studies.tables(on_tensors)

    judged = []
    if not (same_task := where(cells, paper_task=True)).empty:
        seed = int(same_task["seed"].min())  # one mask, as in the paper, however many the folder has
        same_task = where(same_task, seed=seed)
        claims = verdict.table(same_task, seed)
        # A study's folder has a few of the paper's runs only as its baseline, and no need of a list of open claims.
        idle = studied and all(row[-1].text == verdict.UNDECIDED for block in claims.blocks for row in block)
        judged = [None if idle else claims, comparison.table(same_task, seed)]

    grids = pictures.grids(shown, cells, studies.beyond_runs(on_tensors))
    drawn = [image for grid in grids if (image := pictures.draw(grid, folder))]
    skipped = len(grids) - len(drawn)
    no_slices = f"Picture grids skipped: {skipped}. Their slices are not in the folder's slices/."

    plots = [*curves.paper_convergence(cells), *curves.convergence(shown, looks), *curves.psnr(shown, looks)]
    sections = [
        Section("Beyond the paper", studied),
        Section("The paper's tables", paper.tables(cells)),
        Section("Does the paper hold?", [table for table in judged if table]),
        Section("Sweeps", [sweeps.table(varied)] if varied else [], list(sweeps.figures(varied, looks))),
        Section("Curves", images=plots),
        Section("Pictures", images=drawn, notes=[no_slices] * bool(skipped)),
        Section("Cost", [general.cost(runs)]),
    ]
    # Where the paper's tables lead, the list of every result is an appendix.
    sections.insert(0 if cells.empty else -1, Section("All results", [general.summary(runs)]))
    return [section for section in sections if section.tables or section.images or section.notes]


def _remove_stale(out: Path, current: str) -> None:
    """Remove the tables and curves that the last report here listed and this one does not."""
    listed = re.compile(r"\{((?:tables|figures)/\w+)\.(?:tex|pdf)\}")
    if (previous := out / "report.tex").exists():
        for name in set(listed.findall(previous.read_text("utf-8", "replace"))) - set(listed.findall(current)):
            for suffix in (*formats.FILE_FORMATS, "png", "pdf"):
                (out / f"{name}.{suffix}").unlink(missing_ok=True)


def write_report(folder: Folder, out: Path) -> str:
    """Write tables/, figures/, pictures/, index.html and report.tex from the records alone. Returns what to tell."""
    found = folder.read_all()
    if not found:
        raise TjlcError(
            f"there is no record in {folder.root / 'records'}. Name the output folder of an earlier command."
        )
    if out.exists() and not out.is_dir():
        raise TjlcError(f"{out} is a file. Name a folder.")
    runs = frame(found)
    with matplotlib.style.context(["default", drawing.STYLE]):
        sections = _sections(runs, folder)
    about = " ".join([f"Made by tjlc from {len(runs)} record{'s' * (len(runs) > 1)}.", *data_notes(runs)])

    write_text(out / "tables" / "runs.csv", general.tidy(runs))
    for section in sections:
        for table in section.tables:
            for suffix, convert in formats.FILE_FORMATS.items():
                write_text(out / "tables" / f"{table.name}.{suffix}", convert(table))
        for image in section.images:
            for suffix, content in image.files.items():
                with atomic_write(out / image.folder / f"{image.name}.{suffix}") as temporary:
                    temporary.write_bytes(content)
    document = documents.latex(sections, about)
    _remove_stale(out, document)
    write_text(out / "report.tex", document)
    write_text(out / "index.html", documents.page(sections, about))
    parts = ["tables", *dict.fromkeys(image.folder for section in sections for image in section.images)]
    wrote = f"Open {out / 'index.html'}. Beside it are report.tex, {', '.join(f'{part}/' for part in parts)}"
    return "\n".join([*(note for section in sections for note in section.notes), wrote])
