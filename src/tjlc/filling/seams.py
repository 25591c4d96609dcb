"""Fill the gaps at the seam of an axis that wraps round, from both of its sides."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from tjlc.methods import Method, Result
from tjlc.methods.core.resolving import is_ours
from tjlc.methods.core.solver import Options, fill


def fill_round(
    values: np.ndarray, known: np.ndarray, method: Method, options: Options, circles: Sequence[int]
) -> Result:
    """Do what `fill` does. Then solve a strip across each seam that has gaps, and blend it in.

    This is only for the methods that fill holes from their neighbours. Low rank gains nothing from a narrow strip.
    """
    result = fill(values, known, method, options)
    if "holes" not in method.copes_with or not is_ours(method):
        return result
    for axis in circles:
        reach = max(known.shape[axis] // 8, 4)
        offsets = np.arange(-reach, reach)
        strip = (slice(None),) * axis + (offsets,)
        if 4 * reach > known.shape[axis] or known.take([-1, 0], axis).all() or not known[strip].any():
            continue
        seen, before = np.ascontiguousarray(known[strip]), result.tensor[strip]
        kept = None if options.kept is None else options.kept[strip]
        across = fill(before[seen], seen, method, dataclasses.replace(options, callback=None, kept=kept))
        weights = np.clip(1.5 - 2 * np.abs(offsets + 0.5) / reach, 0, 1).reshape(-1, *[1] * (known.ndim - axis - 1))
        result.tensor[strip] += weights * (across.tensor - before)
        if result.std is not None and across.std is not None:
            result.std[strip] += weights * (across.std - result.std[strip])
        result = dataclasses.replace(result, seconds=result.seconds + across.seconds)
    return result
