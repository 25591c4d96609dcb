"""Fill in the marks of a page. docs/contributing.md describes them."""

import re
from pathlib import Path

from generate import RESULTS, api, figures, tables

_BLOCK = re.compile(r"^(<!-- generated: (\S+) -->\n).*?^(<!-- end -->)$", re.MULTILINE | re.DOTALL)
_FIGURE = re.compile(r'(<span data-of="([^"]+)">)[^<`]*(</span>)')
_BLOCKS = tables.TABLES | api.BLOCKS


def filled(text: str) -> str:
    """Return the page with every marked block and figure brought up to date."""
    text = _BLOCK.sub(lambda found: f"{found[1]}\n{_block(found[2])}\n\n{found[3]}", text)
    return _FIGURE.sub(lambda found: f"{found[1]}{figures.value(found[2])}{found[3]}", text)


def copied_tables(text: str) -> list[Path]:
    """Return the files of the reports' tables that the page's blocks copy."""
    return [_report_table(found[2]) for found in _BLOCK.finditer(text) if found[2] not in _BLOCKS]


def _report_table(name: str) -> Path:
    folder, _, table = name.partition("/")
    return RESULTS / folder / "tables" / f"{table}.md"


def _block(name: str) -> str:
    if name in _BLOCKS:
        return _BLOCKS[name]()
    # The page explains the table in its own words, so only the rows and the lettered footnotes are copied.
    _, rows, *notes = _report_table(name).read_text("utf-8").strip().split("\n\n")
    footnotes = "<br>\n".join(note for note in notes if note.startswith("<sup>"))
    return f"{rows}\n\n{footnotes}".strip()
