"""A name that the user has given in LaTeX. It travels through titles and notes as text that holds both its forms."""

import re
import uuid

_MARK = f"\ue000{uuid.uuid4().hex}"  # No record can hold this, so none can pass its text off as LaTeX.
_BOTH_FORMS = re.compile(f"{_MARK}<(.*?){_MARK}=(.*?){_MARK}>", re.DOTALL)


def typeset(name: str, latex: str) -> str:
    """Return a text that stands for `latex` wherever LaTeX can be set, and for `name` elsewhere."""
    return f"{_MARK}<{name}{_MARK}={latex}{_MARK}>"


def pieces(text: str) -> list[tuple[str, str | None]]:
    """Cut a text at its typeset names. Each piece comes with its LaTeX, or with None if it is ordinary text."""
    first, *rest = _BOTH_FORMS.split(text)
    found: list[tuple[str, str | None]] = [(first, None)]
    for name, latex, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        found += [(name, latex), (after, None)]
    return found


def plain(text: str) -> str:
    """Return a text without the LaTeX of its names."""
    return _BOTH_FORMS.sub(r"\1", text)
