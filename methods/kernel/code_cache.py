"""Give Numba's cache a folder for each version of the source, and a lock.

Numba dates a function's code by that function's file alone, although the code holds everything that it calls. And two
processes that save at once may take the same file name.
"""

import hashlib
import inspect
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

from tjlc.base.locks import locked

NOTICE = "tjlc: compiling the solver, which takes about a minute. Later solves do not wait for this."
_LOCK_SECONDS = 30


def keep_on_disk(dispatcher: Any) -> None:
    """Turn on the cache of a compiled function, if a folder can be written."""
    if (folder := _cache_folder(Path(inspect.getfile(dispatcher.py_func)).parent)) is None:
        return
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    dispatcher.enable_caching()
    settings.CACHE_DIR, save = usual, dispatcher._cache.save_overload

    def save_alone(*arguments: Any) -> None:
        with suppress(OSError), locked(folder / "lock", timeout=_LOCK_SECONDS):  # A save that fails only costs time.
            if not any(folder.glob("*/*.nbi")):
                print(NOTICE, file=sys.stderr, flush=True)
            save(*arguments)

    dispatcher._cache.save_overload = save_alone


@cache
def _cache_folder(sources: Path) -> Path | None:
    """Return the first folder that can be written for this version of the kernel, of `sources` and of Numba."""
    files = [path for folder in (Path(__file__).parent, sources) for path in sorted(folder.glob("*.py"))]
    version = hashlib.sha256(numba.__version__.encode() + b"".join(path.read_bytes() for path in files))
    chosen = [Path(name)] if (name := os.environ.get("NUMBA_CACHE_DIR")) else []
    for root in (*chosen, sources / "__pycache__", user_cache_path("tjlc")):
        with suppress(OSError):
            (folder := root.absolute() / f"tjlc-{version.hexdigest()[:12]}").mkdir(parents=True, exist_ok=True)
            (folder / "lock").touch()
            return folder
    return None
