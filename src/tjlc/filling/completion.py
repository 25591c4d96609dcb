"""`tjlc.complete`."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tjlc.base.arrays import warn_of_rounding
from tjlc.base.errors import TjlcError
from tjlc.conf import Kind
from tjlc.filling.adapters.arrays import is_sparse
from tjlc.filling.adapters.xarray_objects import is_dataset
from tjlc.filling.datasets import complete_variables
from tjlc.filling.lazy import complete_lazily
from tjlc.filling.missing_entries import KEEP_MEANING, find_gaps
from tjlc.filling.objects import mask_for, unwrap
from tjlc.filling.plan import Completion
from tjlc.filling.request import Request
from tjlc.methods import Method, Result
from tjlc.methods.core.loop import Callback
from tjlc.methods.core.solver import Precision


def complete(
    data: Any,
    mask: Any = None,
    method: str | Method | Callable[..., Any] | None = None,
    *,
    kind: Kind | None = None,
    missing_value: float | Sequence[float] | None = None,
    valid_value: float | Sequence[float] | None = None,
    keep_missing: Any = None,
    roles: Sequence[str] | None = None,
    angles: Any = None,
    bounds: Any = None,
    validate: bool = False,
    tune: bool = False,
    tile: int | None = None,
    lazy: bool | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    precision: Precision = "single",
    approximate: bool | None = None,
    normalize: bool = True,
    threads: int | None = None,
    seed: int = 0,
    callback: Callback | None = None,
    **params: Any,
) -> Result:
    """Fill in the missing entries of a real array, table or series.

    Args:
        data: A NumPy or Dask array, a pandas, polars or Arrow table or series, an xarray DataArray or Dataset, a netCDF
            or HDF5 variable, or a list of arrays. Its dates and coordinates are used. Its values in the gaps are never
            read.
        mask: An array that is true where observed. It has the data's shape, or only some of its axes. Without it, the
            NaN entries are the gaps.
        method: A method's name, a `Method`, or a function `fill(observed, mask)` that returns the filled array.
            By default, scattered gaps in data of one unit get "tjlc", and other data gets "auto". Giving any of
            TJLC's parameters chooses TJLC. `Result.method` is the method that was used.
        kind: The kind of data, which chooses the method's presets as `dataset.kind` does in a study: "mri", "msi",
            "video", "rgb", "traffic", "lowrank", or "other" for no presets. By default it follows from the shape, if
            that is plainly a volume, scene, clip or picture. `Result.notes` then says so.
        missing_value: One or more values that mark gaps, such as -9999.
        valid_value: One or more values that are true readings, although they look like such markers.
        keep_missing: The gaps that are to stay NaN. Give a mask that is true there, or "never-observed" for the places
            that are missing at every time or in every band.
        roles: What each axis is: "space", "time", "channel" or "sample". By default this follows from the axes' names,
            or else from the shape.
        angles: The names of the variables that are directions in degrees, or True for all. For other units, give the
            size of a whole turn, as in `{"phase": 6.2832}`. A turn of 0 overrules a name that suggests an angle.
        bounds: The least and the greatest possible value, as `(0, 100)`, `(0, None)` or `{"humidity": (0, 100)}`.
            They overrule the bounds that a name suggests.
        validate: Whether to estimate the error first, on observed entries that are held back. `Result.validation` then
            holds that estimate.
        tune: Whether to try a few settings of the method on held-back entries, and use the best. The parameters that
            you give stay fixed.
        tile: The largest side of the overlapping tiles in which to solve, which saves memory. The callback is then
            called once per tile.
        lazy: Whether to return Dask arrays, whose tiles are filled when they are computed. The data is read once at the
            call, to survey it. `Result.converged` is then False, because nothing is solved yet.
        max_iter: The iteration limit.
        tol: The stopping tolerance. With 0, the method runs exactly `max_iter` iterations.
        precision: "single" computes in float32. "double" computes in float64, with a full SVD of every slice.
        approximate: False decomposes every slice in full in float32 too. By default, the solve of a large tensor takes
            short cuts wherever a check of their error allows it.
        normalize: Whether to map the observed values to 0..1 for the solve, and the result back. The methods' default
            parameters are made for that scale.
        threads: The number of threads, on which the result does not depend. By default it is the number of cores that
            this process may use.
        seed: The seed for random starts, and for the choice of held-back entries.
        callback: A function that is called after each iteration with a `tjlc.methods.Progress`.
        **params: The method's parameters. Those that you do not give come from its presets or its defaults. To set one
            that has the name of an argument above, give a `functools.partial` of your function, or a `Method` object.

    Returns:
        A `Result`. Its `tensor` is the filled data in float64 and in the data's units, with the observed entries
        unchanged. Its `filled` is the same data in the type of `data`, with its labels. For a Dataset of several
        variables, `tensor` and `std` are dicts with the variables' names as keys.

    Examples:
        >>> table = np.outer(np.arange(1.0, 9), np.arange(1.0, 9))
        >>> table[2, 3] = np.nan
        >>> round(float(tjlc.complete(table).tensor[2, 3]))
        12
    """
    given = {key: value for key, value in (("max_iter", max_iter), ("tol", tol)) if value is not None} | params
    settings: dict[str, Any] = {"precision": precision, "threads": threads, "seed": seed, "normalize": normalize}
    settings |= {"tile": tile, "approximate": approximate, "kind": kind, "valid_value": valid_value}
    request = Request(method, given, roles, angles, bounds, **settings)
    if lazy and (validate or tune or callback):
        raise TjlcError(
            "validate, tune and callback need a solve at once. Use them on a part of the data, without lazy."
        )

    def one(data: Any, mask: Any, keep_missing: Any, request: Request) -> Result:
        if lazy:
            return complete_lazily(data, mask, missing_value, keep_missing, request)
        return _complete(data, mask, missing_value, keep_missing, request, validate, tune, callback)

    if is_dataset(data):
        return complete_variables(data, mask, keep_missing, request, one)
    return one(data, mask, keep_missing, request)


def _complete(
    data: Any,
    mask: Any,
    missing_value: Any,
    keep_missing: Any,
    request: Request,
    validate: bool,
    tune: bool,
    callback: Callback | None,
) -> Result:
    if is_sparse(data) and mask is None and missing_value is None:
        raise TjlcError(
            "the data is a sparse matrix, whose absent entries may be gaps or zeros. If they are gaps, add "
            "missing_value=0; if they are zeros, give data.toarray()."
        )
    source = request.with_roles(unwrap(data))
    if keep_missing is not None and not isinstance(keep_missing, str):
        keep_missing = mask_for(source, keep_missing, "keep_missing", KEEP_MEANING)
    observed = None if mask is None else mask_for(source, mask)
    gaps = find_gaps(source.array, observed, missing_value, request.valid_value, keep_missing, source.axes)
    if source.array.dtype.kind in "iu" and source.array.dtype.itemsize == 8:
        warn_of_rounding(np.ma.getdata(source.array)[gaps.known], "The data")
    result = Completion.of(gaps, request, source.axes, source.quantities).run(validate, tune, callback)
    return dataclasses.replace(result, filled=source.rewrap(result.tensor), notes=(*source.notes, *result.notes))
