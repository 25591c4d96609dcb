"""A table as LaTeX that fits its line without being scaled.

Its width is estimated from its text. A table is set in \\footnotesize, or in \\scriptsize if that makes it fit. One
that is still too wide has its groups of columns dealt out over panels, one below another.
"""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from tjlc.experiments.report import names
from tjlc.experiments.report.render import escape
from tjlc.experiments.report.render.markup import groups_of, styled
from tjlc.experiments.report.table import Cell, Row, Table

COLUMN, PAGE = 228.0, 465.0
"""In points: the narrowest column and line of the usual two-column classes, which are those of `article`."""

_FLOAT_HEIGHT, _HEAD_HEIGHT, _RULE_HEIGHT = 500, 40, 5  # in points; the first is what the caption leaves
_NARROWEST_NOTES = 110
"""The notes are as wide as their table, but at least this many points."""
_PROSE = 45
"""A column with more characters than this is set as paragraphs."""


@dataclass(frozen=True)
class _Size:
    command: str
    scale: float
    padding: float
    leading: float


_SIZES = (_Size(r"\footnotesize", 1.07, 4, 9.5), _Size(r"\scriptsize", 1.0, 2.5, 8))


@lru_cache(maxsize=10_000)
def _text_width(text: str) -> float:
    """In points, in Computer Modern at 7 pt. Times is narrower."""
    narrow, broad = " .,:;[]()'filtjr/", "%±†–+=-mw"
    text = "".join(piece if own is None else _as_printed(own) for piece, own in names.pieces(text))
    return sum(2.7 if c in narrow else 6.3 if c.isupper() or c in broad else 4.1 for c in text)


def _as_printed(latex: str) -> str:
    """Guess how some LaTeX looks. A citation is a number in brackets, and any other command is one letter."""
    return re.sub(r"[${}^_]", "", re.sub(r"\\[A-Za-z]+", "x", escape.CITATION.sub(" [00]", latex)))


def _cell_width(cell: Cell) -> float:
    width = _text_width(cell.text) + (_text_width(cell.spread) + 9 if cell.spread else 0)
    width += 7 * cell.numeric * f"{cell.text}{cell.spread}".count("e")  # An exponent is set as a power of 10.
    return width * (1.15 if cell.rank == 1 else 1) + 5.5 * len(cell.notes) + cell.significant


def _widths(table: Table, size: _Size, most: float) -> list[float]:
    """Each column's width with its padding. A column of text is wrapped at `most`."""
    widths = []
    for (_, name), column, is_text in zip(table.headings, table.columns, table.is_text, strict=True):
        width = size.scale * max(_text_width(name), *map(_cell_width, column))
        widths.append((min(width, most) if is_text else width) + 2 * size.padding)
    start = 0
    for title, count in groups_of(table):  # LaTeX gives a title's excess to the last column under it
        start += count
        widths[start - 1] += max(
            size.scale * _text_width(title) + 2 * size.padding - sum(widths[start - count : start]), 0
        )
    return widths


def _columns_of(table: Table, kept: Sequence[int]) -> Table:
    blocks = [[[row[n] for n in kept] for row in block] for block in table.blocks]
    return replace(table, headings=[table.headings[n] for n in kept], blocks=blocks)


@dataclass(frozen=True)
class _Layout:
    size: _Size
    most: float
    panels: list[list[int]]


def _layout(table: Table, line: float) -> _Layout:
    every = list(range(len(table.headings)))
    has_prose = any(len(names.plain(cell.text)) > _PROSE for row in table.rows for cell in row)
    limits = [share * line / 20 for share in range(17, 5, -1)] if has_prose else [math.inf]
    for size, most in itertools.product(_SIZES, limits):
        if sum(_widths(table, size, most)) <= line:
            return _Layout(size, most, [every])
    size = _SIZES[-1]
    stub = len(list(itertools.takewhile(bool, table.is_text)))
    # Text is wrapped only as far as the widest column beside it demands.
    for most in (most, *(share * line for share in (0.5, 0.4, 0.3, 0.22, 0.15, 0.1))):  # noqa: B020
        widths = _widths(table, size, most)
        if sum(widths[:stub]) + max(widths[stub:], default=0) <= line:
            break
    room = line - sum(widths[:stub])
    groups = [list(run) for _, run in itertools.groupby(every[stub:], key=lambda n: table.headings[n][0] or n)]
    parts = [part for group in groups for part in _packed([[n] for n in group], widths, room)]
    return _Layout(size, most, [every[:stub] + panel for panel in _packed(parts, widths, room)] or [every])


def _packed(parts: list[list[int]], widths: list[float], room: float) -> list[list[int]]:
    """Join runs of columns into as few panels as fit in `room`, of about equal width."""

    def pack(limit: float) -> list[list[int]]:
        panels: list[list[int]] = []
        for part in parts:
            if panels and sum(widths[n] for n in panels[-1] + part) <= limit:
                panels[-1] = panels[-1] + part
            else:
                panels.append(part)
        return panels

    fewest = len(pack(room))
    return next(pack(share * room / 20) for share in range(1, 21) if len(pack(share * room / 20)) <= fewest)


def _floats(table: Table, layout: _Layout, line: float) -> list[tuple[Table, list[list[int]]]]:
    """A float cannot break across pages, so a long table becomes several: each some rows, in some of the panels."""
    widest = max(sum(_widths(_columns_of(table, panel), layout.size, layout.most)) for panel in layout.panels)
    width = max(0.85 * widest, min(_NARROWEST_NOTES, line))
    notes = sum(_SIZES[-1].leading * math.ceil(_text_width(note) / width) for note in (*table.notes, *table.marks))
    room = max(_FLOAT_HEIGHT - notes, _FLOAT_HEIGHT / 3)

    def height(blocks: Sequence[Sequence[Row]]) -> float:
        lines = sum(_lines_of(row, layout) for block in blocks for row in block)
        return _HEAD_HEIGHT + _RULE_HEIGHT * len(blocks) + layout.size.leading * lines

    pages: list[list[Sequence[Row]]] = [[]]
    for block in table.blocks:  # a block is parted only if it fills more than a page
        parts: list[list[Row]] = [[]]
        for row in block:
            if parts[-1] and height([[*parts[-1], row]]) > room:
                parts.append([])
            parts[-1].append(row)
        for part in parts:
            if pages[-1] and height([*pages[-1], part]) > room:
                pages.append([])
            pages[-1].append(part)
    floats = []
    for page in pages:
        together = max(int(room // height(page)), 1)
        for start in range(0, len(layout.panels), together):
            floats.append((replace(table, blocks=page), layout.panels[start : start + together]))
    return floats


def _lines_of(row: Row, layout: _Layout) -> int:
    """At most: a ragged paragraph leaves a part of each line empty."""
    longest = max((layout.size.scale * _text_width(cell.text) for cell in row if not cell.numeric), default=0)
    return math.ceil(1.2 * longest / layout.most) if longest > layout.most else 1


def _cell_text(cell: Cell) -> str:
    if not cell.numeric:
        return escape.latex(cell.text)
    return r"\,$\pm$\,".join(map(_number, filter(None, (cell.text, cell.spread))))


def _number(text: str) -> str:
    digits, _, power = text.partition("e")
    digits = digits.replace("-", "$-$").replace("+", "$+$").replace("inf", r"$\infty$")
    return rf"{digits}$\times$10\textsuperscript{{{_number(str(int(power)))}}}" if power else digits


def _tabular(table: Table, kept: Sequence[int], size: _Size, most: float) -> list[str]:
    """The columns `kept`, with the footnote marks of the whole table."""
    natural, fitted = _widths(table, size, math.inf), _widths(table, size, most)
    wrapped = [fitted[n] < natural[n] and table.is_text[n] for n in kept]
    plain = ["l" if table.is_text[n] else "r" for n in kept]
    kinds = [f"p{{{most:.0f}pt}}" if wraps else kind for wraps, kind in zip(wrapped, plain, strict=True)]
    lines = [rf"\begin{{tabular}}{{{''.join(kinds)}}}", r"\toprule"]
    if groups := groups_of(_columns_of(table, kept)):
        lines.append(" & ".join(rf"\multicolumn{{{n}}}{{c}}{{{escape.latex(title)}}}" for title, n in groups) + r" \\")
        ends = itertools.accumulate(count for _, count in groups)
        rules = [
            rf"\cmidrule(lr){{{end - n + 1}-{end}}}" for (title, n), end in zip(groups, ends, strict=True) if title
        ]
        lines.append("".join(rules))
    lines.append(" & ".join(escape.latex(table.headings[n][1]) for n in kept) + r" \\")
    for block in styled(table, _cell_text, r"\textbf{%s}", r"\underline{%s}", r"\textsuperscript{%s}", r"$\dagger$"):
        lines.append(r"\midrule")
        for row in block:
            row = [
                re.sub(r"\\textsuperscript\{\$\\dagger\$\}$", r"\\rlap{\g<0>}", cell) for cell in row
            ]  # digits align
            cells = [_paragraph(row[n]) if wraps else row[n] for n, wraps in zip(kept, wrapped, strict=True)]
            lines.append(" & ".join(cells) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _paragraph(text: str) -> str:
    """Ragged right, and free to break within a long name."""
    return r"\rightskip0pt plus 1fil\relax " + re.sub(r"\\cite\{[^}]*\}|(\\_|/)", _with_break, text)


def _with_break(found: re.Match[str]) -> str:
    return found[0] + r"\allowbreak{}" if found[1] else found[0]


def _notes(table: Table) -> list[str]:
    marked = [rf"\textsuperscript{{{mark}}}\,{escape.latex(note)}" for note, mark in table.marks.items()]
    return [*map(escape.latex, table.notes), *marked]


def panel_count(table: Table, line: float) -> int:
    return len(_layout(table, line).panels)


def to_latex(table: Table, *, wide: bool | None = None, line: float | None = None, label: str | None = None) -> str:
    """Whole floats. `wide` asks for `table*`; by default that is taken where one column is too narrow."""
    if wide is None:
        wide = sum(_widths(table, _SIZES[-1], math.inf)) > COLUMN
    line = line or (PAGE if wide else COLUMN)
    layout = _layout(table, line)
    environment, caption = "table*" if wide else "table", table.latex_caption or escape.latex(table.caption)
    lines = ["% Needs booktabs."]
    for number, (page, panels) in enumerate(_floats(table, layout, line)):
        lines += [rf"\begin{{{environment}}}[htbp]", r"\centering"]
        if number == 0:
            lines.append(rf"\caption{{{caption}}}\label{{{label or f'tab:{table.name}'}}}")
        else:
            lines.append(rf"\addtocounter{{table}}{{-1}}\caption[]{{{caption} (continued)}}")
        lines.append(rf"\smallskip{layout.size.command}\setlength{{\tabcolsep}}{{{layout.size.padding:g}pt}}")
        lines.append(r"\setbox0\vbox{")
        for panel in panels:
            lines += [r"\hbox{%", *_tabular(page, panel, layout.size, layout.most), r"\unskip}\smallskip"]
        least = f"{min(_NARROWEST_NOTES, line):g}pt"
        lines.append(rf"}}\edef\noteswidth{{\ifdim\wd0<{least} {least}\else\the\wd0\fi}}\leavevmode\box0\par")
        if notes := _notes(page):
            start = r"\begin{minipage}{\noteswidth}\raggedright\scriptsize"
            lines += [start, *(note + r"\par" for note in notes), r"\end{minipage}"]
        lines.append(rf"\end{{{environment}}}")
    return "\n".join(lines) + "\n"


def to_bare_latex(table: Table) -> str:
    """The tabular alone, in one piece. Its notes follow as comments, for the caption."""
    lines = _tabular(table, range(len(table.headings)), _SIZES[0], math.inf)
    return "\n".join([*lines, *(f"% {note}" for note in _notes(table))]) + "\n"
