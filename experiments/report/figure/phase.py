"""The phase diagram: how often each method recovers a synthetic tensor exactly, by rank and missing rate."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.figure.scenes import latex_notes, shown_name
from tjlc.experiments.report.frame import distinct, joined, titled, where
from tjlc.experiments.report.notes import caveats, listed, tuning_notes
from tjlc.experiments.report.render import column
from tjlc.experiments.report.render.column import PaperFigure
from tjlc.experiments.report.wording import Wording

EXACT = 1e-3
"""A recovery counts as exact if its RSE is below this."""
_MOST_TICKS = 6
_MODELS = {"cp": "CP", "tucker": "Tucker", "tubal": "tubal"}


def draw(runs: pd.DataFrame, names: list[str], wording: Wording, width: float) -> PaperFigure:
    """Return a panel for each method and family of tensors. A cell is the share of its runs that are exact."""
    runs = _synthetic(runs)
    families = distinct(runs, "family")
    cells = [
        (name, family, own)
        for family in families
        for name in names
        if len(own := where(runs, row_name=name, family=family))
    ]
    shape = families[0].split()[0]
    shared = f"{shape} tensors of " if all(family.startswith(f"{shape} ") for family in families) else ""
    titles = [
        joined(shown_name(runs, name), family.removeprefix(shared) if families[1:] else "") for name, family, _ in cells
    ]
    figure, axes = column.panels(titles, width, aspect=1.0, most_columns=max(len(names), 2))
    figure.set_layout_engine("constrained")
    for panel, (_, family, own) in zip(axes, cells, strict=True):
        shown = _draw_panel(panel, own, where(runs, family=family), wording)
    figure.set_figheight(figure.get_figheight() + 0.5)
    figure.colorbar(shown, ax=axes, location="bottom", label="Share of exact recoveries", shrink=0.6, aspect=30)

    counts = runs.groupby(["row_name", "family", "rank", "rate"]).size()
    trials = f"{counts.min()} to {counts.max()}" if counts.min() < counts.max() else str(counts.min())
    caption = f"The share of exact recoveries (RSE under {EXACT:g}) of {listed(families)}. Runs per cell: {trials}."
    notes = [*latex_notes(runs), *caveats(runs), *tuning_notes(runs, wording)]
    if stopped := distinct(runs[runs["at_limit"] & ~runs["exact"]], "row_name"):
        notes.append(f"Some inexact runs stopped at the iteration limit: {listed(stopped)}.")
    return PaperFigure(figure, caption, notes)


def _synthetic(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the runs on `dataset=lowrank`, and add each one's rank and family, and whether it is exact."""
    recipes = runs["record"].map(lambda record: record.config.dataset)
    runs = runs[[each.path is None and each.rank is not None for each in recipes]]
    if runs.empty:
        raise TjlcError(
            "a phase diagram needs runs on synthetic tensors. Make some with `tjlc run -m dataset=lowrank "
            "dataset.rank=1..10 missing_rate=0.1..0.9:0.1`."
        )
    recipes = recipes[runs.index]
    kinds = [f"{'×'.join(map(str, each.shape))} tensors of low {_MODELS[each.model]} rank" for each in recipes]
    families = list(map(titled, kinds, runs["problem"]))
    return runs.assign(rank=[each.rank for each in recipes], family=families, exact=runs["rse"] < EXACT)


def _draw_panel(panel: Axes, own: pd.DataFrame, family: pd.DataFrame, wording: Wording) -> Any:
    """Draw one method's cells on the grid of its whole family. A cell without a run is hatched."""
    ranks, rates = sorted(distinct(family, "rank")), sorted(distinct(family, "rate"), key=wording.share)
    shares = own.groupby(["rank", "rate"])["exact"].mean().unstack().reindex(index=ranks, columns=rates)
    panel.patch.set(hatch="//////", edgecolor="#CC6677", linewidth=0)
    colours = colormaps["gray"].with_extremes(bad=(0, 0, 0, 0))
    shown = panel.imshow(
        shares.to_numpy(float), colours, vmin=0, vmax=1, origin="lower", aspect="auto", interpolation="none"
    )
    percents = [f"{100 * wording.share(rate):.4g}" for rate in rates]
    for axis, labels in ((panel.xaxis, percents), (panel.yaxis, list(map(str, ranks)))):
        step = int(np.ceil(len(labels) / _MOST_TICKS))
        axis.set_ticks(range(0, len(labels), step), labels[::step])
    panel.spines[:].set_visible(True)
    column.label_axes(panel, f"{wording.heading} (%)", "Rank")
    return shown
