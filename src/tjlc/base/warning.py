"""Tell the user of a result that stands but needs care."""

import warnings

from tjlc.base.errors import TjlcWarning


def warn(message: str) -> None:
    warnings.warn(message, TjlcWarning, stacklevel=3)
