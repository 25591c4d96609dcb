"""How methods and kinds of data are presented, from conf/report.yaml."""

import itertools
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import yaml
from pydantic import BaseModel


class MethodStyle(BaseModel):
    colour: str = ""
    marker: str = ""
    caveat: str = ""
    truth_note: str = ""
    tuned_on: tuple[str, ...] = ()


class KindStyle(BaseModel):
    label: str = "All data"
    slice: str = "slice"


class Yardstick(BaseModel):
    name: str
    label: str


class Style(BaseModel):
    methods: dict[str, MethodStyle]
    yardstick: Yardstick
    kinds: dict[str, KindStyle]

    def method(self, name: str) -> MethodStyle:
        return self.methods.get(name, self.methods["own"])

    def kind(self, name: str) -> KindStyle:
        return self.kinds.get(name, KindStyle())

    def place(self, method: str) -> int:
        return list(self.methods).index(method if method in self.methods else "own")


STYLE = Style.model_validate(yaml.safe_load(files("tjlc.conf").joinpath("report.yaml").read_text("utf-8")))

_SPARE = (("#117733", "d"), ("#AA4499", "8"), ("#999933", "1"), ("#CC6677", "+"), ("#555555", "x"))

Looks = dict[str, dict[str, Any]]


def in_table_order(methods: Iterable[str]) -> list[str]:
    return sorted(set(methods), key=lambda method: (STYLE.place(method), method))


def looks(methods: Iterable[str]) -> Looks:
    """Each method's colour and marker. A built-in method has the same in every report."""
    spare, found = itertools.cycle(_SPARE), {}
    for name in sorted(set(methods)):
        style = STYLE.method(name)
        colour, marker = (style.colour, style.marker) if style.colour else next(spare)
        found[name] = {"color": colour, "marker": marker}
    return found
