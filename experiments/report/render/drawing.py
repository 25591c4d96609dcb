"""What all figures share: a grid of panels, a legend, and files that are the same each time."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tjlc.experiments.report.render import escape

RC_PARAMS: dict[Any, Any] = {
    "font.size": 8,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
}

_MARGINS = (0.62, 0.1, 0.36, 0.42)  # round each panel, in inches: left, right, top, bottom


@dataclass(frozen=True)
class Image:
    """A finished figure. `folder` is "pictures" if it shows the data itself, else "figures"."""

    folder: str
    name: str
    caption: str
    files: dict[str, bytes]


def panels(titles: Sequence[str], xlabel: str, ylabel: str, columns: int | None = None) -> tuple[Figure, list[Axes]]:
    columns = columns or min(len(titles), 2 if len(titles) == 4 else 3)
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(5.5, 3.3) if len(titles) == 1 else (8, (2.9 if columns == 2 else 2.2) * rows))
    axes = [figure.add_subplot(rows, columns, n + 1) for n in range(len(titles))]
    _set_margins(figure, 0)
    for panel, title in zip(axes, titles, strict=True):
        title = textwrap.fill(escape.matplotlib(title), 80 if columns == 1 else 100 // columns)
        panel.set(title=title, xlabel=escape.matplotlib(xlabel), ylabel=escape.matplotlib(ylabel))
    return figure, axes


def _set_margins(figure: Figure, below: float) -> None:
    """Fixed margins, with `below` inches to spare. Fitting them to the text takes most of a report's time."""
    spec = figure.axes[0].get_subplotspec()
    assert spec is not None
    rows, columns = spec.get_gridspec().get_geometry()
    width, height = figure.get_size_inches()
    left, right, top, bottom = _MARGINS
    figure.subplots_adjust(
        left=left / width,
        right=1 - right / width,
        top=1 - top / height,
        bottom=(bottom + below) / height,
        wspace=(left + right) / (width / columns - left - right),
        hspace=(top + bottom) / ((height - below) / rows - top - bottom),
    )


def logarithmic(axes: Sequence[Axes]) -> None:
    """Give all these panels a logarithmic x axis with plain numbers, if the values of one span over a factor of 10."""
    spans = [(panel, panel.dataLim.xmin, panel.dataLim.xmax) for panel in axes if panel.lines]
    if all(low > 0 for _, low, _ in spans) and any(10 * low < high for _, low, high in spans):
        for panel, low, high in spans:
            panel.set_xscale("log")
            if high < 4 * low:  # else too few round numbers would fall on it
                panel.set_xlim(low / 2, 2 * high)
            panel.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
            panel.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            panel.xaxis.set_minor_formatter(ticker.NullFormatter())


def legend(figure: Figure, lines: dict[str, Any]) -> None:
    labels = list(map(escape.matplotlib, lines))
    fitting = int(figure.get_figwidth() / (0.55 + 0.06 * max(map(len, labels))))
    columns = min(max(fitting, 1), 5 if len(labels) == 5 else 4)
    room = 0.17 * math.ceil(len(labels) / columns) + 0.15
    figure.set_figheight(figure.get_figheight() + room)
    _set_margins(figure, room)
    figure.legend(list(lines.values()), labels, loc="lower center", ncols=columns)


def finish(figure: Figure, name: str, caption: str, folder: str = "figures") -> Image:
    files = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
            figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=170, metadata=metadata)
            files[suffix] = buffer.getvalue()
            if figure.get_layout_engine() is not None:
                figure.set_layout_engine("none")  # laid out once is enough
    return Image(folder, name, caption, files)
