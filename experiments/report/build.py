"""Choose what a folder's records support, and write it all."""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import matplotlib.style
import pandas as pd

from tjlc import __version__
from tjlc.experiments.report import curves, sweep_figures
from tjlc.experiments.report.figure.lines import Layout
from tjlc.experiments.report.figure.points import MOST_PANELS
from tjlc.experiments.report.frame import counted, distinct, frame, representatives, where
from tjlc.experiments.report.general import chosen, pictures, settings, significance, summary, sweeps
from tjlc.experiments.report.general.standings import standings
from tjlc.experiments.report.indices import judged_alike, leading_index
from tjlc.experiments.report.notes import RANK_MARKS, data_notes, listed
from tjlc.experiments.report.page import to_page
from tjlc.experiments.report.paper import (
    as_published,
    comparison,
    factors,
    field,
    figures,
    leaderboard,
    selection,
    studies,
    tables,
    verdict,
)
from tjlc.experiments.report.render import column, latex, markup
from tjlc.experiments.report.render.documents import TABLE_FORMATS, Section, to_document
from tjlc.experiments.report.render.drawing import Image
from tjlc.experiments.report.table import Table
from tjlc.experiments.store import later_indices, ownership
from tjlc.experiments.store.checkout import checkout_commit
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record

_OVERVIEW_ROWS = 60
Made = TypeVar("Made", Table, Image)


def _tuned_apart(runs: pd.DataFrame) -> pd.Index:
    """Return the runs of the built-in targets whose variants differ in many parameters, and so are no sweep."""
    return as_published.own_runs(runs).index.union(factors.own_runs(runs).index)


def _sweeps(runs: pd.DataFrame) -> list[sweeps.Sweep]:
    return sweeps.find(runs.drop(_tuned_apart(runs)), studies.variant_runs(runs).index)


def overview(runs: pd.DataFrame, stored: pd.DataFrame) -> str:
    """Return a command's runs for a terminal. If they are many and belong to a built-in target, return its tables.

    The leaderboard ranks them among the folder's `stored` runs on the same cases.
    """
    shown = _for_each_part(runs, lambda own: [summary.summary(own)])
    if sum(len(table.rows) for table in shown) > _OVERVIEW_ROWS:
        on_tensors = selection.on_paper_tensors(runs)
        alike = {name: distinct(runs, name) for name in ("data", "rate", "seed", "stopping_rule")}
        papers = field.tables(where(stored, **alike))[:1] or as_published.tables(on_tensors)
        papers = papers or factors.tables(on_tensors) or tables.tables(selection.cells(on_tensors))
        shown = [table for table in papers if table.name != "parameters"] or shown
    shown += _for_each_part(runs, _sweep_tables)
    shown = [replace(each, notes=[n.replace(RANK_MARKS, "* marks the best") for n in each.notes]) for each in shown]
    return "".join(f"\n{table.caption}\n{markup.to_text(table)}\n" for table in shown)


def _for_each_part(runs: pd.DataFrame, make: Callable[[pd.DataFrame], Iterable[Made]]) -> list[Made]:
    """Make tables or figures apart for the kinds of data that are judged by different indices."""
    parts = judged_alike(runs) if len(runs) else ()
    return [replace(made, name=made.name + suffix) for suffix, own in parts for made in make(own)]


def _sweep_tables(runs: pd.DataFrame) -> list[Table]:
    return [sweeps.table(varied)] if (varied := _sweeps(runs)) else []


def _significance_tables(runs: pd.DataFrame) -> list[Table]:
    index = leading_index(runs)
    found = significance.table(runs, index, digits=index.digits) if runs["dataset"].nunique() > 1 else None
    return [found] if found else []


def _judged(cells: pd.DataFrame, *, is_study: bool) -> list[Table]:
    """The paper's claims and its printed figures, against our runs on one mask, as in the paper."""
    runs = selection.as_in_the_paper(cells)
    if runs.empty:
        return []
    seed = int(runs["seed"].min())
    runs = where(runs, seed=seed)
    claims, found = verdict.claims(runs, seed), []
    # A study's folder has a few of the paper's runs only as its baseline, and no need of a list of open claims.
    if not is_study or any(claim.verdict != verdict.UNDECIDED for block in claims for claim in block):
        found.append(verdict.table(claims, runs, seed))
    if compared := comparison.table(runs, seed):
        found.append(compared)
    return found


def _pictures(papers: list[pictures.Grid], shown: pd.DataFrame, folder: Folder) -> Section:
    """The paper's grids, then one for each dataset that they do not show."""
    covered = {data for grid in papers for strip in grid.strips for data in strip.runs["data"]}
    others = list(pictures.grids(shown[~shown["data"].isin(covered)]))
    grids, notes = papers + others[:MOST_PANELS], []
    if len(others) > MOST_PANELS:
        notes.append(f"Curves and grids show the first {MOST_PANELS} datasets. The page's viewer has them all.")
    drawn = [image for grid in grids if (image := pictures.draw(grid, folder))]
    if skipped := len(grids) - len(drawn):
        notes.append(f"Picture grids skipped: {skipped}. Their slices are not in the folder's slices/.")
    return Section("Pictures", images=drawn, notes=notes)


def _sections(runs: pd.DataFrame, shown: pd.DataFrame, folder: Folder) -> list[Section]:
    on_tensors = selection.on_paper_tensors(runs)
    cells = selection.cells(on_tensors)
    layout, studied = Layout(latex.PAGE / column.POINTS, methods=distinct(runs, "method")), studies.tables(on_tensors)
    swept = _for_each_part(runs, lambda own: sweep_figures.figures(_sweeps(own), layout))
    drawn = _for_each_part(shown, lambda own: curves.figures(own, layout))
    in_own_tables = studies.variant_runs(on_tensors).index.union(_tuned_apart(runs))
    named = runs[(runs["variant_name"] != "") & ~runs.index.isin(in_own_tables)]
    board = leaderboard.complete_runs(cells)
    sections = [
        Section("Every method, 90 to 99% missing", leaderboard.tables(board), leaderboard.figures(board, layout)),
        Section("Every method on open data", field.tables(runs)),
        Section("The baselines as published", as_published.tables(on_tensors)),
        Section("What makes TJLC good?", factors.tables(on_tensors)),
        Section("Beyond the paper", studied),
        Section("Ablation", _for_each_part(named, lambda own: [chosen.variants_table(own)])),
        Section("The paper's tables", tables.tables(cells)),
        Section("Does the paper hold?", _judged(cells, is_study=bool(studied))),
        Section("Is the lead real?", _for_each_part(shown, _significance_tables)),
        Section("Sweeps", _for_each_part(runs, _sweep_tables), swept),
        Section("Curves", images=[*figures.convergence(cells, layout), *drawn]),
        _pictures(figures.grids(cells, studies.beyond_runs(on_tensors)), shown, folder),
        Section("Parameters", [settings.table(runs)]),
        Section("Cost", [summary.cost(runs, studies.cost_remarks(runs))]),
    ]
    # Where the paper's tables lead, the list of every result is an appendix.
    sections.insert(
        0 if cells.empty else -2, Section("All results", _for_each_part(runs, lambda own: [summary.summary(own)]))
    )
    return [section for section in sections if section.tables or section.images or section.notes]


def _made_by(found: Sequence[Record], command: str) -> list[str]:
    def named(version: str | None, commit: str | None) -> str:
        return f"tjlc {version} at commit {commit}" if commit else f"tjlc {version}"

    makers = sorted({named(record.provenance.versions.get("tjlc"), record.provenance.commit) for record in found})
    return [
        f"Made by {named(__version__, checkout_commit())}, with: {command}",
        f"From {counted(len(found), 'record')}, which were made by {listed(makers)}.",
    ]


def read_runs(folder: Folder) -> pd.DataFrame:
    """Return the frame of a folder's runs, with any indices that were computed later."""
    return frame(folder.read_some(), folder.variant_names(), later_indices.read_all(folder.root))


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Figures are made of so many small objects that Python would search all its memory for garbage again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_collecting_rarely()
def write_report(folder: Folder, out: Path, command: str, runs: pd.DataFrame | None = None) -> str:
    """Write tables/, figures/, pictures/, index.html and report.tex from the folder alone. Returns what to tell."""
    runs = read_runs(folder) if runs is None else runs
    shown = representatives(runs)
    with matplotlib.style.context(["default", column.PAPER_PARAMS]):
        sections = _sections(runs, shown, folder)

    texts = {f"tables/{name}": text for name, text in summary.csv_files(runs).items()}
    images: dict[str, bytes] = {}
    for section in sections:
        for table in section.tables:
            texts |= {f"tables/{table.name}.{suffix}": convert(table) for suffix, convert in TABLE_FORMATS.items()}
        for image in section.images:
            images |= {f"{image.folder}/{image.name}.{suffix}": content for suffix, content in image.files.items()}
    about = " ".join([f"Made by tjlc from {counted(len(runs), 'record')}.", *data_notes(runs)])
    texts["report.tex"] = to_document(sections, about)
    texts["index.html"] = to_page(sections, runs, standings(runs), folder, _made_by(runs["record"].tolist(), command))
    notes = ownership.replace_report(out, images | {name: text.encode() for name, text in texts.items()})
    parts = ["tables", *dict.fromkeys(image.folder for section in sections for image in section.images)]
    wrote = f"Open {out / 'index.html'}. Beside it are report.tex, {', '.join(f'{part}/' for part in parts)}"
    return "\n".join([*(note for section in sections for note in section.notes), *notes, wrote])
