"""Figures that are drawn at their printed size, for one or both columns of a paper, and so are never scaled."""

import io
import itertools
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from tjlc.base.errors import TjlcWarning
from tjlc.experiments.report.frame import show
from tjlc.experiments.report.render import escape
from tjlc.experiments.store import ownership

FONT_SIZE, SMALL, LINE_SPACING = 8, 7, 1.15
_FONTS = ("STIXGeneral", "DejaVu Sans")  # Both come with matplotlib. The first one matches Times.
PAPER_PARAMS: dict[Any, Any] = {
    "font.family": list(_FONTS),
    "font.size": FONT_SIZE,
    "mathtext.fontset": "stix",
    "axes.formatter.useoffset": False,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlepad": 3,
    "axes.titlesize": FONT_SIZE,
    "axes.titley": 1,
    "legend.fontsize": SMALL,
    "legend.frameon": False,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.5,
    **{f"{axis}tick.labelsize": SMALL for axis in "xy"},
    **{f"{axis}tick.major.{name}": size for axis in "xy" for name, size in (("size", 2.5), ("pad", 2), ("width", 0.6))},
    "pdf.fonttype": 42,
    "svg.hashsalt": "tjlc",
}
FORMATS: dict[str, dict[str, str | None]] = {
    "pdf": {"CreationDate": None, "Creator": ownership.UNSIGNED},
    "png": {"Software": None},
    "svg": {"Date": None},
}
"""The formats, each with metadata that makes a figure the same file each time."""
POINTS = 72.27
"""TeX's points in an inch."""
_BESIDE_AXES = 0.6  # The numbers and the label of a y axis take about this many inches.
_BESIDE_TITLE = 0.45
_UNIT = re.compile(r"\\\$|\$[^$]+\$|\S")  # A line may break only between these, so never within a formula.


@dataclass(frozen=True)
class PaperFigure:
    """A figure with its caption, and the notes that a reader needs in order to judge it."""

    figure: Figure
    caption: str
    notes: Sequence[str] = ()


@lru_cache(maxsize=10_000)
def text_width(text: str, size: float) -> float:
    """Return the width in inches of one line of text that is ready for matplotlib."""
    is_math = any(len(unit) > 2 for unit in _UNIT.findall(text))
    with warnings.catch_warnings(action="ignore"):  # A missing glyph is reported once, when the figure is saved.
        font, text = FontProperties(family=list(_FONTS), size=size), text if is_math else text.replace(r"\$", "$")
        return text_to_path.get_text_width_height_descent(text, font, ismath=is_math)[0] / 72


def wrapped(text: str, width: float, size: float = FONT_SIZE) -> str:
    """Return a text, ready for matplotlib, in lines of at most `width` inches. A word is cut only if it must be."""
    lines = [""]
    for word in re.findall(rf"(?:{_UNIT.pattern})+", escape.matplotlib(text)):
        if text_width(joined := f"{lines[-1]} {word}".lstrip(), size) <= width:
            lines[-1] = joined
            continue
        lines += [""] if lines[-1] else []
        for letter in [word] if text_width(word, size) <= width else _UNIT.findall(word):
            if lines[-1] and text_width(lines[-1] + letter, size) > width:
                lines.append("")
            lines[-1] += letter
    return "\n".join(lines)


def height_of(text: str, size: float = FONT_SIZE) -> float:
    """Return the height that some lines of text take, in inches."""
    return (text.count("\n") + 1) * 1.25 * size / 72 if text else 0


def panels(
    titles: Sequence[str], width: float, *, aspect: float = 0.68, most_columns: int = 99
) -> tuple[Figure, list[Axes]]:
    """Return a figure of `width` inches with a panel for each title. `aspect` is a panel's height over its width."""
    narrowest = 2.0 if len(titles) <= 3 and aspect < 1 else 1.4
    rows = math.ceil(len(titles) / min(max(int(width / narrowest), 1), most_columns))
    columns = math.ceil(len(titles) / rows)
    texts = [wrapped(title, width / columns - _BESIDE_TITLE) for title in titles]
    height = rows * (min(max(aspect * width / columns, 1.35), 2.4) + max(map(height_of, texts)))
    figure = Figure(figsize=(width, height))
    axes = [figure.add_subplot(rows, columns, n, title=text) for n, text in enumerate(texts, 1)]
    for panel in axes:
        for text in (panel.title, panel.xaxis.label, panel.yaxis.label):
            text.set_linespacing(LINE_SPACING)
    return figure, axes


def grid_of(figure: Figure) -> tuple[int, int]:
    """Return the numbers of rows and columns in which a figure's panels stand."""
    spec = figure.axes[0].get_subplotspec()
    assert spec is not None
    return spec.get_topmost_subplotspec().get_gridspec().get_geometry()


def inner_width(panel: Axes, beside: float = _BESIDE_AXES) -> float:
    """Return about how many inches a panel's x axis is long, if its labels take `beside` of its share of the width."""
    assert isinstance(panel.figure, Figure)
    return panel.figure.get_figwidth() / grid_of(panel.figure)[1] - beside


def label_axes(panel: Axes, x: str, y: str) -> None:
    """Label a panel's axes with plain text, in as many lines as it needs."""
    assert isinstance(panel.figure, Figure)
    room = 0.72 * panel.figure.get_figheight() / grid_of(panel.figure)[0]
    panel.set(xlabel=wrapped(x, inner_width(panel)), ylabel=wrapped(y, room))


def name_ticks(panel: Axes, xs: Sequence[Any], ys: Sequence[Any] = (), beside: float = _BESIDE_AXES) -> None:
    """Put these values at 0, 1, 2 and so on of a panel's axes. If numbers do not fit, only some are named."""
    room = inner_width(panel, beside) / len(xs)
    across, down = (
        [f"{value:.4g}" if isinstance(value, float) else show(value) for value in each] for each in (xs, ys)
    )
    numbers = [text for value, text in zip(xs, across, strict=True) if not isinstance(value, str)]
    step = math.ceil(max((text_width(text, SMALL) + 0.05 for text in numbers), default=room) / room)
    panel.set_xticks(range(0, len(xs), step), [wrapped(text, step * room - 0.04, SMALL) for text in across[::step]])
    if step := math.ceil(len(ys) / 10):
        panel.set_yticks(range(0, len(ys), step), [wrapped(text, 0.7, SMALL) for text in down[::step]])


def legend(figure: Figure, lines: Mapping[str, Any]) -> float:
    """Put a legend at the bottom in as many columns as fit. Make the figure taller by its height, and return that."""
    width, handle = figure.get_figwidth() - 0.15, 0.45
    labels = [wrapped(label, width - handle, SMALL) for label in lines]

    def split(columns: int) -> list[list[str]]:
        rows, longer = divmod(len(labels), columns)
        starts = [n * rows + min(n, longer) for n in range(columns + 1)]
        return [labels[start:end] for start, end in itertools.pairwise(starts)]

    def taken(parts: list[list[str]]) -> float:
        return sum(
            handle + max(text_width(line, SMALL) for label in part for line in label.split("\n")) for part in parts
        )

    most = max((n for n in range(1, len(labels) + 1) if taken(split(n)) <= width), default=1)
    fewest = math.ceil(len(labels) / math.ceil(len(labels) / most))  # This many columns give the same rows.
    parts = split(fewest if taken(split(fewest)) <= width else most)
    room = max(sum(height_of(label, SMALL) + 0.02 for label in part) for part in parts) + 0.08
    figure.set_figheight(figure.get_figheight() + room)
    spacing = {"handlelength": 2.6, "handletextpad": 0.5, "columnspacing": 1.2, "labelspacing": 0.3}
    drawn = figure.legend(
        list(lines.values()), labels, loc="lower center", ncols=len(parts), borderaxespad=0, **spacing
    )
    for text in drawn.texts:
        text.set_linespacing(LINE_SPACING)
    return room


def to_bytes(figure: Figure, suffix: str) -> bytes:
    """Return the figure's file. A PDF embeds its fonts, and holds each picture at the data's own resolution."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=400, metadata=FORMATS[suffix])
    if any("missing from font" in str(each.message) for each in caught):
        message = "the figure's fonts lack a character of some name. Choose another name with --rename."
        warnings.warn(message, TjlcWarning, stacklevel=1)
    return ownership.signed(buffer.getvalue()) if suffix == "pdf" else buffer.getvalue()


def to_float(caption: str, file: str, label: str, *, wide: bool) -> str:
    """Return the LaTeX that shows a figure's file. `caption` is LaTeX already."""
    environment = "figure*" if wide else "figure"
    lines = [
        "% Needs graphicx.",
        rf"\begin{{{environment}}}[htbp]",
        r"\centering",
        rf"\includegraphics{{{file}}}",
        rf"\caption{{{caption}}}\label{{{label}}}",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"
