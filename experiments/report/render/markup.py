"""A table as Markdown, CSV, HTML, or text for a terminal, and what those share with LaTeX."""

import html
import itertools
from collections.abc import Callable, Sequence

import pandas as pd

from tjlc.experiments.report.render import escape
from tjlc.experiments.report.table import ABSENT, Cell, Table


def groups_of(table: Table) -> list[tuple[str, int]]:
    """Each group's title and width; nothing if no column is in a group."""
    titles = [title for title, _ in table.headings]
    return [(title, len(list(run))) for title, run in itertools.groupby(titles)] if any(titles) else []


def plain_text(cell: Cell) -> str:
    return f"{cell.text} ± {cell.spread}" if cell.spread else cell.text


def styled(
    table: Table, text: Callable[[Cell], str], bold: str, underline: str, mark: str, dagger: str = "†"
) -> list[list[list[str]]]:
    """Each block's rows as markup. A first cell that repeats the one above is left blank."""
    marks = table.marks

    def markup(cell: Cell) -> str:
        body = ("%s", bold, underline)[cell.rank] % text(cell)
        signs = sorted(marks[note] for note in cell.notes)
        if cell.significant:
            signs.insert(0, dagger)
        return body + mark % ",".join(signs) if signs else body

    blocks = []
    for block in table.blocks:
        rows = [list(map(markup, row)) for row in block]
        for row, above, marked in zip(block[1:], block, rows[1:], strict=False):
            if row[0] == above[0]:
                marked[0] = ""
        blocks.append(rows)
    return blocks


def _flat_headings(table: Table) -> list[str]:
    return [f"{group} {name}".strip() for group, name in table.headings]


def to_markdown(table: Table) -> str:
    blocks = styled(table, lambda cell: escape.markdown(plain_text(cell)), "**%s**", "<ins>%s</ins>", "<sup>%s</sup>")
    rows = [
        list(map(escape.markdown, _flat_headings(table))),
        [":--" if text else "--:" for text in table.is_text],
        *itertools.chain.from_iterable(blocks),
    ]
    parts = [
        f"**{escape.markdown(table.caption)}**",
        "\n".join(f"| {' | '.join(row)} |" for row in rows),
        *map(escape.markdown, table.notes),
        *(f"<sup>{mark}</sup> {escape.markdown(note)}" for note, mark in table.marks.items()),
    ]
    return "\n\n".join(parts) + "\n"


def to_csv(table: Table) -> str:
    """Numbers stay bare, with any deviation or p-value in a column of its own. The first row has the table's notes."""

    def value(cell: Cell) -> str:
        if cell.numeric:
            return cell.text.lstrip("+")
        return "" if cell.text == ABSENT else escape.spreadsheet(cell.text)

    columns = []
    for heading, column in zip(map(escape.spreadsheet, _flat_headings(table)), table.columns, strict=True):
        columns.append(pd.Series(map(value, column), name=heading))
        if any(cell.spread for cell in column):
            columns.append(pd.Series([cell.spread for cell in column], name=f"{heading} SD"))
        if any(cell.p is not None for cell in column):
            columns.append(pd.Series(["" if c.p is None else f"{c.p:.3g}" for c in column], name=f"{heading} p"))
    notes = [list(dict.fromkeys(note for cell in row for note in cell.notes)) for row in table.rows]
    notes[0] += table.notes
    columns.append(pd.Series([escape.spreadsheet(" ".join(row)) for row in notes], name="Notes"))
    return str(pd.concat(columns, axis=1).to_csv(index=False, lineterminator="\n"))


def to_html(table: Table) -> str:
    sides = [' class="text"' if text else "" for text in table.is_text]
    lines = [f"<table>\n<caption>{html.escape(table.caption)}</caption>\n<thead>"]
    if groups := groups_of(table):
        titles = (f'<th colspan="{width}" class="group">{html.escape(title)}</th>' for title, width in groups)
        lines.append(f"<tr>{''.join(titles)}</tr>")
    names = (f"<th{side}>{html.escape(name)}</th>" for side, (_, name) in zip(sides, table.headings, strict=True))
    lines.append(f"<tr>{''.join(names)}</tr>\n</thead>")
    for block in styled(table, lambda cell: html.escape(plain_text(cell)), "<b>%s</b>", "<u>%s</u>", "<sup>%s</sup>"):
        rows = ("".join(f"<td{side}>{cell}</td>" for side, cell in zip(sides, row, strict=True)) for row in block)
        lines += ["<tbody>", *(f"<tr>{row}</tr>" for row in rows), "</tbody>"]
    lines.append("</table>")
    lines += [f'<p class="note">{html.escape(note)}</p>' for note in table.notes]
    lines += [f'<p class="note"><sup>{mark}</sup> {html.escape(note)}</p>' for note, mark in table.marks.items()]
    return "\n".join(lines)


def to_text(table: Table) -> str:
    blocks = styled(table, plain_text, "*%s", "%s", " (%s)")
    names = [name for _, name in table.headings]
    widths = [max(map(len, column)) for column in zip(names, *itertools.chain.from_iterable(blocks), strict=True)]
    sides = [str.ljust if text else str.rjust for text in table.is_text]

    def line(row: Sequence[str]) -> str:
        return "  ".join(side(cell, width) for side, cell, width in zip(sides, row, widths, strict=True)).rstrip()

    remaining = iter(widths)
    spans = [(title, sum(itertools.islice(remaining, count)) + 2 * (count - 1)) for title, count in groups_of(table)]
    lines = ["  ".join(title.center(span) for title, span in spans).rstrip()] if spans else []
    lines.append(line(names))
    for block in blocks:
        lines += ["-" * (sum(widths) + 2 * (len(widths) - 1)), *map(line, block)]
    return "\n".join([*lines, *table.notes, *(f"({mark}) {note}" for note, mark in table.marks.items())])
