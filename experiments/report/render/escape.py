"""Users' text stays text: one function for each format."""

import re
import unicodedata
from functools import lru_cache

from pylatexenc.latexencode import RULE_DICT, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from tjlc.experiments.report import names

_GREEK_LETTER = re.compile("[Α-ϑ]")
CITATION = re.compile(r"[~ ]*\\[a-z]*cite[a-z]*\*?(\[[^]]*\])*\{[^}]*\}")
_NEEDS_A_PACKAGE = re.compile("[«»ÐÞðþĄąĐđĘęĮįŉŊŋŲų]|[^\x00-ſΑ-ϑ–—‘’“”†…−≤≥]")
"""pylatexenc gives most of these characters a command that plain pdflatex does not know."""
# pylatexenc leaves these as they are, although they change the `\\` of a table's row or are set as another glyph.
_OVERLOOKED = {ord(sign): f"{{{sign}}}" for sign in "[]*`"} | {ord("|"): r"\textbar", ord('"'): r"\texttt{\char34}"}


def _code_point(character: str) -> str:
    return f"(U+{ord(character):04X})"


_ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[UnicodeToLatexConversionRule(RULE_DICT, _OVERLOOKED), "defaults"],
    replacement_latex_protection="braces-after-macro",
    unknown_char_policy=_code_point,
    unknown_char_warning=False,
)


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", names.plain(text))


@lru_cache(maxsize=10_000)
def latex(text: str) -> str:
    """Escape a text, except for any name in it that the user has given in LaTeX."""
    return "".join(
        _latex(piece) if own is None else _GREEK_LETTER.sub(_greek, own) for piece, own in names.pieces(text)
    )


def _greek(letter: re.Match[str]) -> str:
    """pdflatex cannot read a Greek letter, which a user may type in text or in a formula."""
    return _latex(letter[0])


def _latex(text: str) -> str:
    """Return ASCII that plain pdflatex sets as this text. A character that it cannot set appears as its code point."""
    text = _NEEDS_A_PACKAGE.sub(lambda found: _code_point(found[0]), unicodedata.normalize("NFC", _one_line(text)))
    return re.sub(r"-(?=-)", "-{}", _ENCODER.unicode_to_latex(text))


@lru_cache(maxsize=10_000)
def markdown(text: str) -> str:
    text = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", _one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def spreadsheet(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from taking the text for a formula."""
    text = _one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def matplotlib(text: str) -> str:
    """Escape a text. A name in LaTeX keeps its formulas and loses its citations, or else it has its plain form."""
    pieces = names.pieces(text)
    return "".join((own and _drawn(own)) or _one_line(piece).replace("$", r"\$") for piece, own in pieces)


def is_drawn_whole(latex: str) -> bool:
    """Return whether a figure shows all of a name that is given in LaTeX."""
    return not CITATION.search(latex) and bool(_drawn(latex))


def _drawn(latex: str) -> str:
    """Return what matplotlib can draw of some LaTeX, which is nothing if it has a command outside a formula."""
    from matplotlib.mathtext import MathTextParser

    parts = re.split(r"((?<!\\)\$[^$]+\$)", _one_line(CITATION.sub("", latex)))
    parts[::2] = [re.sub(r"\\([%&_#])", r"\1", part).replace("~", " ") for part in parts[::2]]
    if re.search(r"[\\{}$]", "".join(parts[::2])):
        return ""
    try:
        MathTextParser("path").parse(text := "".join(parts))
    except ValueError:
        return ""
    return text
