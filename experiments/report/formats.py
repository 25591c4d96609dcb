"""A table as LaTeX, Markdown, CSV, HTML, or text for a terminal."""

import html
import itertools
from collections.abc import Callable, Sequence

import pandas as pd

from tjlc.experiments.report import escape
from tjlc.experiments.report.table import ABSENT, Cell, Row, Table

_ROWS_A_PAGE = 44
_PROSE = 45
"""A column with longer text than this is set as paragraphs."""


def _groups(table: Table) -> list[tuple[str, int]]:
    """Each group's title and width; nothing if no column is in a group."""
    titles = [title for title, _ in table.headings]
    return [(title, len(list(run))) for title, run in itertools.groupby(titles)] if any(titles) else []


def _is_text(table: Table) -> list[bool]:
    cells = table.cells
    return [
        not any(cell.numeric for cell in column) and any(cell.text not in (ABSENT, "n/a") for cell in column)
        for column in (cells.iloc[:, n] for n in range(cells.shape[1]))
    ]


def _plain(cell: Cell) -> str:
    return f"{cell.text} ± {cell.spread}" if cell.spread else cell.text


def _styled(table: Table, text: Callable[[Cell], str], bold: str, underline: str, mark: str) -> list[list[list[str]]]:
    """Each block's rows as markup. A first cell that repeats the one above is left blank."""
    marks = table.marks

    def markup(cell: Cell) -> str:
        body = ("%s", bold, underline)[cell.rank] % text(cell)
        return body + (mark % ",".join(sorted(marks[note] for note in cell.notes)) if cell.notes else "")

    def repeats(block: Sequence[Row], n: int) -> bool:
        return n > 0 and block[n][0] == block[n - 1][0]

    return [
        [["" if repeats(block, n) else markup(row[0]), *map(markup, row[1:])] for n, row in enumerate(block)]
        for block in table.blocks
    ]


def _pages(table: Table) -> list[Table]:
    """A float cannot break across pages, so a long table becomes several, parted between blocks where possible."""
    pages: list[list[Sequence[Row]]] = [[]]
    for block in table.blocks:
        for start in range(0, len(block), _ROWS_A_PAGE):
            part = block[start : start + _ROWS_A_PAGE]
            if sum(map(len, pages[-1])) + len(part) > _ROWS_A_PAGE:
                pages.append([])
            pages[-1].append(part)
    return [Table(table.name, table.caption, table.headings, page, table.notes) for page in pages]


def _latex_text(cell: Cell) -> str:
    if not cell.numeric:
        return escape.latex(cell.text)
    digits = cell.text.replace("-", "$-$").replace("+", "$+$").replace("inf", r"$\infty$")
    return rf"{digits}\,$\pm$\,{cell.spread}" if cell.spread else digits


def _latex_float(table: Table, first: bool) -> list[str]:
    widths = [max(len(cell.text) for cell in column) for column in table.cells.to_numpy().T]
    columns = "".join(
        r"p{0.3\linewidth}" if width > _PROSE else "l" if text else "r"
        for text, width in zip(_is_text(table), widths, strict=True)
    )
    head, start = [], 1
    if groups := _groups(table):
        titles = (rf"\multicolumn{{{width}}}{{c}}{{{escape.latex(title)}}}" for title, width in groups)
        head += [" & ".join(titles) + r" \\", ""]
        for title, width in groups:
            head[-1] += rf"\cmidrule(lr){{{start}-{start + width - 1}}}" * bool(title)
            start += width
    head.append(" & ".join(escape.latex(name) for _, name in table.headings) + r" \\")
    body, ragged = [], [r"\rightskip0pt plus 6em\relax " * (width > _PROSE) for width in widths]
    for block in _styled(table, _latex_text, r"\textbf{%s}", r"\underline{%s}", r"\textsuperscript{%s}"):
        rows = (" & ".join(map(str.__add__, ragged, row)) + r" \\" for row in block)
        body += [r"\midrule", *rows]
    notes = [escape.latex(note) for note in table.notes]
    notes += [rf"\textsuperscript{{{mark}}}\,{escape.latex(note)}" for note, mark in table.marks.items()]
    caption = escape.latex(table.caption)
    return [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{caption}}}\label{{tab:{table.name}}}"
        if first
        else rf"\addtocounter{{table}}{{-1}}\caption[]{{{caption} (continued)}}",
        r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\sbox0{{\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *head,
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
        r"\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0",
        *([r"\par\smallskip\raggedright\scriptsize", *(note + r"\par" for note in notes)] if notes else []),
        r"\end{table}",
    ]


def to_latex(table: Table) -> str:
    lines = ["% Needs booktabs. With graphicx loaded, a table wider than the line is scaled to fit."]
    for n, page in enumerate(_pages(table)):
        lines += _latex_float(page, first=n == 0)
    return "\n".join(lines) + "\n"


def _flat_headings(table: Table) -> list[str]:
    return [f"{group} {name}".strip() for group, name in table.headings]


def to_markdown(table: Table) -> str:
    blocks = _styled(table, lambda cell: escape.markdown(_plain(cell)), "**%s**", "<ins>%s</ins>", "<sup>%s</sup>")
    rows = [
        list(map(escape.markdown, _flat_headings(table))),
        [":--" if text else "--:" for text in _is_text(table)],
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
    """Numbers stay bare, with any deviation in a column of its own. The first row's notes hold the table's too."""

    def value(cell: Cell) -> str:
        if cell.numeric:
            return cell.text.lstrip("+")
        return "" if cell.text == ABSENT else escape.spreadsheet(cell.text)

    cells = table.cells.to_numpy()
    columns = []
    for heading, column in zip(map(escape.spreadsheet, _flat_headings(table)), cells.T, strict=True):
        columns.append(pd.Series(map(value, column), name=heading))
        if any(cell.spread for cell in column):
            columns.append(pd.Series([cell.spread for cell in column], name=f"{heading} SD"))
    notes = [list(dict.fromkeys(note for cell in row for note in cell.notes)) for row in cells]
    notes[0] += table.notes
    columns.append(pd.Series([escape.spreadsheet(" ".join(row)) for row in notes], name="Notes"))
    return str(pd.concat(columns, axis=1).to_csv(index=False, lineterminator="\n"))


def to_html(table: Table) -> str:
    sides = [' class="text"' * text for text in _is_text(table)]
    lines = [f"<table>\n<caption>{html.escape(table.caption)}</caption>\n<thead>"]
    if groups := _groups(table):
        titles = (f'<th colspan="{width}" class="group">{html.escape(title)}</th>' for title, width in groups)
        lines.append(f"<tr>{''.join(titles)}</tr>")
    names = (f"<th{side}>{html.escape(name)}</th>" for side, (_, name) in zip(sides, table.headings, strict=True))
    lines.append(f"<tr>{''.join(names)}</tr>\n</thead>")
    for block in _styled(table, lambda cell: html.escape(_plain(cell)), "<b>%s</b>", "<u>%s</u>", "<sup>%s</sup>"):
        rows = ("".join(f"<td{side}>{cell}</td>" for side, cell in zip(sides, row, strict=True)) for row in block)
        lines += ["<tbody>", *(f"<tr>{row}</tr>" for row in rows), "</tbody>"]
    lines.append("</table>")
    lines += [f'<p class="note">{html.escape(note)}</p>' for note in table.notes]
    lines += [f'<p class="note"><sup>{mark}</sup> {html.escape(note)}</p>' for note, mark in table.marks.items()]
    return "\n".join(lines)


def to_text(table: Table) -> str:
    blocks = _styled(table, _plain, "*%s", "%s", " (%s)")
    names = [name for _, name in table.headings]
    widths = [max(map(len, column)) for column in zip(names, *itertools.chain.from_iterable(blocks), strict=True)]
    sides = [str.ljust if text else str.rjust for text in _is_text(table)]

    def line(row: Sequence[str]) -> str:
        return "  ".join(side(cell, width) for side, cell, width in zip(sides, row, widths, strict=True)).rstrip()

    remaining = iter(widths)
    spans = [(title, sum(itertools.islice(remaining, count)) + 2 * (count - 1)) for title, count in _groups(table)]
    lines = ["  ".join(title.center(span) for title, span in spans).rstrip()] if spans else []
    lines.append(line(names))
    for block in blocks:
        lines += ["-" * (sum(widths) + 2 * (len(widths) - 1)), *map(line, block)]
    return "\n".join([*lines, *table.notes, *(f"({mark}) {note}" for note, mark in table.marks.items())])


FILE_FORMATS = {"tex": to_latex, "md": to_markdown, "csv": to_csv}
