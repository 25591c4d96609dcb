"""The commands behind `python tasks.py docs`, `pages` and `factors`."""

import sys

from generate import ROOT, factors, marks, pages, reports
from tjlc.base.atomic import write_text


def update_manual() -> None:
    """Renew the published tables and figures that the manual uses, and then fill in its marks."""
    reports.renew(pages.published_files())
    for page in pages.all_pages():
        text = page.read_text("utf-8")
        if (filled := marks.filled(text)) != text:
            write_text(page, filled)
            print(f"wrote {page.relative_to(ROOT)}")


if __name__ == "__main__":
    {"docs": update_manual, "pages": reports.build_site, "factors": factors.write_target}[sys.argv[1]]()
