"""Choose the curves that any report shows. `figure/` draws them, as it does for `tjlc figure`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.figure import convergence, curve
from tjlc.experiments.report.figure.lines import Layout
from tjlc.experiments.report.figure.points import MOST_PANELS, Axis, Panel, panels_for
from tjlc.experiments.report.figure.scenes import Scene
from tjlc.experiments.report.frame import counted, row_names, titled, where
from tjlc.experiments.report.general.selecting import Selection
from tjlc.experiments.report.indices import leading_index, usual_indices
from tjlc.experiments.report.render.drawing import Image, for_report
from tjlc.experiments.report.style import kind_style
from tjlc.experiments.report.wording import PLAIN


def figures(runs: pd.DataFrame, layout: Layout) -> Iterator[Image]:
    """`runs` has one setting of each method, on data with the same usual indices."""
    indices, leading, names = usual_indices(runs), leading_index(runs), row_names(runs)
    rate, noise = Axis("rate"), Axis("noise")

    def drawn(name: str, panels: Sequence[Panel], axis: Axis, layout: Layout = layout) -> Iterator[Image]:
        panels = [panel for panel in panels if axis.word == "cpu" or panel.runs[axis.word].nunique() > 1]
        if panels:
            with suppress(TjlcError):  # No method has a curve here.
                yield for_report(curve.draw(panels[:MOST_PANELS], names, axis, layout.for_sheet(len(panels))), name)

    means = [Panel(title, own, index) for title, own in _kinds(runs) for index in indices]
    yield from drawn("mean_by_missing_rate", means, rate, replace(layout, most_columns=max(len(indices), 2)))
    for index in indices:
        yield from drawn(f"{index.name}_by_missing_rate", panels_for(runs, [rate], [index], Selection()), rate)
    yield from drawn(f"{leading.name}_by_noise", panels_for(runs, [noise], [], Selection()), noise)
    timed = [Panel(scene.title, scene.runs, leading) for scene in _at_commonest_rate(runs[runs["cpu_seconds"] > 0])]
    yield from drawn(f"{leading.name}_by_time", timed, Axis("cpu"))

    traced = runs[[record.trace is not None for record in runs["record"]]]
    for name, own, y in (("psnr_trace", traced, "psnr"), ("convergence", runs[runs["iterations"] > 1], "change")):
        if shown := [Scene(each.title, each.runs.drop_duplicates("row_name")) for each in _at_commonest_rate(own)]:
            with suppress(TjlcError):  # No run has a finite value.
                made = convergence.draw(shown, names, y, layout.for_sheet(len(shown)), by_time=y == "psnr")
                yield for_report(made, name)


def _kinds(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the runs of each kind of data and problem under their title, if there are several datasets."""
    for (kind, problem), own in runs.groupby(["kind", "problem"], sort=False) if runs["dataset"].nunique() > 1 else ():
        name = kind_style(kind).label if kind or runs["kind"].nunique() == 1 else "Other data"
        yield f"{titled(name, problem)}, {counted(own['data'].nunique(), 'dataset')}", own


def _at_commonest_rate(runs: pd.DataFrame) -> list[Scene]:
    """Return each dataset's runs at the highest of the missing rates that most methods have."""
    shown = []
    for data, own in runs.groupby("data", sort=False):
        _, rate = max((at["method"].nunique(), rate) for rate, at in own.groupby("rate"))
        shown.append(Scene(f"{data}, {PLAIN.phrase(rate)}", where(own, rate=rate)))
    return shown[:MOST_PANELS]
