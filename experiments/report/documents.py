"""The whole report as one self-contained page, and as a LaTeX document."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from tjlc.experiments.report import escape, formats
from tjlc.experiments.report.drawing import Image
from tjlc.experiments.report.table import Table


@dataclass(frozen=True)
class Section:
    title: str
    tables: Sequence[Table] = field(default=())
    images: Sequence[Image] = field(default=())
    notes: Sequence[str] = field(default=())


def _template(name: str) -> str:
    return files("tjlc.experiments.report").joinpath("templates", name).read_text(encoding="utf-8")


def page(sections: Sequence[Section], about: str) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    environment.filters["table"] = lambda table: Markup(formats.to_html(table))
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.from_string(_template("index.html")).render(sections=sections, about=about)


def latex(sections: Sequence[Section], about: str) -> str:
    environment = Environment(
        "<%", "%>", "<<", ">>", "<#", "#>", undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["text"] = escape.latex
    return environment.from_string(_template("report.tex")).render(sections=sections, about=about)
