"""A report's sections, and the LaTeX document that holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from tjlc.experiments.report.render import escape, latex, markup
from tjlc.experiments.report.render.drawing import Image
from tjlc.experiments.report.table import Table

TABLE_FORMATS = {"tex": latex.to_latex, "md": markup.to_markdown, "csv": markup.to_csv}


@dataclass(frozen=True)
class Section:
    title: str
    tables: Sequence[Table] = field(default=())
    images: Sequence[Image] = field(default=())
    notes: Sequence[str] = field(default=())


def template(name: str) -> str:
    return files("tjlc.experiments.report.render").joinpath("templates", name).read_text(encoding="utf-8")


def to_document(sections: Sequence[Section], about: str) -> str:
    environment = Environment(
        "<%", "%>", "<<", ">>", "<#", "#>", undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["text"] = escape.latex
    return environment.from_string(template("report.tex")).render(sections=sections, about=about)
