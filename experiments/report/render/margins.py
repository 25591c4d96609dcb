"""Choose the ticks and the margins of panels from the sizes of their texts.

Matplotlib's layout engines measure every tick many times over, and each of its ticks is made of five artists. For a
sheet of curves, that costs more than all the rest of the drawing. So the ticks here are plain marks and texts.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT, MarkerStyle

from tjlc.experiments.report.render.column import LINE_SPACING, SMALL, grid_of, height_of, text_width

_TICK, _GAP = 0.065, 0.04  # In inches, these are a tick with its padding, and the space between two texts.
_ACROSS, _DOWN = 0.28, 0.2  # A tick's label needs about this many inches along its axis.
_MOST_APART = 4  # More panels than this share the labels that they all have.
_LABEL: dict[str, Any] = {"size": SMALL, "linespacing": LINE_SPACING}
Ticks = dict[float, str]


def fit(figure: Figure, below: float = 0) -> None:
    """Place the panels of a figure that has all its lines and labels. `below` inches stay free under them."""
    axes, (rows, columns), (width, height) = figure.axes, grid_of(figure), figure.get_size_inches()
    top = max(height_of(panel.get_title()) for panel in axes) + 2 * _GAP
    across = [_take_ticks(panel.xaxis, (width / columns - 0.5) / _ACROSS) for panel in axes]
    down = [_take_ticks(panel.yaxis, ((height - below) / rows - top - 0.35) / _DOWN) for panel in axes]
    numbers_beside = _TICK + _GAP + max(_width(label) for ticks in down for label in ticks.values())
    numbers_under = _TICK + max(height_of(label, SMALL) for ticks in across for label in ticks.values())
    left = numbers_beside + max(height_of(panel.get_ylabel()) for panel in axes) + _GAP
    bottom = numbers_under + max(height_of(panel.get_xlabel()) for panel in axes) + _GAP
    right = min(max(_width(ticks[max(ticks)]) for ticks in across) / 2, 0.2) + _GAP

    is_sheet = len(axes) > _MOST_APART
    same_y = is_sheet and len({panel.get_ylabel() for panel in axes}) == 1
    same_x = is_sheet and len({panel.get_xlabel() for panel in axes}) == 1
    same_range = same_x and len({(panel.get_xlim(), *ticks) for panel, ticks in zip(axes, across, strict=True)}) == 1
    beside = right + (numbers_beside if same_y else left)
    under = top + (numbers_under + _GAP if same_x and len(axes) == rows * columns else bottom)
    inner_width = (width - left - right - (columns - 1) * beside) / columns
    inner_height = (height - below - top - bottom - (rows - 1) * under) / rows
    figure.subplots_adjust(
        left / width,
        (bottom + below) / height,
        1 - right / width,
        1 - top / height,
        wspace=beside / inner_width,
        hspace=under / inner_height,
    )
    for number, (panel, xs, ys) in enumerate(zip(axes, across, down, strict=True)):
        is_lowest = number + columns >= len(axes)
        panel.xaxis.label.set_visible(is_lowest or not same_x)
        panel.yaxis.label.set_visible(number % columns == 0 or not same_y)
        panel.xaxis.set_label_coords(0.5, -numbers_under / inner_height)
        panel.yaxis.set_label_coords(-numbers_beside / inner_width, 0.5)
        _draw_ticks(panel, xs if is_lowest or not same_range else dict.fromkeys(xs, ""), ys, inner_width, inner_height)


def _draw_ticks(panel: Axes, xs: Ticks, ys: Ticks, width: float, height: float) -> None:
    """Draw the ticks of a panel whose axes are so many inches long."""
    marks: dict[str, Any] = {"linestyle": "", "color": "black", "markersize": 2.5, "markeredgewidth": 0.6}
    along, up = panel.get_xaxis_transform(), panel.get_yaxis_transform()
    panel.figure.add_artist(Line2D(list(xs), [0] * len(xs), marker=MarkerStyle(TICKDOWN), transform=along, **marks))
    panel.figure.add_artist(Line2D([0] * len(ys), list(ys), marker=MarkerStyle(TICKLEFT), transform=up, **marks))
    for x, label in xs.items():
        if label:
            panel.figure.text(x, -_TICK / height, label, transform=along, ha="center", va="top", **_LABEL)
    for y, label in ys.items():
        panel.figure.text(-_TICK / width, y, label, transform=up, ha="right", va="center_baseline", **_LABEL)


def _width(label: str) -> float:
    return max(text_width(line, SMALL) for line in label.split("\n"))


def _take_ticks(axis: Axis, room: float) -> Ticks:
    """Leave an axis without ticks, and return those that it had been given, or else about `room` new ones at most."""
    locator, most = axis.get_major_locator(), max(int(room), 3)
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.NullLocator())
    axis.set_minor_locator(ticker.NullLocator())
    if isinstance(locator, ticker.FixedLocator):
        ticks = dict(zip(locator(), axis.get_major_formatter().format_ticks(list(locator())), strict=True))
    elif len(ticks := _powers(low, high, most) if axis.get_scale() == "log" else {}) < 2:
        locator = locator if isinstance(locator, ticker.MaxNLocator) else ticker.AutoLocator()
        locator.set_params(nbins=most + 1, steps=[1, 2, 5, 10])
        places = [place for place in locator.tick_values(low, high) if low <= place <= high] or [low]
        ticks = dict(zip(places, _numbers(places), strict=True))
    axis.set_major_formatter(ticker.NullFormatter())
    return {place: re.sub(r"^-(?=\d)", "−", label) for place, label in ticks.items()}


def set_ticks(axis: Axis, ticks: Mapping[float, str]) -> None:
    """Give an axis its own ticks, which `fit` keeps."""
    axis.set_major_locator(ticker.FixedLocator(list(ticks)))
    axis.set_major_formatter(ticker.FixedFormatter(list(ticks.values())))


def _powers(low: float, high: float, most: int) -> Ticks:
    """Return the ticks of a logarithmic axis with their labels."""
    powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
    if high < 100 * low:
        steps = (times * 10.0**power for power in range(powers.start - 1, powers.stop) for times in (1, 2, 5))
        places = [place for place in steps if low <= place <= high]
        return {place: f"{place:g}" for place in places[:: math.ceil(len(places) / (most + 1)) or 1]}
    is_short = powers.start >= -3 and powers.stop <= 4
    kept = [power for power in powers if power % math.ceil(len(powers) / (most + 1)) == 0]
    return {10.0**power: f"{10.0**power:g}" if is_short else f"$10^{{{power}}}$" for power in kept}


def _numbers(places: list[float]) -> list[str]:
    """Spell evenly spaced numbers with as many decimals as their step needs, or with exponents if that is too many."""
    step = places[1] - places[0] if places[1:] else abs(places[0]) or 1
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    if decimals > 5 or step >= 1e6:
        return [f"{step * round(place / step, 3):z.6g}" for place in places]
    return [f"{place:z.{decimals}f}" for place in places]
