"""Refuse a solve that would not fit in memory. Otherwise BLAS would abort or the system kill it, with no message."""

import math
import tracemalloc
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tjlc.base.arrays import describe
from tjlc.base.errors import TjlcError
from tjlc.base.memory import Room, in_bytes, rooms
from tjlc.base.wording import option
from tjlc.methods import Method
from tjlc.methods.core.shapes import Axes
from tjlc.methods.core.solver import Options, fill
from tjlc.methods.core.tiles import tile_shape

CODE = 64 * 2**20
"""The bytes that the compiled solvers take once they are loaded."""
RESERVED, RESERVED_EACH_THREAD = 192 * 2**20, 140 * 2**20
"""Addresses that BLAS, the compiler and each further thread claim, mostly without touching them."""
USUAL_COPIES, MOST_COPIES = 24, 150
"""How many arrays of the data's size a solve holds: for TJLC on three axes, and at the most."""
TRIAL_ENTRIES = (40_000, 160_000)
TILE_SIDES = (1024, 512, 256, 128, 64, 32)
BYTES_AROUND_TILES = 24
"""The bytes per entry of the whole tensor for the scaled data, the blend, the float64 result and a copy to write."""
MARGIN = 1.25
"""This factor allows for what the allocator keeps, and for what compiled code allocates untraced."""


def check_memory(known: np.ndarray, method: Method, options: Options) -> None:
    """Raise TjlcError, with the memory that the solve needs, if any limit leaves less."""
    limits = list(rooms())  # before a trial takes its share of what is reserved
    axes, entry = Axes(known.shape, options.roles), 8 if options.precision == "double" else 4

    def arrays_for(tile: int | None, copies: float) -> float:
        around_the_tiles = 0 if tile is None else BYTES_AROUND_TILES * known.size
        return copies * entry * math.prod(tile_shape(axes, tile)) + around_the_tiles

    if _tightest(limits, arrays_for(options.tile, MOST_COPIES), options) is None:
        return
    # With no room even for a trial, or where the trial would be as large as the solve, the usual figure has to do.
    can_try = known.size > TRIAL_ENTRIES[-1] and _tightest(limits, 8 * MOST_COPIES * TRIAL_ENTRIES[0], options) is None
    measured = _measured(known, method, options) / (entry * known.size) if can_try else 0
    copies = min(measured or USUAL_COPIES, MOST_COPIES)
    arrays = arrays_for(options.tile, copies)
    if room := _tightest(limits, arrays, options):
        fitting = [side for side in TILE_SIDES if _tightest(limits, 1.1 * arrays_for(side, copies), options) is None]
        smaller = f"add {option('tile', str(fitting[0]))}" if fitting else "complete a crop of the data"
        cures = ["Ask for more memory", smaller]
        if options.precision == "double":
            cures.append(f"use {option('precision', 'single', repr('single'))}")
        if room.addresses and options.threads > 1:
            cures.append(f"use {option('threads', '1')}")
        raise TjlcError(
            f"{method.label} needs about {in_bytes(_needed(arrays, room, options))} of memory for the shape "
            f"{describe(known.shape)}, and there is {in_bytes(room.size)} {room.called}. {', or '.join(cures)}."
        )


def _needed(arrays: float, room: Room, options: Options) -> float:
    """Return the bytes that a solve with `arrays` bytes of arrays needs under this limit."""
    reserved = RESERVED + RESERVED_EACH_THREAD * (options.threads if options.threads > 1 else 0)
    return arrays + CODE + (reserved if room.addresses else 0)


def _tightest(limits: list[Room], arrays: float, options: Options) -> Room | None:
    """Return the smallest limit that these arrays would exceed, or None if they fit under all."""
    short = (room for room in limits if room.size < _needed(arrays, room, options))
    return min(short, key=lambda room: room.size, default=None)


def _measured(known: np.ndarray, method: Method, options: Options) -> float:
    """Extrapolate the bytes of the solve's arrays from two small trial solves. Return 0 if that cannot be done."""
    brief, quiet = replace(method, max_iter=2), replace(options, threads=1, callback=None, tile=None)
    small, large = (_shrunk(known.shape, entries) for entries in TRIAL_ENTRIES)
    if tracemalloc.is_tracing() or small == large:
        return 0

    def solve(shape: tuple[int, ...]) -> None:
        rng = np.random.default_rng(0)
        seen = rng.random(shape) < np.clip(known.mean(), 0.05, 0.95)
        fill(rng.random(np.count_nonzero(seen)), seen, brief, quiet)

    def peak(shape: tuple[int, ...]) -> int:
        tracemalloc.start()
        try:
            solve(shape)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # A method may fit only the real shape, and a user's may fail on anything.
    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        solve(small)  # loads the code
        at_small, at_large = peak(small), peak(large)
        each = max(0, at_large - at_small) / (math.prod(large) - math.prod(small))
        return MARGIN * (at_large + each * (known.size - math.prod(large)))
    return 0


def _shrunk(shape: tuple[int, ...], entries: int) -> tuple[int, ...]:
    """Shorten the longest sides until the shape has at most `entries` entries."""
    sides = list(shape)
    while math.prod(sides) > entries:
        longest = sides.index(max(sides))
        sides[longest] = sides[longest] * 3 // 4
    return tuple(sides)
