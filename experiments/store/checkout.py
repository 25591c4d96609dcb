"""The commit of the checkout that this code runs from."""

import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def checkout_commit() -> str | None:
    """Return the short commit hash, with `-dirty` after edits, or None outside a checkout.

    Git is asked once in each process, because in a fresh clone it reads the files to find edits.
    """
    checkout = Path(__file__).resolve().parents[2]
    if not (checkout / ".git").exists():
        return None
    with suppress(OSError, subprocess.SubprocessError):
        git = ["git", "--no-optional-locks", "-C", str(checkout)]
        head, edits = (
            subprocess.run([*git, *words], capture_output=True, text=True, check=True, timeout=30).stdout.strip()
            for words in (["rev-parse", "--short=12", "HEAD"], ["status", "--porcelain", "--untracked-files=no"])
        )
        return f"{head}-dirty" if edits else head
    return None
