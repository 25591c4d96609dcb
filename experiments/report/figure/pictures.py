"""The visual comparison: the original, what was observed, and what each method made of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from tjlc.base.errors import TjlcError
from tjlc.base.numeric import rounded
from tjlc.experiments.report.figure.scenes import Scene, Source, notes_on, part_of, shown_name, value_of
from tjlc.experiments.report.frame import OBSERVED
from tjlc.experiments.report.indices import leading_index
from tjlc.experiments.report.notes import listed
from tjlc.experiments.report.render import plate, sheet
from tjlc.experiments.report.render.column import PaperFigure
from tjlc.experiments.report.render.insets import Window, telling_window
from tjlc.experiments.report.wording import Wording
from tjlc.experiments.store.thumbnails import black_and_white
from tjlc.metrics import Index
from tjlc.metrics.core.comparison import Comparison


@dataclass(frozen=True)
class View:
    """What the pictures show of each tensor."""

    bands: Sequence[int] = ()
    """Slices of the last axis, counted from 1. One gives a grey picture or a frame, and three give false colour."""
    zoom: Sequence[int] | Literal["auto", "none"] = "auto"
    """The top, left, height and width of the box to magnify."""
    errors: bool = False
    indices: Sequence[Index] | None = None
    """The indices to print under each picture. By default it is the one that the kind of data is judged by."""


def draw(
    shown: Sequence[Scene], names: Sequence[str], view: View, source: Source, wording: Wording, width: float
) -> PaperFigure:
    """Return the figure, with a block of tiles for each scene."""
    places = [_slices(scene, view.bands) for scene in shown]  # The choices are checked before any tensor is read.
    windows = [_window(scene, view.zoom) for scene in shown]
    runs = pd.concat(scene.runs for scene in shown)
    labels = {name: shown_name(runs, name) for name in names}
    blocks = [
        _block(scene, labels, place, window, view, source)
        for scene, place, window in zip(shown, places, windows, strict=True)
    ]
    caption = "Visual comparison."
    if view.indices is None or view.indices:
        printed = dict.fromkeys(index.label for scene in shown for index in _indices(scene, view))
        caption += f" Under each picture is its own {listed(printed)}."
    if view.errors:
        caption += " The maps show absolute errors, in the data's units."
    return PaperFigure(plate.draw(blocks, width), caption, notes_on(runs, wording))


def _indices(scene: Scene, view: View) -> Sequence[Index]:
    return [leading_index(scene.runs)] if view.indices is None else view.indices


def _slices(scene: Scene, bands: Sequence[int]) -> tuple[tuple[Any, ...], str]:
    """Return the index that cuts a picture out of the scene's tensor, and the words for that picture."""
    shape, name, word = scene.first.dataset.shape, scene.name, scene.slice_word
    count = shape[-1] if shape[2:] else 1
    if not all(1 <= band <= count for band in bands):
        raise TjlcError(f"--bands counts from 1, and {name} has {count} along its last axis. Choose from 1 to {count}.")
    if len(shape) == 2 or (shape[2:] == [3] and not bands):
        return (...,), ""
    numbers = [band - 1 for band in bands] or [count // 2]
    between: list[Any] = [side // 2 for side in shape[2:-1]]
    words = f"{word}{'s' if numbers[1:] else ''} {listed(number + 1 for number in numbers)}"
    if len(shape) > 3 and shape[2] == 3:
        if numbers[1:]:
            raise TjlcError(f"{name} has colours of its own. Give --bands one number, which chooses its {word}.")
        return (slice(None),) * 3 + (*between[1:], numbers[0]), words
    if between:
        words += f" at {listed(place + 1 for place in between)} of the axes before it"
    return (slice(None), slice(None), *between, numbers if numbers[1:] else numbers[0]), words


def _window(scene: Scene, zoom: Sequence[int] | str) -> Window | None:
    if isinstance(zoom, str):
        return None
    (top, left, height, width), (rows, columns) = zoom, scene.first.dataset.shape[:2]
    if not (0 <= top < top + height <= rows and 0 <= left < left + width <= columns):
        raise TjlcError(
            f"--zoom {top},{left},{height},{width} does not lie within the {rows}×{columns} pixels of "
            f"{scene.name}. It is top, left, height and width, and the first pixel is 0,0."
        )
    return slice(top, top + height), slice(left, left + width)


def _block(
    scene: Scene,
    labels: dict[str, str],
    place: tuple[tuple[Any, ...], str],
    window: Window | None,
    view: View,
    source: Source,
) -> plate.Block:
    (cut, words), truth = place, source.observed(scene.first).truth
    low, high = black_and_white(truth)
    span, unknown = high - low or 1, np.isnan(truth[cut])

    def pixels(values: np.ndarray) -> np.ndarray:
        return np.rint(255 * np.clip((np.where(unknown, low, values) - low) / span, 0, 1)).astype(np.uint8)

    def picture(name: str, part: Comparison) -> plate.Picture:
        values = [_printed(index, value_of(index, part, source, name)) for index in _indices(scene, view)]
        if name == OBSERVED:  # A gap is black, whatever the value 0 would look like.
            assert part.hidden is not None
            return plate.Picture(labels[name], pixels(np.where(part.hidden, low, part.estimate)), None, values)
        error = np.atleast_3d(np.where(unknown, 0, np.abs(part.estimate - part.truth))).mean(axis=2)
        return plate.Picture(labels[name], pixels(part.estimate), error, values)

    original = pixels(truth[cut])
    pictures = [plate.Picture("Original", original)]
    for name, label in labels.items():
        whole = scene.compare(name, source)
        pictures.append(plate.Picture(label) if whole is None else picture(name, part_of(whole, cut)))
    errors = [each.error for each in pictures if each.error is not None]
    if view.zoom == "auto":
        window = telling_window(original, [255 * error / span for error in errors] or [np.zeros(original.shape[:2])])
    top = (rounded(sheet.error_scale(errors), 2) or span) if view.errors and errors else None
    return plate.Block(", ".join(filter(None, (scene.title, words))), pictures, window, top)


def _printed(index: Index, value: float) -> str:
    return f"{index.label} n/a" if math.isnan(value) else index.spell(value)
