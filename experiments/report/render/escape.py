"""Users' text stays text: one function for each format."""

import re
import unicodedata
from functools import lru_cache

from tjlc.experiments.report import names

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},
    **{character: f"$\\{name.title() if character.isupper() else name}$" for character, name in _GREEK.items()},
    "ϑ": r"$\vartheta$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "†": r"$\dagger$",
    "≤": r"$\leq$",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "“": "{``}",
    "”": "{''}",
    "‘": "{`}",
    "’": "{'}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
}
_GREEK_LETTER = re.compile(f"[{''.join(_GREEK)}ϑ]")
CITATION = re.compile(r"[~ ]*\\[a-z]*cite[a-z]*\*?(\[[^]]*\])*\{[^}]*\}")
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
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
    return rf"\ensuremath{{{_LATEX[letter[0]].strip('$')}}}"


def _latex(text: str) -> str:
    """ASCII that plain pdflatex sets as this text. A character that it has no glyph for appears as its code point."""

    def character(symbol: str) -> str:
        if symbol in _LATEX or symbol.isascii():
            return _LATEX.get(symbol, symbol)
        base, *accents = list(unicodedata.normalize("NFD", symbol))
        if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
            return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
        return f"(U+{ord(symbol):04X})"

    return re.sub(r"-(?=-)", "-{}", "".join(map(character, unicodedata.normalize("NFC", _one_line(text)))))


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
