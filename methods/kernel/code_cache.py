"""Keep compiled code on disk, with the safeguards that Numba's own cache lacks.

Numba dates a function's code by that function's file alone, although the code holds everything that it calls. It also
writes its index before the code, reuses file names and takes no lock. So each version of the source gets a folder of
its own here, named after its hash, and a lock is held while code is saved.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

from tjlc.base.locks import locked

NOTICE = "tjlc: compiling the solver, which takes about a minute. Later solves do not wait for this."

_LOCK_SECONDS = 30
_QUIET_SECONDS = 600  # Processes that compile within this time of each other give the notice only once between them.
# A cache that fails only costs time.
_CACHE_ERRORS = (OSError, EOFError, pickle.UnpicklingError)


def keep_on_disk(dispatcher: Any) -> None:
    """Give a Numba dispatcher a guarded cache.

    Numba has no public way to replace a cache. If its private attribute is ever renamed, each process compiles anew.
    """
    if not hasattr(getattr(dispatcher, "_cache", None), "load_overload"):
        return
    no_cache = dispatcher._cache
    folder = _cache_folder(Path(inspect.getfile(dispatcher.py_func)).parent)
    if folder is None or not _enable_caching(dispatcher, folder):
        dispatcher._cache, folder = no_cache, None
    dispatcher._cache = _GuardedCache(dispatcher._cache, folder)


@cache
def _cache_folder(sources: Path) -> Path | None:
    """The first folder that can be written for this version of the kernel, of `sources` and of Numba."""
    files = [path for folder in (Path(__file__).parent, sources) for path in sorted(folder.glob("*.py"))]
    version = hashlib.sha256(numba.__version__.encode() + b"".join(path.read_bytes() for path in files))
    chosen = [Path(name)] if (name := os.environ.get("NUMBA_CACHE_DIR")) else []
    for root in (*chosen, sources / "__pycache__", user_cache_path("tjlc")):
        folder = root.absolute() / f"tjlc-{version.hexdigest()[:12]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _enable_caching(dispatcher: Any, folder: Path) -> bool:
    """Turn on Numba's cache, and return whether it lies in `folder`. The setting is put back for other code."""
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # Numba found no folder that it can write.
        return False
    finally:
        settings.CACHE_DIR = usual
    return Path(dispatcher.stats.cache_path).is_relative_to(folder)


class _GuardedCache:
    """Wraps Numba's cache of one function. It locks each save, and treats a failed read or write as a cache miss."""

    def __init__(self, inner: Any, folder: Path | None) -> None:
        self._inner, self._folder = inner, folder

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(*_CACHE_ERRORS):
            if (code := self._inner.load_overload(*arguments)) is not None:
                return code
        _notice.give(self._folder)
        return None

    def save_overload(self, *arguments: Any) -> None:
        if self._folder is not None:
            with suppress(*_CACHE_ERRORS), locked(self._folder / "lock", timeout=_LOCK_SECONDS):
                self._inner.save_overload(*arguments)


class _Notice:
    """Tells the user once that code is being compiled, even if several workers start to compile together."""

    def __init__(self) -> None:
        self._given = False

    def give(self, folder: Path | None) -> None:
        if not self._given and not (folder and self._given_elsewhere(folder)):
            print(NOTICE, file=sys.stderr, flush=True)
        self._given = True

    @staticmethod
    def _given_elsewhere(folder: Path) -> bool:
        marker = folder / "announced"
        with suppress(*_CACHE_ERRORS), locked(folder / "lock", timeout=_LOCK_SECONDS):
            if marker.exists() and time.time() - marker.stat().st_mtime < _QUIET_SECONDS:
                return True
            marker.touch()
        return False


_notice = _Notice()
