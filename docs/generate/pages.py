"""The pages of the manual, their links and their headings."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

from generate import RESULTS, ROOT, marks

_MARKDOWN = MarkdownIt("commonmark").enable("table")


def all_pages() -> list[Path]:
    """Return the README and every page under docs/."""
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def _tokens(page: Path) -> list[Token]:
    return _MARKDOWN.parse(page.read_text("utf-8"))


def links(page: Path) -> Iterator[tuple[Path, str]]:
    """Yield the file and the anchor of each link or picture on the page. Addresses on the web are left out."""
    for token in (each for block in _tokens(page) for each in (block, *(block.children or ()))):
        addresses = [str(token.attrs[name]) for name in ("href", "src") if name in token.attrs]
        if token.type.startswith("html"):
            addresses += re.findall(r'(?:href|src)="([^"]*)"', token.content)
        for address in map(urlsplit, addresses):
            if not address.scheme:
                yield (
                    (page.parent / unquote(address.path)).resolve() if address.path else page,
                    unquote(address.fragment),
                )


def anchors(page: Path) -> set[str]:
    """Return the anchors that GitHub gives to the page's headings."""
    tokens, counts = _tokens(page), Counter[str]()
    for opening, heading in itertools.pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children or () if part.type in ("text", "code_inline"))
            counts[re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")] += 1
    return {f"{name}-{repeat}" if repeat else name for name, count in counts.items() for repeat in range(count)}


def published_files() -> set[Path]:
    """Return the reports' tables and figures that the manual links to or copies. Only these are committed."""
    linked = {file for page in all_pages() for file, _ in links(page)}
    copied = {file for page in all_pages() for file in marks.copied_tables(page.read_text("utf-8"))}
    return {file for file in linked | copied if file.parent.name in ("tables", "figures") and RESULTS in file.parents}
