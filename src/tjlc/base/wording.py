"""Advice names an option as the user would type it: as a Python argument, or as a command-line flag."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_as_flags = ContextVar("as_flags", default=False)


@contextmanager
def as_flags() -> Iterator[None]:
    """Within this block, `option` spells options as command-line flags."""
    token = _as_flags.set(True)
    try:
        yield
    finally:
        _as_flags.reset(token)


def option(name: str, value: str | None = None, in_python: str | None = None) -> str:
    """Spell an option, as `--missing-value=0` or `missing_value=0`. `in_python` is the value if Python's differs."""
    if _as_flags.get():
        return f"--{name.replace('_', '-')}" + ("" if value is None else f"={value}")
    return name if value is None else f"{name}={in_python or value}"
