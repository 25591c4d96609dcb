"""Write a file so that a reader sees all of it or none of it."""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0)  # seconds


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


@contextmanager
def scratch_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """Yield a new folder in `parent` for files that will be moved out of it, and remove it afterwards.

    It has the usual permissions. A folder from `tempfile` is private, and on Windows a file that is made in a private
    folder stays private wherever it is moved.
    """
    folder = parent / f"{prefix}{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def publish(finished: Path, target: Path) -> None:
    """Flush a finished file, or a folder of files, to the disk, then give it its name in one step."""
    for file in finished.iterdir() if finished.is_dir() else [finished]:
        with file.open("r+b") as stream:  # Windows flushes only a handle that may write
            os.fsync(stream.fileno())
    replace(finished, target)


def replace(source: Path, target: Path) -> None:
    """Do `os.replace`. Windows refuses that while a reader or a virus scanner has a file open, so there it retries."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


def write_bytes(path: Path, content: bytes) -> None:
    """Write bytes atomically."""
    with atomic_write(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write text atomically as UTF-8, with its line ends unchanged."""
    write_bytes(path, text.encode())
