"""Lock a file through the operating system, so that the lock ends with its process however that ends."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from tjlc.base.errors import TjlcWarning

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(path: Path, timeout: float = -1) -> Iterator[None]:
    """Hold the lock, or raise `filelock.Timeout`. On a file system that has no locks, warn and go on without one.

    There, filelock would use a marker file by default. That outlives a killed job, and would then block every other.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path, timeout, fallback_to_soft=False))
        except Timeout:
            raise
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            message = f"the file system of {path.parent} has no locks, so use that folder for one command at a time."
            warnings.warn(message, TjlcWarning, stacklevel=1)
        yield
