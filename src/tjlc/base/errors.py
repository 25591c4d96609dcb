"""The one error and the one warning that tjlc addresses to its users."""

import difflib
from collections.abc import Iterable


class TjlcError(ValueError):
    """Something that the user can mend. The message names the cause and the cure.

    Examples:
        >>> tjlc.random_mask((4, 4), 95)
        Traceback (most recent call last):
        tjlc.base.errors.TjlcError: missing_rate must be at least 0 and below 1, not 95. For 95%, give 0.95.
    """


class TjlcWarning(UserWarning):
    """The result stands, but it needs care.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore", category=tjlc.TjlcWarning):
        ...     result = tjlc.complete([[1, 2], [3, np.nan]], max_iter=1)
        >>> result.converged
        False
    """


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """Return a question that suggests the nearest known word, to follow a sentence. It is empty if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
