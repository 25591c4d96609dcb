"""Choose a curve or a heat map for each sweep of a report. `figure/` draws them, as it does for `tjlc figure`."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from tjlc.base.errors import TjlcError
from tjlc.experiments.report.figure import curve, heat_map
from tjlc.experiments.report.figure.lines import Layout
from tjlc.experiments.report.figure.points import MOST_PANELS, Axis, Panel
from tjlc.experiments.report.frame import row_names
from tjlc.experiments.report.general.sweeps import Sweep
from tjlc.experiments.report.render.drawing import Image, for_report
from tjlc.experiments.store.records import slug


def figures(sweeps: list[Sweep], layout: Layout) -> Iterator[Image]:
    """Yield a figure for each method and each one or two parameters that it varies."""
    alike: dict[tuple[str, ...], list[Panel]] = {}
    for sweep in sweeps:
        if len(sweep.varied) <= 2:
            panel = Panel(sweep.title, sweep.runs, sweep.index)
            alike.setdefault((sweep.runs["method"].iloc[0], *sweep.varied), []).append(panel)
    taken: set[str] = set()
    for words, panels in alike.items():
        name = "_".join(["sweep", *map(slug, words)])
        taken.add(name := f"{name}_{len(taken)}" if name in taken else name)
        axes, names = [Axis(f"method.{key}") for key in words[1:]], row_names(pd.concat(each.runs for each in panels))
        panels, sheet = panels[:MOST_PANELS], layout.for_sheet(len(panels))
        with suppress(TjlcError):  # No setting has a finite value.
            made = heat_map.draw(panels, names, axes, sheet) if axes[1:] else curve.draw(panels, names, axes[0], sheet)
            yield for_report(made, name)
