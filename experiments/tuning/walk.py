"""The coordinate search that adapts a method's setting to 99% missing. It is the same for every method."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

Params = dict[str, Any]

WORTH_A_STEP = 0.1
"""The search keeps a change that gains more than this many dB."""
WORTH_A_PRESET = 0.5
"""The search's result becomes a preset if it gains more than this many dB in all."""
FIXED_SCHEDULES: dict[str, Params] = {
    "halrtc": {"beta": 1e-4, "rho": 1.1},
    "tnn": {"beta": 1e-2, "rho": 1.1},
    "tnn_dct": {"beta": 1e-2, "rho": 1.1},
    "lrtctv": {"beta": 1e-3, "rho": 1.05, "max_iter": 301, "tol": 1e-6},
    "ftnn": {"beta": 1.0, "rho": 1.0, "max_iter": 100, "tol": 1e-2},
    "wstnn": {"tau": 100.0, "rho": 1.1},
    "tctv": {"beta": 1e-4, "rho": 1.1},
}
"""The schedules from which the convex methods' stored trials started. On video, WSTNN's `tau` was 500."""


def without_schedule(method: str, winner: Params) -> Params:
    """Return the part of a winner that becomes a preset. A convex method's schedule is left to its defaults."""
    left_out = ("beta", "tau", "rho", "init") if method in FIXED_SCHEDULES else ()
    return {key: value for key, value in winner.items() if key not in left_out}


def walk(
    psnr: Callable[[Params], float],
    start: Params,
    defaults: Params,
    factors: Mapping[str, float],
    switches: Sequence[Params],
) -> Params:
    """Return the setting at which no further step gains.

    Each parameter in `factors` is multiplied by its factor, or else divided by it, for as long as that gains. Then each
    of the `switches` is tried once. `psnr` is asked for a setting several times, so it should remember its answers.
    """
    best = start

    def take(change: Params) -> bool:
        nonlocal best
        before = psnr(best)
        if gains := psnr(best | change) - before > WORTH_A_STEP:
            best = best | change
        return gains

    for name, factor in factors.items():
        first = best
        for step in (factor, 1 / factor):
            while take({name: float(f"{(defaults | best)[name] * step:.2g}")}):
                pass
            if best != first:
                break
    for change in switches:
        take(change)
    return best


def changes(setting: Params, start: Params) -> Params:
    """Return the parameters in which a setting differs from the one that the search started with."""
    return {name: value for name, value in setting.items() if start.get(name) != value}
