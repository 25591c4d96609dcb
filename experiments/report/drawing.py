"""What all figures share: a method's colour, a grid of panels, and files that are the same each time."""

import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tjlc.experiments.report import escape

STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}
# Okabe and Ito's colours, then Tol's muted ones. Markers tell them apart in grey too.
_LOOKS = {
    "halrtc": ("#999999", "v"),
    "tnn": ("#56B4E9", "s"),
    "lrtctv": ("#DDCC77", "^"),
    "pstnn": ("#CC79A7", "<"),
    "ftnn": ("#009E73", "D"),
    "wstnn": ("#0072B2", "P"),
    "bemcp": ("#E69F00", "X"),
    "tjlc": ("#D55E00", "o"),
    "tjlc_plus": ("#000000", "*"),
    "tctv": ("#332288", ">"),
    "tucker": ("#44AA99", "p"),
    "cp": ("#882255", "h"),
}
_SPARE_LOOKS = (("#117733", "d"), ("#AA4499", "8"), ("#999933", "1"), ("#CC6677", "+"), ("#555555", "x"))

Looks = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Image:
    """A finished figure. `folder` is "pictures" if it shows the data itself, else "figures"."""

    folder: str
    name: str
    caption: str
    files: dict[str, bytes]


def looks(methods: Iterable[str]) -> Looks:
    spare = itertools.cycle(_SPARE_LOOKS)
    pairs = {name: _LOOKS.get(name) or next(spare) for name in sorted(methods)}
    return {name: {"color": colour, "marker": marker} for name, (colour, marker) in pairs.items()}


def panels(titles: Sequence[str], xlabel: str, ylabel: str) -> tuple[Figure, list[Axes]]:
    columns = min(len(titles), 2 if len(titles) == 4 else 3)
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(5.5, 3.6) if len(titles) == 1 else (8, 2.2 * rows + 0.7))
    axes = [figure.add_subplot(rows, columns, n + 1) for n in range(len(titles))]
    for panel, title in zip(axes, titles, strict=True):
        title = textwrap.fill(escape.matplotlib(title), 80 if columns == 1 else 100 // columns)
        panel.set(title=title, xlabel=escape.matplotlib(xlabel), ylabel=escape.matplotlib(ylabel))
    return figure, axes


def legend(figure: Figure, lines: dict[str, Any]) -> None:
    labels = list(map(escape.matplotlib, lines))
    fitting = int(figure.get_figwidth() / (0.55 + 0.06 * max(map(len, labels))))
    figure.legend(list(lines.values()), labels, loc="outside lower center", ncols=min(max(fitting, 1), 4))


def finish(figure: Figure, name: str, caption: str, folder: str = "figures") -> Image:
    files = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
            figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=170, metadata=metadata)
            files[suffix] = buffer.getvalue()
            figure.set_layout_engine("none")  # laid out once is enough
    return Image(folder, name, caption, files)
