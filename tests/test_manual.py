"""The manual's links lead somewhere, and its lists are complete."""

import re

import pytest

from generate import ROOT, pages
from tjlc.experiments.config import compose
from tjlc.methods.core.resolving import built_in_methods

DOCS = ROOT / "docs"


def broken_links(page):
    return [
        f"{file.name}#{anchor}"
        for file, anchor in pages.links(page)
        if not file.exists() or (anchor and anchor not in pages.anchors(file))
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", pages.all_pages(), ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert not broken_links(page)


def test_a_broken_link_is_found_wherever_it_stands(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# `tjlc.complete`\n## Is it real?\n## Is it real?\n"
        "[good](#tjlccomplete) [good](page.md#is-it-real-1) [web](https://example.org/x) `[code](code.md)`\n"
        '[bad](#is-it-real-2) ![bad](a.png)\n\n| A |\n|---|\n| [bad](b.md) |\n\n<img src="c.png">\n'
    )
    assert broken_links(page) == ["page.md#is-it-real-2", "a.png#", "b.md#", "c.png#"]


def test_the_contents_list_every_page():
    listed = {file for file, _ in pages.links(DOCS / "README.md")}
    assert listed == set(pages.all_pages()) - {ROOT / "README.md", DOCS / "README.md"}


def test_the_pages_that_the_code_names_exist():
    files = [path for top in ("conf", "datasets", "experiments", "methods", "src") for path in (ROOT / top).rglob("*")]
    texts = (path.read_text("utf-8") for path in files if path.suffix in (".py", ".yaml"))
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named and not [name for name in named if not (ROOT / name).exists()]


def test_every_method_is_listed():
    rows = re.findall(r"^\| (`.*?) \|", (DOCS / "reference" / "methods.md").read_text("utf-8"), re.MULTILINE)
    assert set(built_in_methods()) <= set(re.findall(r"`(\w+)`", " ".join(rows)))


def test_every_target_is_listed():
    text = (DOCS / "reference" / "config.md").read_text("utf-8")
    with compose.composer() as composer:
        assert set(re.findall(r"^\| `([\w-]+)` \| \d+ \|", text, re.MULTILINE)) == set(composer.options("experiment"))
