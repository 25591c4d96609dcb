"""Limits on input that would otherwise take very long to refuse, or would exhaust the stack."""

import itertools
import re

from tjlc.base.errors import TjlcError

MOST_RUNS = 100_000
DEEPEST = 32


def check_run_count(count: float, what: str) -> None:
    """Refuse a sweep that is too large to plan."""
    if count > MOST_RUNS:
        raise TjlcError(f"{what} makes {count:,.0f} runs, and the limit for one command is {MOST_RUNS:,}. Split it up.")


def check_depth(depth: int, what: str) -> None:
    """Refuse lists or mappings that lie too deep inside each other."""
    if depth > DEEPEST:
        raise TjlcError(f"{what} is nested more than {DEEPEST} levels deep, which is the limit. Flatten it.")


def check_nesting(text: str, what: str) -> None:
    """Refuse JSON or an override whose brackets lie too deep inside each other. Those in double quotes do not count."""
    brackets = re.findall(r"[][{}()]", re.sub(r'"(?:[^"\\]|\\.)*+"', "", text))
    check_depth(max(itertools.accumulate(1 if mark in "[{(" else -1 for mark in brackets), default=0), what)
