"""How much memory this process may still take, under every limit that applies to it."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The files of a control group's limit and use, and the statistic of the cache that it can drop.
_VERSION_1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
_VERSION_2 = ("memory.max", "memory.current", "inactive_file")


@dataclass(frozen=True)
class Room:
    """The bytes that are left under one limit. `called` describes the limit in a message, after an amount."""

    size: int
    called: str
    addresses: bool = False
    """Whether the limit also counts memory that is reserved and never touched."""


def in_bytes(size: float) -> str:
    """Spell an amount of memory in MiB or GiB."""
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{max(size, 0) / 2**20:,.0f} MiB"


def free_memory() -> Room:
    """Return what is left under the tightest limit."""
    return min(rooms(), key=lambda room: room.size)


def rooms() -> Iterator[Room]:
    """Yield what is left under each limit: of the computer, its control groups, a Slurm job, and `ulimit`."""
    process = psutil.Process()
    used = process.memory_info()
    yield Room(psutil.virtual_memory().available, "free on this computer")
    for size in _left_in_control_groups():
        yield Room(size, "left under the limit of this container or job")
    if granted := _granted_by_slurm():
        yield Room(granted - used.rss, "left of this Slurm job's --mem")
    if psutil.LINUX:
        for flag, limit, taken in (("-v", psutil.RLIMIT_AS, used.vms), ("-d", psutil.RLIMIT_DATA, used.data)):
            if (size := process.rlimit(limit)[0]) != psutil.RLIM_INFINITY:
                yield Room(size - taken, f"left under `ulimit {flag}`", addresses=True)


def _left_in_control_groups() -> Iterator[int]:
    """Yield the bytes left in this process's control group and in each above it. A container's own is its root."""
    try:
        lines = OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, (limit, usage, cache) = (GROUPS / "memory", _VERSION_1) if controllers else (GROUPS, _VERSION_2)
        own = Path(name.lstrip("/"))
        for folder in (root / group for group in (own, *own.parents)):
            try:
                left = int((folder / limit).read_text()) - int((folder / usage).read_text())
            except (OSError, ValueError):  # no such group here, or its limit is "max"
                continue
            with suppress(OSError, KeyError):
                left += int(dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))[cache])
            yield left


def _granted_by_slurm() -> int:
    """Return the Slurm job's memory on this node in bytes, or 0 if it has no limit."""

    def number(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    cores = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    return (number("MEM_PER_NODE") or number("MEM_PER_CPU") * cores) * 2**20
