"""What came of a run, in a form that can travel between processes."""

import errno
from dataclasses import dataclass

from tjlc.base.errors import TjlcError
from tjlc.base.user_code.loading import user_traceback
from tjlc.experiments.store.records import Record


@dataclass(frozen=True)
class Failure:
    """Why a run left no record."""

    title: str
    reason: str
    traceback: str = ""
    """The traceback through the user's code, if the error arose there."""
    disk_is_full: bool = False

    @classmethod
    def of(cls, title: str, error: BaseException) -> "Failure":
        """Describe an exception that the run of this title raised."""
        reason = str(error) if isinstance(error, TjlcError) else f"{type(error).__name__}: {error}"
        full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        return cls(title, reason, user_traceback(error), full)


@dataclass(frozen=True)
class Outcome:
    """A record or a failure. It has neither if another process was at work on the run."""

    record: Record | None = None
    failure: Failure | None = None
    solved: bool = True
    """False if another process had finished the run."""
    warnings: tuple[str, ...] = ()
    """The warnings that the user has not yet seen."""
