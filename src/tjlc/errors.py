"""The one error and the one warning that tjlc addresses to its users."""

import difflib
from collections.abc import Iterable


class TjlcError(ValueError):
    """Something the user can mend. The message names the cause and the cure."""


class TjlcWarning(UserWarning):
    """The result stands, but needs care."""


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """A question to follow a sentence about an unknown word, or nothing if no known word is near it."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
