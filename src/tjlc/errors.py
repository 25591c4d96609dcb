"""The one error and the one warning that tjlc addresses to its users."""


class TjlcError(ValueError):
    """Something the user can mend. The message names the cause and the cure."""


class TjlcWarning(UserWarning):
    """The result stands, but needs care."""
