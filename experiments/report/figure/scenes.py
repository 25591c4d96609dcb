"""What the chosen figures share: their runs on one mask, the slices of a tensor, and the names of the methods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.frame import OBSERVED, distinct, where
from tjlc.experiments.report.general.selecting import Selection
from tjlc.experiments.report.names import pieces, typeset
from tjlc.experiments.report.notes import caveats, listed, standin_notes, tuning_notes
from tjlc.experiments.report.render.escape import is_drawn_whole
from tjlc.experiments.report.seeds import on_common_seeds
from tjlc.experiments.report.style import kind_style
from tjlc.experiments.report.wording import Wording
from tjlc.experiments.store.records import Record
from tjlc.metrics import Index
from tjlc.metrics.core.comparison import Comparison

_MOST_SCENES = 24


@dataclass(frozen=True)
class Source:
    """Where a figure gets its tensors and its values. The report itself loads neither data nor a user's code."""

    estimate: Callable[[Record], Comparison]
    observed: Callable[[Record], Comparison]
    """It gives the run's zero-filled input in the place of its estimate."""
    measure: Callable[[Index, Comparison, str], float]
    """It computes an index. The text names the run in any error."""


@dataclass(frozen=True)
class Scene:
    """The chosen methods' runs on one tensor and mask."""

    title: str
    runs: pd.DataFrame

    @property
    def first(self) -> Record:
        """Any one of its runs, for what they all share."""
        return self.runs["record"].iloc[0]

    @property
    def name(self) -> str:
        """The name of its dataset."""
        return self.runs["dataset"].iloc[0]

    @property
    def slice_word(self) -> str:
        """What one slice along the tensor's last axis is called."""
        kind = self.first.dataset.kind or ""
        return "colour" if kind == "rgb" else kind_style(kind).slice

    def compare(self, name: str, source: Source) -> Comparison | None:
        """Return a method's estimate beside the truth, or None if it has no run here."""
        if name == OBSERVED:
            return source.observed(self.first)
        own = where(self.runs, row_name=name)
        return None if own.empty else source.estimate(own["record"].iloc[0])


def scenes(runs: pd.DataFrame, selection: Selection) -> list[Scene]:
    """Return a scene for each dataset and rate, on the lowest mask seed that all its methods have."""
    found = []
    for data in distinct(runs, "data"):
        for rate in selection.rates_in(runs):
            if (own := where(runs, data=data, rate=rate)).empty:
                continue
            title, shared = f"{data}, {selection.wording.phrase(rate)}", on_common_seeds(own, [], "row_name")
            if shared.empty:
                raise TjlcError(f"on {title}, the methods have no mask seed in common. Choose one with --seeds.")
            found.append(Scene(title, where(shared, seed=shared["seed"].min())))
    if len(found) > _MOST_SCENES:
        raise TjlcError(
            f"{len(found)} pairs of a dataset and a rate are too many for one figure. Choose at most {_MOST_SCENES} "
            "with --datasets and --rates."
        )
    return found


def part_of(comparison: Comparison, where: tuple[Any, ...]) -> Comparison:
    """Return the comparison of some slices alone."""
    assert comparison.hidden is not None
    truth, estimate, hidden = (each[where] for each in (comparison.truth, comparison.estimate, comparison.hidden))
    return replace(comparison, truth=truth, estimate=estimate, hidden=hidden, memo={})


def value_of(index: Index, part: Comparison, source: Source, what: str) -> float:
    """Return an index of some slices, which is NaN if nothing in them is known."""
    return np.nan if np.isnan(part.truth).all() else source.measure(index, part, what)


def shown_name(runs: pd.DataFrame, name: str, by: str = "row_name") -> str:
    """Return what a figure calls a method. It can be printed without its caption, so it flags a look at the truth."""
    if name == OBSERVED:
        return "Observed"
    return f"{name} (reads the truth)" if runs["uses_truth"][runs[by] == name].any() else name


def latex_notes(runs: pd.DataFrame) -> list[str]:
    """Return a sentence with the names whose LaTeX only a caption can show in full, such as those with a citation."""
    every = [*distinct(runs, "row_name"), *distinct(runs, "dataset")]
    found = (piece for name in every for piece in pieces(name))
    cited = dict.fromkeys(typeset(name, latex) for name, latex in found if latex and not is_drawn_whole(latex))
    return [f"The figure shows {listed(cited)}."] if cited else []


def notes_on(runs: pd.DataFrame, wording: Wording) -> list[str]:
    """Return what a reader must know about these runs."""
    seeds = sorted(distinct(runs[~runs["has_fixed_mask"]], "seed"))
    masks = [f"Mask seed{'s' if seeds[1:] else ''} {listed(seeds)}."] if seeds else []
    return [*latex_notes(runs), *masks, *caveats(runs), *standin_notes(runs), *tuning_notes(runs, wording)]
