"""`complete`: the way into every method."""

import dataclasses
import warnings
from typing import Any, Literal

import numpy as np

from tjlc.errors import TjlcWarning
from tjlc.methods.base import Method, Problem, resolve
from tjlc.methods.inputs import observed_entries, warn_of_empty_slices
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.pool import Pool, available_cores
from tjlc.methods.loop import Callback, Result, new_history, solve
from tjlc.methods.parameters import Count, Whole, convert

Precision = Literal["single", "double"]


def complete(
    data: Any,
    mask: Any = None,
    method: str | Method = "tjlc",
    *,
    max_iter: int | None = None,
    tol: float | None = None,
    precision: Precision = "single",
    normalize: bool = True,
    threads: int | None = None,
    seed: int = 0,
    callback: Callback | None = None,
    **params: Any,
) -> Result:
    """Fill in the missing entries of a real array of order 2 or more.

    Args:
        data: The array. Entries off the mask are never read.
        mask: True where observed; of the data's shape, or 2-D for all bands. Without it, NaN is missing.
        method: A method's name, or a `Method`.
        max_iter: The iteration limit.
        tol: The stopping tolerance; 0 runs exactly `max_iter` iterations.
        precision: "single" is the tuned path; "double" is float64 with exact decompositions.
        normalize: Map the observed values to 0..1, where the parameters apply, and the result back.
        threads: By default, the cores that this process may use.
        seed: For the methods that draw random numbers.
        callback: Called after each iteration with its number, `change` and `residual`.
        **params: The method's parameters. Those not given are chosen from the shape.

    Returns:
        A `Result` whose `tensor` is float64, in the data's units, with the observed entries unchanged.
    """
    values, known = observed_entries(data, mask)
    method = resolve(method, known.shape, max_iter=max_iter, tol=tol, **params)
    dtype = np.float64 if convert("precision", precision, Precision) == "double" else np.float32
    threads = available_cores() if threads is None else convert("threads", threads, Count)
    seed = convert("seed", seed, Whole)
    warn_of_empty_slices(known)

    low, high = values.min(), values.max()
    if known.all() or low == high:  # nothing to fill, or nothing simpler to fill it with
        result = Result(np.full(known.shape, low), True, new_history(), method)
    else:
        offset, scale = (low, high - low) if normalize else (0.0, 1.0)
        observed: np.ndarray = np.zeros(known.shape, dtype)
        observed[known] = (values - offset) / scale
        with Pool(threads) as pool:
            result = solve(method, Problem(observed, known, seed), Kernel(dtype, pool), callback)
        result = dataclasses.replace(result, tensor=result.tensor.astype(np.float64) * scale + offset)
    result.tensor[known] = values
    if method.tol and not result.converged:
        warnings.warn(
            f"{method.label} reached its iteration limit of {method.max_iter} before it converged. "
            "Raise max_iter to go on.",
            TjlcWarning,
            stacklevel=2,
        )
    return result
