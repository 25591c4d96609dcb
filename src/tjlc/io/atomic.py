"""Write a file so that a reader sees all of it or none of it."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` if the block succeeds and is removed if it fails.

    The temporary file is hidden, lies beside `path` and keeps its suffixes. Missing folders are made.
    """
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}{''.join(target.suffixes[-2:])}")
    try:
        yield temporary
        publish(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def publish(finished: Path, target: Path) -> None:
    """Flush a finished file, or a folder of files, to the disk, then give it its name in one step."""
    for file in finished.iterdir() if finished.is_dir() else [finished]:
        with file.open("r+b") as stream:  # Windows flushes only a handle that may write
            os.fsync(stream.fileno())
    os.replace(finished, target)
