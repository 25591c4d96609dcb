"""The one table that a user chooses with `tjlc table`: which runs, which indices, and what goes where."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import or_

import pandas as pd

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.frame import CONDITIONS, OBSERVED, counted, row_names, with_problems
from tjlc.experiments.report.general import settings, significance
from tjlc.experiments.report.general.quoted import Quote, QuotedRows, warn_of_unknown_data
from tjlc.experiments.report.general.selecting import Selection, rows_called, rows_named, select
from tjlc.experiments.report.general.summary import row_choices
from tjlc.experiments.report.indices import known_indices, usual_indices
from tjlc.experiments.report.notes import caveats, data_notes, listed, rank_note, seed_note, time_notes
from tjlc.experiments.report.pivot import Dimension, Pick, Values, conditions_of, data_of, indices_of, pivot, rates_of
from tjlc.experiments.report.table import ABSENT, COSTS, LEVEL, Cell, Table
from tjlc.experiments.report.wording import Wording
from tjlc.metrics import STANDARD_INDICES, Index

_TIMES = (COSTS["time"], COSTS["cpu"])
DIMENSIONS = ("method", "dataset", "rate", "index", *CONDITIONS)


@dataclass(frozen=True)
class Request(Selection):
    """A table's runs and layout. An empty list means all that there is, or the usual."""

    indices: Sequence[Index] = ()
    digits: Sequence[int] = ()
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    against: str | None = None
    spread: bool = True
    quotes: Sequence[Quote] = ()


def runs_for(runs: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, list[str]]:
    """Return the runs that a table shows, and the names of their rows."""
    names = {word for quote in request.quotes for word in (quote.method, quote.method.lower(), quote.source)}
    return select(runs, request, names)


def _reference(runs: pd.DataFrame, request: Request) -> str | None:
    if request.against is None:
        return None
    is_quoted = any(quote.method.lower() == request.against.lower() for quote in request.quotes)
    if is_quoted and not rows_called(runs, request.against):
        raise TjlcError(f"{request.against} is quoted, and quoted values are never tested. Name a method that was run.")
    found = rows_named(runs, [request.against])
    if len(found) > 1:
        raise TjlcError(f"--against {request.against} has several settings. Name one in quotes: {'; '.join(found)}.")
    return found[0]


def _digits(runs: pd.DataFrame, request: Request, most: int | None = None) -> dict[Index, int]:
    """Return the table's indices with their decimals. Unless the request names them, there are `most` at most."""
    fitted = {index.name: index for index in known_indices(runs)}
    indices = [fitted.get(index.name, index) for index in request.indices]
    indices = indices or [index for index in usual_indices(runs) if index not in STANDARD_INDICES[1:]][:most]
    digits = list(request.digits) or [index.digits for index in indices]
    if len(digits) == 1:
        digits *= len(indices)
    if len(digits) != len(indices) or not all(0 <= count <= 10 for count in digits):
        raise TjlcError("--digits takes one number from 0 to 10, or one for each index.")
    return dict(zip(indices, digits, strict=True))


def _layout(request: Request, counts: dict[str, int]) -> tuple[list[str], list[str]]:
    """The dimensions down and across. One with several values must stand somewhere; datasets may be averaged."""
    rows, columns = list(request.rows), list(request.columns)
    for name in rows + columns:
        if name not in DIMENSIONS or (rows + columns).count(name) > 1:
            raise TjlcError(f"--rows and --columns take each of {listed(DIMENSIONS)} at most once, not {name!r}.")
    if "method" not in rows + columns:
        (columns if rows and not columns else rows).append("method")
    if counts["dataset"] > 1 and "dataset" not in rows + columns:  # unlike problems are never averaged
        rows.insert(0, "dataset")
    free = [name for name in ("rate", "index") if name not in rows + columns]
    for name in sorted(free, key=lambda name: counts[name] == 1):
        if not rows:
            rows.append(name)
        elif counts[name] > 1 or not columns:
            columns.insert(0 if name == "rate" else len(columns), name)
    if not rows or not columns:
        raise TjlcError("a table needs something in both --rows and --columns.")
    return rows, columns


def _with_quoted(runs: pd.DataFrame, names: list[str], quoted: QuotedRows, request: Request) -> Dimension:
    """Return our rows and the quoted ones. `--methods` places these too, and chooses among the paper's."""
    order: list[str] = []
    for word in request.methods:
        order += rows_called(runs, word) or [name for name, method in quoted.methods.items() if method == word.lower()]
    of_files = {quote.method.lower() for quote in request.quotes if not quote.is_built_in}
    ours = dict(zip(names, row_choices(runs, names), strict=True))
    choices = [
        ours.get(name) or quoted.choice(name)
        for name in quoted.beside(list(dict.fromkeys(order)) or names)
        if not request.methods or name in order or quoted.methods[name] in of_files or quoted.has_ours(name, names)
    ]
    return Dimension("Method", choices)


def table(runs: pd.DataFrame, request: Request) -> Table:
    """By default: methods down, rates across, and the mean over the datasets."""
    warn_of_unknown_data(request.quotes, runs, request)
    runs, names = runs_for(runs, request)
    axes = [name for name in CONDITIONS if name in (*request.rows, *request.columns)]
    runs = with_problems(runs, axes) if axes else runs
    digits, wording = _digits(runs, request), request.wording
    runs = runs.assign(iterations=runs["iterations"].where(runs["iterations"] > 0))  # With 0, none were counted.
    reference, values = _reference(runs, request), Values(runs, axes=axes)
    quoted, rates = QuotedRows(request.quotes, runs, request, axes), request.rates_in(runs)
    rivals = [name for name in names if name != OBSERVED]
    each_dataset = "dataset" in (*request.rows, *request.columns)
    data = data_of(runs, each=each_dataset)
    rows, columns = _layout(request, {"dataset": len(data.choices), "rate": len(rates), "index": len(digits)})
    dimensions = {
        "method": _with_quoted(runs, names, quoted, request),
        "dataset": data,
        "rate": rates_of(rates, across="rate" in columns, wording=wording),
        "index": indices_of(digits),
        **{name: conditions_of(name, request.values_in(runs, name), across=name in columns) for name in axes},
    }
    fixed = Pick()
    for name in set(dimensions) - {*rows, *columns}:
        fixed |= dimensions[name].choices[0].pick
    cases = itertools.product(*([choice.pick for choice in dimensions[name].choices] for name in ("rate", *axes)))
    whole = data.choices[-1].pick | Pick(row_name=OBSERVED)
    usual = max((values.fair_seeds(reduce(or_, case, whole), rivals) for case in cases), key=len)
    quoted_cells: list[Cell] = []
    usual_for_data = dict(zip(runs["data"], runs["shown"], strict=True))
    cautions: dict[str, None] = {}

    @cache
    def tests(pick: Pick) -> dict[str, significance.Standing]:
        complete = [name for name in rivals if not values.lacking(replace(pick, row_name=name), [])]
        scores = significance.scores_at(values, pick, complete)
        if reference not in scores or scores.shape[1] < 2 or scores.empty or pick.index in COSTS.values():
            return {}
        assert pick.index and reference
        if pick.index.lower_is_better is None:
            return {}
        cautions[significance.too_few(len(scores), scores.shape[1] - 1)] = None
        return significance.compare(scores, pick.index, reference)

    def cell(pick: Pick) -> Cell:
        assert pick.index and pick.data
        if not request.indices and pick.index.name not in usual_for_data[pick.data[0]]:
            return Cell(ABSENT)
        if pick.row_name in quoted.methods:
            quoted_cells.append(quoted.cell(pick, digits[pick.index]))
            return quoted_cells[-1]
        seeds = values.fair_seeds(pick, rivals)
        found = values.cell(pick, seeds, digits[pick.index])
        if not found.numeric:
            return Cell(ABSENT) if pick.index in COSTS.values() else found
        if seeds != usual:
            found = found.noting(f"Mask seeds: {listed(seeds)}.")
        if reference is not None and (len(pick.data) > 1 or runs["data"].nunique() == 1):
            standing = tests(replace(pick, row_name=None)).get(str(pick.row_name))
            if standing is not None and not math.isnan(standing.p):
                found = replace(found, p=standing.p)
        return found if request.spread else replace(found, spread="")

    down, across = ([dimensions[name] for name in side] for side in (rows, columns))
    headings, blocks = pivot(down, across, cell, fixed, unranked=_TIMES if time_notes(runs) else ())
    if request.quotes and all(each == Cell(ABSENT) for each in quoted_cells):
        raise TjlcError(
            "no quoted value fits this table. One must have the index, the missing rate, the task and the dataset or "
            "whole suite of a cell. Choose those with --indices, --rates and --datasets."
        )
    if not blocks:
        raise TjlcError("no run fits all those choices at once. Leave one out to see what there is.")
    made = Table("results", _caption(runs, list(digits), rates, each_dataset, wording), headings, blocks)
    notes = _notes(runs, made, list(digits), usual, request)
    if "method" in columns:
        notes += [note for note in caveats(runs) if note not in made.marks]
    if reference is not None:
        notes.append(
            f"† differs from {reference} at p < {LEVEL}: Wilcoxon's signed-rank test over the datasets, "
            "Holm-corrected over the methods."
        )
    return replace(made, notes=[*notes, *filter(None, cautions)])


def variants_table(runs: pd.DataFrame) -> Table:
    """Return the ablation table of runs that an experiment's `variants` have named, with one row for each name."""
    made = table(runs, Request(indices=usual_indices(runs)))
    return replace(made, name="variants", caption=f"Ablation. {made.caption}")


def _caption(runs: pd.DataFrame, indices: list[Index], rates: list[float], each_dataset: bool, wording: Wording) -> str:
    caption = listed(index.label for index in indices)
    if len(rates) == 1:
        caption += f" at {wording.phrase(rates[0])}"
    if runs["data"].nunique() == 1:
        return f"{caption} on {runs['data'].iloc[0]}"
    if each_dataset or runs["problem"].nunique() > 1 or runs["shown"].nunique() > 1:
        return caption
    problem = runs["problem"].iloc[0]
    return f"{caption}: mean of {counted(runs['data'].nunique(), 'dataset')}" + (f" ({problem})" if problem else "")


def _notes(runs: pd.DataFrame, made: Table, indices: list[Index], seeds: list[int], request: Request) -> list[str]:
    notes = []
    if made.is_ranked:
        notes.append(rank_note(indices))
    if seeds:
        notes.append(seed_note(runs, seeds, request.spread))
    if set(_TIMES) & set(indices):
        notes += time_notes(runs)
    if runs["at_limit"].any():
        notes.append(f"Stopped at the iteration limit in some runs: {listed(row_names(runs[runs['at_limit']]))}.")
    return [*notes, *data_notes(runs, request.wording)]


def significance_table(runs: pd.DataFrame, request: Request) -> Table:
    if len(request.indices) > 1 or request.rows or request.columns:
        raise TjlcError("--significance has its own layout and takes one index. Leave out --rows and --columns.")
    runs, names = runs_for(runs, request)
    ((index, digits),) = _digits(runs, request, most=1).items()
    if index.lower_is_better is None:
        raise TjlcError(f"{index.label} does not say whether lower is better, so it has no wins. Choose another index.")
    found = significance.table(runs, index, names, _reference(runs, request), digits, request.wording)
    if found is None:
        raise TjlcError("no two of the chosen methods have a run on the same data, rate and seed. Run them both.")
    untested = ["Quoted values are never tested, so they are left out."] if request.quotes else []
    return replace(found, notes=[*found.notes, *untested])


def parameters_table(runs: pd.DataFrame, request: Request) -> Table:
    """Return the settings of the chosen methods."""
    if request.indices or request.rows or request.columns or request.digits or request.against or request.quotes:
        raise TjlcError(
            "--parameters has its own layout and shows no results. Leave out --indices, --rows, --columns, --digits, "
            "--against and --quote."
        )
    runs, names = select(runs, request)
    if names == [OBSERVED]:
        raise TjlcError("the observed entries have no parameters. Add a method to --methods.")
    return settings.table(runs, names, request.wording)
