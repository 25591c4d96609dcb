"""Note which files, libraries and built-in methods a piece of code really uses, through Python's audit events."""

import importlib.util
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from tjlc.base.user_code import libraries
from tjlc.base.user_code.sources import Stamp, hash_file, stamp_of

METHOD_EVENT = "tjlc.method"
"""The audit event that is raised with the name of each built-in method whose code a solve uses."""

_WRITING = os.O_CREAT | os.O_TRUNC | os.O_APPEND
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/etc/", "/bin/", "/usr/bin/", "/usr/lib/", "/usr/share/")
_NUMBA_CACHE_SUFFIXES = (".nbi", ".nbc")
_CLOCK_TICK_NS = 20_000_000  # A file's time may lag behind the clock by this much.


@dataclass
class Usage:
    """What the code in a `watching` block has used."""

    read: dict[Path, Stamp] = field(default_factory=dict)
    """Each of the user's files that it read, as the file was at that moment."""
    by_relative_path: set[Path] = field(default_factory=set)
    """Those of the files that it would look for elsewhere if the working folder were another."""
    written: set[Path] = field(default_factory=set)
    modules: set[str] = field(default_factory=set)
    methods: set[str] = field(default_factory=set)
    first_program_started: int | None = None
    """When it first started another program, in nanoseconds."""

    def note(self, name: Any, *, even_if_installed: bool = False) -> None:
        """Count a file as read, if it exists and is the user's."""
        with suppress(OSError, TypeError, ValueError):  # The name need not be a path at all.
            text = os.fsdecode(name)
            path = Path(os.path.abspath(importlib.util.source_from_cache(text) if text.endswith(".pyc") else text))
            if path not in self.read and (even_if_installed or _may_be_the_users(path)) and path.is_file():
                self.read[path] = stamp_of(path)
                if not os.path.isabs(text):
                    self.by_relative_path.add(path)

    def inputs(self) -> dict[Path, str]:
        """Return the hash of each file that was read and is not the code's own output.

        A file that somebody else has changed since it was read gets an empty hash, which no file ever has.
        """
        hashes = {}
        for path, stamp in sorted(self.read.items()):
            with suppress(OSError):  # It was a temporary file.
                now = stamp_of(path)
                is_programs_output = self.first_program_started is not None and now[1] >= self.first_program_started
                if path not in self.written and not is_programs_output:
                    hashes[path] = hash_file(path) if now == stamp else ""
        return hashes

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take note of an audit event."""
        if event == "open" and not isinstance(arguments[0], int) and arguments[2] & _WRITING:
            self.written.add(Path(os.path.abspath(os.fsdecode(arguments[0]))))
        elif event == "os.rename":
            self.written.add(Path(os.path.abspath(os.fsdecode(arguments[1]))))
        elif event in ("open", "ctypes.dlopen"):
            self.note(arguments[0])
        elif event in ("subprocess.Popen", "os.system"):
            self.first_program_started = self.first_program_started or time.time_ns() - _CLOCK_TICK_NS
            for word in _words(arguments[1 if event == "subprocess.Popen" else 0]):
                self.note(word)
        elif event == METHOD_EVENT:
            self.methods.add(arguments[0])


def _words(command: Any) -> Iterator[str]:
    """Yield whatever in a command may name a file, such as the script that it runs."""
    for part in map(os.fsdecode, command if isinstance(command, list | tuple) else [command]):
        yield from {part, *part.split()}


@cache
def _ignored_folders() -> tuple[str, ...]:
    specs = (importlib.util.find_spec(name) for name in ("tjlc", "tjlc.conf", "tjlc.methods", "tjlc.experiments"))
    return (*_SYSTEM_FOLDERS, *(os.path.dirname(str(spec.origin)) + os.sep for spec in specs if spec))


def _may_be_the_users(path: Path) -> bool:
    """The running script is left out, because it changes for other reasons. A traceback or a warning may read it."""
    is_script = str(path) == libraries.file_of(sys.modules.get("__main__"))
    is_ignored = str(path).startswith(_ignored_folders()) or path.suffix in _NUMBA_CACHE_SUFFIXES
    return not (is_script or is_ignored or libraries.is_installed(str(path)))


_watchers: list[Usage] = []
_EVENTS = {"open", "os.rename", "ctypes.dlopen", "subprocess.Popen", "os.system", METHOD_EVENT}
_is_watched: ContextVar[bool] = ContextVar("is_watched", default=True)


@contextmanager
def unwatched() -> Iterator[None]:
    """Let this thread look at files on tjlc's own behalf."""
    token = _is_watched.set(False)
    try:
        yield
    finally:
        _is_watched.reset(token)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if _watchers and event in _EVENTS and _is_watched.get():
        with unwatched():
            for usage in _watchers:
                usage.hear(event, arguments)


@cache
def _install_hook() -> None:
    """Python cannot remove an audit hook, so one serves for the life of the process."""
    _ignored_folders()
    sys.addaudithook(_hook)


@contextmanager
def watching(so_far: Usage | None = None) -> Iterator[Usage]:
    """Yield a `Usage` that is complete when the block ends. It may go on from an earlier one."""
    _install_hook()
    usage, before = so_far or Usage(), dict(sys.modules)
    _watchers.append(usage)
    try:
        yield usage
    finally:
        _watchers.pop()
        imported = {name: module for name, module in list(sys.modules.items()) if before.get(name) is not module}
        usage.modules |= imported.keys()
        for module in filter(libraries.is_own, imported.values()):  # A compiled extension is not opened by Python.
            usage.note(libraries.file_of(module))


def sources_among(files: Iterable[Path]) -> list[Path]:
    """Return the Python files."""
    return [path for path in files if path.suffix == ".py"]
