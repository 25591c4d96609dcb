"""The one table that a user chooses with `tjlc table`: which runs, which indices, and what goes where."""

import fnmatch
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import PurePath

import pandas as pd

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.base.numeric import without_rounding_error
from tjlc.experiments.report.frame import OBSERVED, counted, distinct, entries, percent, where
from tjlc.experiments.report.general import significance
from tjlc.experiments.report.general.summary import entry_choices
from tjlc.experiments.report.notes import caveats, data_notes, listed, seed_note, time_notes
from tjlc.experiments.report.pivot import Dimension, Pick, Values, data_of, indices_of, pivot, rates_of
from tjlc.experiments.report.table import ABSENT, COSTS, LEVEL, Cell, Table
from tjlc.metrics import INDICES, STANDARD_INDICES, Index

_TIMES = (COSTS["time"], COSTS["cpu"])
MEASURES = {index.name: index for index in INDICES} | COSTS
DIMENSIONS = ("method", "dataset", "rate", "index")


@dataclass(frozen=True)
class Request:
    """An empty list means all that there is, or the usual."""

    methods: Sequence[str] = ()
    datasets: Sequence[str] = ()
    rates: Sequence[float] = ()
    seeds: Sequence[int] = ()
    indices: Sequence[str] = ("psnr",)
    digits: Sequence[int] = ()
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    against: str | None = None
    spread: bool = True
    suites: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The lists of datasets that one word in `datasets` may stand for."""


def _select(runs: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, list[str]]:
    """The runs asked for, with their datasets in the order asked for, and their entries in order."""
    if request.datasets:
        data = _matches(request.datasets, distinct(runs, "data"), "dataset", partial(_data_named, runs, request))
        runs = pd.concat(where(runs, data=name) for name in data)
    for column, wanted in (
        ("rate", [without_rounding_error(rate) for rate in request.rates]),
        ("seed", list(request.seeds)),
    ):
        present = sorted(distinct(runs, column))
        for value in wanted:
            if value not in present:
                raise TjlcError(f"no run has the {column} {value:g}. There are: {listed(present)}.")
        runs = where(runs, **{column: wanted or present})
    names = entries(runs)
    if request.methods:
        names = _matches(request.methods, distinct(runs, "method"), "method", lambda word: _entries_named(runs, word))
    if names == [OBSERVED]:
        return runs, names
    return where(runs, entry=names), names


def _matches(words: Sequence[str], known: list[str], what: str, find: Callable[[str], list[str]]) -> list[str]:
    found = []
    for word in words:
        if not (some := find(word)):
            raise TjlcError(
                f"no chosen run has the {what} {word!r}.{did_you_mean(word, known)} There are: {listed(known)}."
            )
        found += some
    return list(dict.fromkeys(found))


def _data_named(runs: pd.DataFrame, request: Request, word: str) -> list[str]:
    exact = distinct(where(runs, dataset=word), "data") or distinct(where(runs, data=word), "data")
    patterns = request.suites.get(word) or (word, f"{word}.*", PurePath(word).name)
    fitting = [name for name in distinct(runs, "dataset") if any(fnmatch.fnmatchcase(name, p) for p in patterns)]
    return exact or distinct(where(runs, dataset=fitting), "data")


def _entries_named(runs: pd.DataFrame, word: str) -> list[str]:
    if word.lower() == OBSERVED:
        return [OBSERVED]
    for column, text in (("method", word), ("entry", word), ("label", word), ("method", word.rpartition(":")[2])):
        if not (own := where(runs, **{column: text})).empty:
            return entries(own)
    return entries(runs[runs["label"].str.lower() == word.lower()])


def _reference(runs: pd.DataFrame, request: Request) -> str | None:
    if request.against is None:
        return None
    found = _matches([request.against], distinct(runs, "method"), "method", lambda word: _entries_named(runs, word))
    if len(found) > 1:
        raise TjlcError(f"--against {request.against} has several settings. Name one in quotes: {'; '.join(found)}.")
    return found[0]


def _digits(request: Request) -> dict[Index, int]:
    for name in request.indices:
        if name not in MEASURES:
            raise TjlcError(
                f"there is no index {name!r}.{did_you_mean(name, MEASURES)} Choose from: {listed(MEASURES)}."
            )
    digits = list(request.digits) or [MEASURES[name].digits for name in request.indices]
    if len(digits) == 1:
        digits *= len(request.indices)
    if len(digits) != len(request.indices) or not all(0 <= count <= 10 for count in digits):
        raise TjlcError("--digits takes one number from 0 to 10, or one for each index.")
    return {MEASURES[name]: count for name, count in zip(request.indices, digits, strict=True)}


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


def table(runs: pd.DataFrame, request: Request) -> Table:
    """By default: methods down, rates across, and the mean over the datasets."""
    digits = _digits(request)
    runs, names = _select(runs, request)
    runs = runs.assign(iterations=runs["iterations"].where(runs["iterations"] > 0))  # With 0, none were counted.
    reference, values = _reference(runs, request), Values(runs)
    rates = list(dict.fromkeys(map(without_rounding_error, request.rates))) or sorted(distinct(runs, "rate"))
    rivals = [name for name in names if name != OBSERVED]
    each_dataset = "dataset" in (*request.rows, *request.columns)
    data = data_of(runs, each=each_dataset)
    rows, columns = _layout(request, {"dataset": len(data.choices), "rate": len(rates), "index": len(digits)})
    dimensions = {
        "method": Dimension("Method", entry_choices(runs, names)),
        "dataset": data,
        "rate": rates_of(rates, across="rate" in columns),
        "index": indices_of(digits),
    }
    fixed = Pick()
    for name in set(DIMENSIONS) - {*rows, *columns}:
        fixed |= dimensions[name].choices[0].pick
    usual = max((values.fair_seeds(_first_pick(dimensions, rate), rivals) for rate in rates), key=len)
    cautions: dict[str, None] = {}

    @cache
    def tests(pick: Pick) -> dict[str, significance.Standing]:
        complete = [name for name in rivals if not values.lacking(replace(pick, entry=name), [])]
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
        seeds = values.fair_seeds(pick, rivals)
        found = values.cell(pick, seeds, digits[pick.index])
        if not found.numeric:
            return Cell(ABSENT) if pick.index in COSTS.values() else found
        if seeds != usual:
            found = found.noting(f"Mask seeds: {listed(seeds)}.")
        if reference is not None and (len(pick.data) > 1 or runs["data"].nunique() == 1):
            standing = tests(replace(pick, entry=None)).get(str(pick.entry))
            if standing is not None and not math.isnan(standing.p):
                found = replace(found, p=standing.p)
        return found if request.spread else replace(found, spread="")

    down, across = ([dimensions[name] for name in side] for side in (rows, columns))
    headings, blocks = pivot(down, across, cell, fixed, unranked=_TIMES if time_notes(runs) else ())
    if not blocks:
        raise TjlcError("no run fits all those choices at once. Leave one out to see what there is.")
    made = Table("results", _caption(runs, list(digits), rates, each_dataset), headings, blocks)
    notes = _notes(runs, made, list(digits), usual, request.spread)
    if "method" in columns:
        notes += caveats(runs)
    if reference is not None:
        notes.append(
            f"† differs from {reference} at p < {LEVEL}: Wilcoxon's signed-rank test over the datasets, "
            "Holm-corrected over the methods."
        )
    return replace(made, notes=[*notes, *filter(None, cautions)])


def variants_table(runs: pd.DataFrame) -> Table:
    """Return the ablation table of runs that an experiment's `variants` have named, with one row for each name."""
    made = table(runs, Request(indices=[index.name for index in STANDARD_INDICES]))
    return replace(made, name="variants", caption=f"Ablation. {made.caption}")


def _first_pick(dimensions: dict[str, Dimension], rate: float) -> Pick:
    return dimensions["dataset"].choices[-1].pick | Pick(entry=OBSERVED, rate=rate)


def _caption(runs: pd.DataFrame, indices: list[Index], rates: list[float], each_dataset: bool) -> str:
    caption = listed(index.label for index in indices)
    if len(rates) == 1:
        caption += f" at {percent(rates[0])} missing"
    if runs["data"].nunique() == 1:
        return f"{caption} on {runs['data'].iloc[0]}"
    if each_dataset or runs["problem"].nunique() > 1:
        return caption
    problem = runs["problem"].iloc[0]
    return f"{caption}: mean of {counted(runs['data'].nunique(), 'dataset')}" + (f" ({problem})" if problem else "")


def _notes(runs: pd.DataFrame, made: Table, indices: list[Index], seeds: list[int], spread: bool) -> list[str]:
    notes = []
    if made.is_ranked:
        lower = listed(index.label for index in indices if index.lower_is_better)
        notes.append("Best in bold, second underlined" + (f"; lower is better for {lower}." if lower else "."))
    if seeds:
        notes.append(seed_note(runs, seeds, spread))
    if set(_TIMES) & set(indices):
        notes += time_notes(runs)
    if runs["at_limit"].any():
        notes.append(f"Stopped at the iteration limit in some runs: {listed(entries(runs[runs['at_limit']]))}.")
    return [*notes, *data_notes(runs)]


def significance_table(runs: pd.DataFrame, request: Request) -> Table:
    if len(request.indices) > 1 or request.rows or request.columns:
        raise TjlcError("--significance has its own layout and takes one index. Leave out --rows and --columns.")
    ((index, digits),) = _digits(request).items()
    if index.lower_is_better is None:
        raise TjlcError(f"{index.label} does not say whether lower is better, so it has no wins. Choose another index.")
    runs, names = _select(runs, request)
    found = significance.table(runs, index, names, _reference(runs, request), digits)
    if found is None:
        raise TjlcError("no two of the chosen methods have a run on the same data, rate and seed. Run them both.")
    return found
