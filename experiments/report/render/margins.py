"""Choose the ticks and the margins of panels from the sizes of their texts.

Matplotlib's layout engines and its own placing of labels measure every tick many times over. For a sheet of curves,
that costs several times as much as the drawing.
"""

import math

from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from tjlc.experiments.report.render.column import SMALL, grid_of, height_of, text_width

_TICK, _GAP = 0.065, 0.04  # In inches, these are a tick with its padding, and the space between two texts.
_ACROSS, _DOWN = 0.38, 0.26  # A tick's label needs about this many inches along its axis.


def fit(figure: Figure, below: float = 0) -> None:
    """Place the panels of a figure that has all its lines and labels. `below` inches stay free under them."""
    (rows, columns), (width, height) = grid_of(figure), figure.get_size_inches()
    top = max(height_of(panel.get_title()) for panel in figure.axes) + 2 * _GAP
    across = [_fix_ticks(panel.xaxis, (width / columns - 0.5) / _ACROSS) for panel in figure.axes]
    down = [_fix_ticks(panel.yaxis, ((height - below) / rows - top - 0.35) / _DOWN) for panel in figure.axes]
    numbers_beside = _TICK + _GAP + max(_width(label) for labels in down for label in labels)
    numbers_under = _TICK + max(height_of(label, SMALL) for labels in across for label in labels)
    left = numbers_beside + max(height_of(panel.get_ylabel()) for panel in figure.axes) + _GAP
    bottom = numbers_under + max(height_of(panel.get_xlabel()) for panel in figure.axes) + _GAP
    right = min(max(_width(labels[-1]) for labels in across) / 2, 0.2) + _GAP
    inner_width, inner_height = width / columns - left - right, (height - below) / rows - top - bottom
    figure.subplots_adjust(
        left=left / width,
        right=1 - right / width,
        top=1 - top / height,
        bottom=(bottom + below) / height,
        wspace=(left + right) / inner_width,
        hspace=(top + bottom) / inner_height,
    )
    for panel in figure.axes:
        panel.xaxis.set_label_coords(0.5, -numbers_under / inner_height)
        panel.yaxis.set_label_coords(-numbers_beside / inner_width, 0.5)
        panel.xaxis.offsetText.set_visible(False)
        panel.yaxis.offsetText.set_visible(False)


def _width(label: str) -> float:
    return max(text_width(line, SMALL) for line in label.split("\n"))


def _fix_ticks(axis: Axis, room: float) -> list[str]:
    """Give an axis about `room` ticks at most, unless it has its own, and return their labels."""
    locator, most = axis.get_major_locator(), max(int(room), 3)
    low, high = axis.get_view_interval()
    axis.set_minor_locator(ticker.NullLocator())
    if isinstance(locator, ticker.FixedLocator):
        return axis.get_major_formatter().format_ticks(list(locator()))
    ticks = _powers(low, high, most) if axis.get_scale() == "log" else {}
    if len(ticks) < 2:
        locator = locator if isinstance(locator, ticker.MaxNLocator) else ticker.AutoLocator()
        locator.set_params(nbins=most, steps=[1, 2, 5, 10])
        places = [place for place in locator.tick_values(low, high) if low <= place <= high] or [low]
        ticks = dict(zip(places, _numbers(places), strict=True))
    axis.set_major_locator(ticker.FixedLocator(list(ticks)))
    axis.set_major_formatter(ticker.FixedFormatter(labels := [text.replace("-", "−") for text in ticks.values()]))
    return labels


def _powers(low: float, high: float, most: int) -> dict[float, str]:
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
