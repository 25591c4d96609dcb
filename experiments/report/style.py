"""How reports present the methods and the kinds of data. A method that is not listed here gets a spare look."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple


class MethodStyle(NamedTuple):
    """A method's look in figures, and what a reader must know about it."""

    colour: str = ""
    marker: str = ""
    caveat: str = ""
    truth_note: str = ""
    """The footnote for a run that has read the complete tensor."""
    tuned_on: tuple[str, ...] = ()
    """The reported datasets on which its defaults were chosen."""


class KindStyle(NamedTuple):
    """What a kind of data is called, and what one of its slices is called."""

    label: str = "All data"
    slice: str = "slice"


_UNLISTED = "own"
_KRIGING_TUNED_ON = ("mri", "chart_and_stuffed_toy", "cd", "foreman", "news")
_AUTO_TUNED_ON = (*_KRIGING_TUNED_ON, "balloons", "highway", "astronaut", "chelsea", "coffee", "hangzhou", "birmingham")
PRESETS_TUNED_ON = {
    "mri": "some slices of mri",
    "brain40": "other slices of the brain in brain40",
    **{name: f"the tenth of {name} that seed 0 observes at 90% missing" for name in ("hangzhou", "birmingham")},
    **{name: name for name in ("feathers", "flowers", "carphone", "salesman", "motorcycle", "ihc")},
    **{name: name for name in ("mri_61_100", "mri_101_140", "hangzhou_tenth", "birmingham_tenth")},
}
"""The named datasets that the built-in presets have seen, each with the part that they saw."""
# These are in the order of the tables. The colours start with Okabe and Ito's, and each further one is far from all the
# others. Every method has its own marker, which tells it apart in grey too.
METHOD_STYLES = {
    "halrtc": MethodStyle("#999999", "v"),
    "tnn": MethodStyle("#56B4E9", "s"),
    "tnn_dct": MethodStyle("#330022", "_"),
    "lrtctv": MethodStyle("#DDCC77", "^"),
    "pstnn": MethodStyle(
        "#CC79A7", "<", truth_note="PSTNN's rank rule reads the complete tensor, which no other method sees."
    ),
    "ftnn": MethodStyle("#009E73", "D"),
    "wstnn": MethodStyle("#0072B2", "P"),
    "bemcp": MethodStyle(
        "#E69F00", "X", "BEMCP is reconstructed from its abstract: its authors' code and equations were not available."
    ),
    "tctv": MethodStyle("#332288", ">"),
    "tucker": MethodStyle("#00CCCC", "p"),
    "cp": MethodStyle("#665566", "h"),
    "tmac": MethodStyle("#668800", "3"),
    "trlrf": MethodStyle("#FFAA99", "H"),
    "fctn": MethodStyle("#005555", "1"),
    "kbr": MethodStyle("#770000", "d"),
    "lrtc_tnn": MethodStyle("#BBBBEE", "8"),
    "lrtfr": MethodStyle("#8866EE", "+"),
    "hlrtf": MethodStyle("#443300", "|"),
    "spline": MethodStyle("#8C6D31", "2"),
    "kriging": MethodStyle("#66CC33", "x", tuned_on=_KRIGING_TUNED_ON),
    "lrtc": MethodStyle("#FF00FF", "$\\circ$"),
    _UNLISTED: MethodStyle(),
    "tjlc": MethodStyle("#D55E00", "o"),
    "tjlc_plus": MethodStyle("#000000", "*", tuned_on=_KRIGING_TUNED_ON),
    "auto": MethodStyle("#EE3377", "4", tuned_on=_AUTO_TUNED_ON),
}
_SPARE = (("#AA0099", "d"), ("#115500", "p"), ("#995544", "+"), ("#667766", "1"), ("#991144", "h"))
_KIND_STYLES = {
    "mri": KindStyle("MRI"),
    "msi": KindStyle("Multispectral", "band"),
    "video": KindStyle("Video", "frame"),
    "rgb": KindStyle("Photographs", "picture"),
    "traffic": KindStyle("Traffic", "day"),
    "lowrank": KindStyle("Synthetic"),
}
YARDSTICK, YARDSTICK_LABEL = "tjlc", "TJLC"
"""The method by whose time the cost table divides."""

Looks = dict[str, dict[str, Any]]


def method_style(name: str) -> MethodStyle:
    """Return how to present a method."""
    return METHOD_STYLES.get(name, METHOD_STYLES[_UNLISTED])


def kind_style(name: str) -> KindStyle:
    """Return how to present a kind of data."""
    return _KIND_STYLES.get(name, KindStyle())


def place_of(method: str) -> int:
    """Return the method's place in the order of the tables. All unlisted methods share one place."""
    return list(METHOD_STYLES).index(method if method in METHOD_STYLES else _UNLISTED)


def in_table_order(methods: Iterable[str]) -> list[str]:
    """Return each of the methods once, in the order of the tables."""
    return sorted(set(methods), key=lambda method: (place_of(method), method))


def looks(methods: Iterable[str]) -> Looks:
    """Return each method's colour and marker. A listed method has the same ones in every report.

    Any other takes a spare look, and after those the look of a listed method that is not among `methods`.
    """
    names = sorted(set(methods))
    unused = [style[:2] for name, style in METHOD_STYLES.items() if style.colour and name not in names]
    spare, found = itertools.cycle([*_SPARE, *unused]), {}
    for name in names:
        style = method_style(name)
        colour, marker = (style.colour, style.marker) if style.colour else next(spare)
        found[name] = {"color": colour, "marker": marker}
    return found
