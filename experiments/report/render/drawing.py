"""A finished figure of a report, as files that are the same each time."""

import io
import warnings
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from tjlc.experiments.report.render.column import PaperFigure

_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
}


@dataclass(frozen=True)
class Image:
    """A finished figure. `folder` is "pictures" if it shows the data itself, else "figures"."""

    folder: str
    name: str
    caption: str
    files: dict[str, bytes]


def finish(figure: Figure, name: str, caption: str, folder: str = "figures") -> Image:
    """Return a figure as PNG and as PDF."""
    files = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for suffix, options in _FORMATS.items():
            figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=170, **options)
            files[suffix] = buffer.getvalue()
    return Image(folder, name, caption, files)


def for_report(made: PaperFigure, name: str) -> Image:
    """Return one of the figures that `tjlc figure` draws, with its notes in its caption."""
    return finish(made.figure, name, " ".join([made.caption, *made.notes]))
