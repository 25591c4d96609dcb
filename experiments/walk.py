"""The coordinate search that adapts a method's setting to 99% missing. It is the same for every method."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

Params = dict[str, Any]

WORTH_A_STEP = 0.1
"""The search keeps a change that gains more than this many dB."""
WORTH_A_PRESET = 0.5
"""The search's result becomes a preset if it gains more than this many dB in all."""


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
