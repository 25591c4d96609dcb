"""What a file or an object says about its axes, and how that aligns one array with another."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError

_ROLE_WORDS = {
    "time": "t time times date dates datetime timestamp day days month year hour week frame frames step",
    "channel": "band bands channel channels wavelength wavelengths wl colour color rgb variable feature features",
    "space": "x y z lat latitude lon longitude rlat rlon depth height altitude level lev plev row col column slice "
    "north east northing easting",
    "sample": "sample samples station stations site sensor member ensemble realization subject patient id",
}
_ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
_CF_ROLES = {"X": "space", "Y": "space", "Z": "space", "T": "time"}
_SYNONYMS = {"lat": "y", "latitude": "y", "lon": "x", "longitude": "x"}
_SAME_PLACE = 0.05  # Two coordinates are the same if they are within this share of a step.


@dataclass(frozen=True, eq=False)
class Axis:
    """One axis of an array. `labels` are its coordinates, and `attributes` describe them. Any part may be unknown."""

    name: str = ""
    role: str | None = None
    labels: np.ndarray | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    positions: np.ndarray | None = None
    """Where each entry lies along the axis, if its label does not say so, as when a table has a year and a month."""
    sources: np.ndarray | None = None
    """For the rows of a table that several sources share, such as stations, the number of each row's source."""

    @property
    def period(self) -> float | None:
        """The length after which the axis comes round to its start, as longitude does."""
        units, name = str(self.attributes.get("units", "")), self.attributes.get("standard_name", self.name)
        if re.fullmatch("degrees?_?e(ast)?", units.lower()) or str(name).lower() in ("lon", "long", "longitude"):
            return 360.0
        return period_in(self.attributes)


def period_in(attributes: Mapping[str, Any]) -> float | None:
    """Return the period that the attribute `modulo` declares, if it holds one."""
    with suppress(KeyError, TypeError, ValueError, IndexError):
        if 0 < (period := float(np.ravel(attributes["modulo"])[0])) < np.inf:
            return period
    return None


SPACE, TIME, CHANNEL = Axis(role="space"), Axis(role="time"), Axis(role="channel")


def named(name: object, labels: Any = None, attributes: Mapping[str, Any] | None = None) -> Axis:
    """Make an axis whose role follows from its coordinates, their CF attributes, or the words of its name."""
    attributes = dict(attributes or {})
    labels = None if labels is None else np.asarray(labels)
    units = str(attributes.get("units", ""))
    words = re.findall("[a-z]+", f"{name} {attributes.get('standard_name', '')}".lower())
    if " since " in units or (labels is not None and labels.dtype.kind in "mM"):
        role: str | None = "time"
    elif units.startswith("degree"):
        role = "space"
    else:
        role = _CF_ROLES.get(str(attributes.get("axis"))) or next((_ROLES[w] for w in words if w in _ROLES), None)
    return Axis(str(name), role, labels, attributes)


def aligned(values: np.ndarray, own: Sequence[Axis], axes: Sequence[Axis], shape: Sequence[int]) -> np.ndarray | None:
    """Reorder `values`, whose axes are `own`, to match `axes` and their coordinates. Axes that it lacks get length 1.

    Returns None if the names do not say how. Raises TjlcError if the coordinates disagree.
    """
    if not own or not axes:
        return None
    own = [axis for axis, side in zip(own, values.shape, strict=True) if side > 1]
    values = values.squeeze()
    names = [_common_name(axis) for axis in axes]
    places = {k: names.index(name) for k, name in enumerate(map(_common_name, own)) if name and name in names}
    if not places or len(set(places.values())) < len(places):
        return None
    for k in [k for k in range(len(own)) if k not in places]:
        free = [place for place, side in enumerate(shape) if side == values.shape[k] and place not in places.values()]
        if len(free) != 1:
            return None
        places[k] = free[0]
    for k, place in places.items():
        if (order := _positions(axes[place], own[k])) is not None:
            values = values.take(order, axis=k)
        if values.shape[k] != shape[place]:
            return None
    values = values.transpose(sorted(places, key=places.__getitem__))
    return values.reshape([side if place in places.values() else 1 for place, side in enumerate(shape)])


def _common_name(axis: Axis) -> str:
    return _SYNONYMS.get(axis.name.lower(), axis.name.lower())


def _positions(wanted: Axis, own: Axis) -> np.ndarray | None:
    """Return where each coordinate of `wanted` lies along `own`, or None if the two sets of labels are unrelated."""
    goal, have = wanted.labels, own.labels
    if goal is None or have is None or np.array_equal(goal, have):
        return None
    if wanted.role == "time" and wanted.attributes.get("units") != own.attributes.get("units"):
        return None
    if goal.dtype.kind in "iuf" and have.dtype.kind in "iuf":
        found = _nearest(goal.astype(float), have.astype(float))
        if (period := wanted.period or 360.0 * wanted.name.lower().startswith("lon")) and (found < 0).any():
            found = _nearest(goal % period, have % period)
        unrelated = _is_numbering(goal) or _is_numbering(have)
    else:
        index = {label: k for k, label in enumerate(have)}
        found = np.array([index.get(label, -1) for label in goal])
        unrelated = bool((found < 0).all()) and goal.dtype.kind + have.dtype.kind != "MM"
    if (found >= 0).all():
        return found
    if unrelated:
        return None
    raise TjlcError(
        f"lies on another grid than the data: along {wanted.name} it has no coordinate {goal[found < 0][0]}. "
        "Resample it to the data's grid, or give it as a plain array to have it applied as stored."
    )


def _nearest(goal: np.ndarray, have: np.ndarray) -> np.ndarray:
    """Return the position in `have` of each value of `goal`, or -1 where no value is close enough."""
    order = np.argsort(have)
    rising = have[order]
    found = order[np.searchsorted((rising[1:] + rising[:-1]) / 2, goal)]
    return np.where(np.abs(have[found] - goal) <= _SAME_PLACE * np.diff(rising).min(), found, -1)


def _is_numbering(labels: np.ndarray) -> bool:
    """Return whether the labels are just 0, 1, 2 and so on, as those of an unlabelled axis are."""
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))
