"""Fill a Dask array tile by tile, on whichever scheduler the user has.

Each block gets a margin from its neighbours and is solved as one tile. The margins are then handed back and blended in,
so that no seam shows. Both steps use Dask's `overlap`.
"""

import dataclasses
import math
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from tjlc.base.arrays import as_markers, equals, placed_mask
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.base.warning import warn
from tjlc.filling.adapters.common import Unwrapped
from tjlc.filling.choice import Choice, Survey, count_by_slice, thinning
from tjlc.filling.footprint import TILE_SIDES
from tjlc.filling.missing_entries import KEEP_MEANING, NEVER_OBSERVED, refuse_markers
from tjlc.filling.objects import unwrap, unwrap_lazily
from tjlc.filling.plan import warn_unless_converged
from tjlc.filling.request import Request
from tjlc.filling.variables import Variables
from tjlc.methods import Method, Result
from tjlc.methods.core.problem import new_history
from tjlc.methods.core.shapes import Axes, channel_mode, other_axes
from tjlc.methods.core.solver import Options, fill
from tjlc.methods.core.tiles import tile_shape, weighted
from tjlc.methods.core.units import MOST_ENTRIES

_COARSE_ENTRIES = 100_000
_USUAL_ENTRIES = 2_200_000  # Unless the user chooses a side, a tile has at most this many entries.


def complete_lazily(data: Any, mask: Any, missing_value: Any, keep_missing: Any, request: Request) -> Result:
    """Return a result whose `tensor`, `std` and `filled` are yet to be computed."""
    da = require("dask.array", "dask", "lazy=True")
    source = request.with_roles(unwrap_lazily(data))
    if source.array.ndim < 2 or not source.array.size > 0:
        raise TjlcError(
            f"the data has shape {source.array.shape}. lazy=True needs two or more axes of known length, none empty."
        )
    meta = np.empty((0,) * source.array.ndim)
    x = source.array.map_blocks(_with_nan, as_markers(missing_value), dtype=np.float64, meta=meta)
    if mask is not None:
        x = da.where(_lazy_mask(source, mask, "the mask", None), x, np.nan)
    kept = _kept(source, x, keep_missing)
    survey = _survey(x, kept, source.quantities.axis)
    known, dtype = ~np.isnan(survey.sample), np.result_type(source.array.dtype, np.float32)
    refuse_markers(survey.sample.astype(dtype), known, source.axes, missing_value, request.valid_value)
    request = dataclasses.replace(request, threads=request.threads or 1)
    choice = Choice.of(survey, request, source.axes, source.quantities)
    method, options, layout, variables = choice.method, choice.options, choice.layout, choice.variables
    kept, keeps_any = kept | choice.unobserved, keep_missing is not None or choice.unobserved.any()
    axes = Axes(x.shape, options.roles)
    fitting = (side for side in TILE_SIDES if math.prod(tile_shape(axes, side)) <= _USUAL_ENTRIES)
    side = options.tile or next(fitting, TILE_SIDES[-1])
    orders = [layout.orders.get(axis, np.arange(length)) for axis, length in enumerate(axes)]
    # The units are those of the variables themselves, and not of an angle's sine or a class's indicator.
    units = choice.units.of_part(tuple(orders)) if "units" in method.copes_with and variables.plane_count == 1 else None
    apart = [channel_mode(axes), variables.quantities.axis, *choice.units.axes]
    coarse, steps = _coarse_fill(survey, apart)

    grid = _Grid.of(axes, side, layout.circles)
    options = dataclasses.replace(options, roles=axes.roles, tile=None, extremes=variables.extremes, whole_units=units)
    ordered = layout.apply(x).rechunk(grid.chunks)
    blocks = grid.with_margins(ordered)
    kept_blocks = grid.with_margins(layout.apply(kept).rechunk(grid.chunks)) if keeps_any else None
    planes = variables.plane_count + method.gives_std
    solved = da.map_blocks(
        _fill_tile,
        blocks,
        kept_blocks,
        _Tiles(grid, method, options, variables, layout.positions, coarse, tuple(map(np.floor_divide, orders, steps))),
        chunks=(planes, *blocks.chunks),
        new_axis=0,
        meta=np.empty((0,) * (len(axes) + 1)),
    )
    blended = grid.blend(solved)
    whole = da.map_blocks(_finish, blended, ordered[None], variables, drop_axis=0, meta=ordered._meta)
    tensor, *std = map(layout.undo, [whole, *([blended[-1]] if method.gives_std else [])])
    if keeps_any:
        tensor, *std = (da.where(kept, np.nan, plane) for plane in (tensor, *std))
    notes = (*choice.notes, f"Tiles to solve when it is computed: {math.prod(ordered.numblocks):,}.")
    return Result(tensor, False, new_history(), method, notes, std=next(iter(std), None), filled=source.rewrap(tensor))


def _with_nan(block: np.ndarray, markers: list[float]) -> np.ndarray:
    """Return a block in float64, with NaN where it is masked or holds a marker."""
    stored, gaps = np.ma.getdata(block), np.ma.getmaskarray(block)
    for marker in markers:
        gaps = gaps | equals(stored, marker)
    return np.where(gaps, np.nan, stored.astype(np.float64))


def _lazy_mask(source: Unwrapped, mask: Any, called: str, meaning: str | None) -> Any:
    """Return a mask that broadcasts to the data. A lazy one that is laid out like the data is not computed."""
    own = unwrap_lazily(mask, "mask")
    pairs = zip(own.axes, source.axes, strict=False)
    alike = all(a.name == b.name and np.array_equal(np.asarray(a.labels), np.asarray(b.labels)) for a, b in pairs)
    if own.array.shape == source.array.shape and alike:
        return own.array.map_blocks(
            lambda block: np.ma.filled(block, 0) > 0, meta=np.empty((0,) * own.array.ndim, bool)
        )
    given = unwrap(mask, "mask")
    values = np.nan_to_num(np.ma.filled(given.array, 0))
    return placed_mask(values, source.array.shape, called, source.axes, given.axes, meaning)


def _kept(source: Unwrapped, x: Any, keep: Any) -> Any:
    """Return the lazy mask of the gaps that stay empty."""
    if keep is None:
        return np.zeros_like(x, bool)
    if not isinstance(keep, str):
        return np.isnan(x) & _lazy_mask(source, keep, "keep_missing", KEEP_MEANING)
    along = tuple(number for number, axis in enumerate(source.axes) if axis.role == "time")
    if keep != NEVER_OBSERVED or not along:
        raise TjlcError(f"with lazy=True, keep_missing is a mask, or {NEVER_OBSERVED!r} if `roles` has a time axis.")
    return np.isnan(x) & np.isnan(x).all(axis=along, keepdims=True).compute()


def _survey(x: Any, kept: Any, variable_axis: int | None) -> Survey:
    """Read the data once. The sample thins out the longest axes, and is given each variable's extreme values."""
    da = require("dask.array", "dask", "lazy=True")
    others = other_axes(x.ndim, [variable_axis])
    ends = [da.reduction(x, end, end, axis=others, dtype=np.float64) for end in (_least, _greatest)]
    steps = _steps(x.shape, MOST_ENTRIES, [variable_axis])
    samples = [each[thinning(steps)].map_blocks(np.copy) for each in (x, kept)]
    counts = count_by_slice(~np.isnan(x)), count_by_slice(np.isnan(x) & ~kept)
    (least, greatest), (sample, kept), counts = da.compute(ends, samples, counts)
    if np.isnan(least).all():
        raise TjlcError("no entry is observed. NaN means missing, and in a mask True or 1 means observed.")
    if np.isinf([least, greatest]).any():
        raise TjlcError("some observed entries are infinite. Set them to NaN, or mask them, to have them filled.")
    parts = [sample] if variable_axis is None else np.moveaxis(sample, variable_axis, 0)
    for part, low, high in zip(parts, np.atleast_1d(least), np.atleast_1d(greatest), strict=True):
        part.flat[[np.fmin(part, np.inf).argmin(), np.fmax(part, -np.inf).argmax()]] = low, high
    return Survey(sample, kept, steps, *counts)


def _steps(shape: tuple[int, ...], entries: int, whole: Container[int | None]) -> tuple[int, ...]:
    """Return the steps that thin a tensor out to this many entries. The axes in `whole` are thinned last."""
    steps = np.ones(len(shape), int)
    while (sides := np.ceil(shape / steps)).prod() > entries:
        steps[np.argmax([min(side, 1.5) if axis in whole else side for axis, side in enumerate(sides)])] += 1
    return tuple(steps.tolist())


def _coarse_fill(survey: Survey, apart: Container[int | None]) -> tuple[np.ndarray, np.ndarray]:
    """Return a small copy of the data with the nearest value in each gap, and its steps along the whole tensor.

    No value is taken from another slice along the axes `apart`, which hold different variables, if that can be avoided.
    """
    steps = _steps(survey.sample.shape, _COARSE_ENTRIES, apart)
    coarse, total = survey.sample[thinning(steps)], np.multiply(steps, survey.steps)
    spacing = [step * (1e6 if axis in apart else 1) for axis, step in enumerate(total)]
    return coarse[tuple(ndimage.distance_transform_edt(np.isnan(coarse), spacing, False, True))], total


# Dask reads the signature of a reduction, and an older NumPy has none for `reduce`.
def _least(block: np.ndarray, **how: Any) -> Any:
    return np.fmin.reduce(block, initial=np.nan, **how)


def _greatest(block: np.ndarray, **how: Any) -> Any:
    return np.fmax.reduce(block, initial=np.nan, **how)


@dataclass(frozen=True)
class _Grid:
    """How the tensor is cut: for each axis, the blocks' lengths and the margin that each takes on either side."""

    chunks: tuple[tuple[int, ...], ...]
    margins: tuple[int, ...]
    circles: tuple[int, ...]

    @classmethod
    def of(cls, axes: Axes, side: int, circles: tuple[int, ...]) -> "_Grid":
        margin, chunks, margins = max(side // 12, 2), [], []
        for axis, length in enumerate(axes):
            is_cut = axis != channel_mode(axes) and (length > side or (axis in circles and length >= 4 * margin))
            count = math.ceil(length / (side - 2 * margin)) if is_cut else 1
            chunks.append(tuple(np.diff(np.linspace(0, length, count + 1).round().astype(int)).tolist()))
            margins.append(margin * is_cut)
        return cls(tuple(chunks), tuple(margins), circles)

    def has_neighbours(self, block: tuple[int, ...], axis: int) -> tuple[bool, bool]:
        """Return whether a block has a margin before it along an axis, and whether it has one after it."""
        if not self.margins[axis] or axis in self.circles:
            return (self.margins[axis] > 0,) * 2
        return block[axis] > 0, block[axis] < len(self.chunks[axis]) - 1

    def with_margins(self, array: Any, times: int = 1) -> Any:
        """Give each block `times` margins from each neighbour. The array may have one more axis, at the front."""
        first = array.ndim - len(self.chunks)
        depth = {first + axis: times * margin for axis, margin in enumerate(self.margins)}
        boundary = {first + axis: "periodic" if axis in self.circles else "none" for axis in range(len(self.chunks))}
        return require("dask.array", "dask", "lazy=True").overlap.overlap(array, depth, boundary, allow_rechunk=False)

    def window(self, block: tuple[int, ...], shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
        """Return the indices that a tile covers along each axis of the whole tensor."""
        found = []
        for axis, (chunks, margin) in enumerate(zip(self.chunks, self.margins, strict=True)):
            start = sum(chunks[: block[axis]]) - margin * self.has_neighbours(block, axis)[0]
            found.append(np.arange(start, start + shape[axis]) % sum(chunks))
        return tuple(found)

    def weights(self, block: tuple[int, ...], shape: tuple[int, ...]) -> list[np.ndarray]:
        """Return a tile's weights along each axis. Where two tiles overlap, theirs add up to 1."""
        found = []
        for axis, (length, margin) in enumerate(zip(shape, self.margins, strict=True)):
            # An estimate is worst at its tile's edge, so its weight falls there as the square of the distance.
            squares, weights = np.arange(1, 2 * margin + 1) ** 2.0, np.ones(length)
            before, after = self.has_neighbours(block, axis)
            if before:
                weights[: 2 * margin] = squares / (squares + squares[::-1])
            if after:
                weights[-2 * margin :] = squares[::-1] / (squares + squares[::-1])
            found.append(weights)
        return found

    def blend(self, solved: Any) -> Any:
        """Add up the weighted tiles where they overlap, and cut each back to its own block."""
        return self.with_margins(solved, 2).map_blocks(
            _fold, self, chunks=(solved.chunks[0], *self.chunks), meta=solved._meta
        )


def _fold(planes: np.ndarray, grid: _Grid, block_id: tuple[int, ...] = ()) -> np.ndarray:
    """Add to a tile the parts of its neighbours that overlap it, which come on either side. Then drop its margins."""
    planes = planes.copy()
    for axis, margin in enumerate(grid.margins):
        view, (before, after) = np.moveaxis(planes, axis + 1, 0), grid.has_neighbours(block_id[1:], axis)
        if before:
            view[2 * margin : 4 * margin] += view[: 2 * margin]
        if after:
            view[-4 * margin : -2 * margin] += view[-2 * margin :]
        planes = np.moveaxis(view[3 * margin * before : len(view) - 3 * margin * after], 0, axis + 1)
    return np.ascontiguousarray(planes)


@dataclass(frozen=True, eq=False)
class _Tiles:
    """What every tile's task needs."""

    grid: _Grid
    method: Method
    options: Options
    variables: Variables
    positions: dict[int, np.ndarray]
    coarse: np.ndarray
    """A coarse fill of the whole tensor, for a tile that has no observed entry."""
    in_coarse: tuple[np.ndarray, ...]
    """For each axis, the index in `coarse` of each of the solver's slices."""


def _fill_tile(x: np.ndarray, kept: np.ndarray | None, tiles: _Tiles, block_id: tuple[int, ...] = ()) -> np.ndarray:
    """Return a tile's weighted estimate, and under it any standard errors."""
    grid, block, known = tiles.grid, block_id[1:], np.ascontiguousarray(~np.isnan(x))
    window, units = grid.window(block, x.shape), tiles.options.whole_units
    options = dataclasses.replace(
        tiles.options,
        positions={axis: along[window[axis]] for axis, along in tiles.positions.items()},
        kept=kept,
        whole_units=units and units.of_part(window),
    )
    if known.any():
        result = tiles.variables.fill(fill, x[known], known, tiles.method, options)
        warn_unless_converged(result)
        tensor, std = result.tensor, result.std
    else:
        tensor = tiles.coarse[np.ix_(*map(np.take, tiles.in_coarse, window))]
        spread = tiles.coarse.std() if units is None or not units.axes else units.of_part(window).spread
        std = np.broadcast_to(spread, x.shape) if tiles.method.gives_std else None
        if kept is None or not kept.all():
            if np.isnan(tensor).any():
                raise TjlcError(
                    "a tile has no observed entry to fill it from. Choose a larger tile, or use keep_missing."
                )
            warn("A tile has no observed entry, and is filled with the nearest values. A larger tile would do better.")
    planes = [*tiles.variables.as_planes(tensor), *([] if std is None else [std])]
    return np.stack([weighted(plane, grid.weights(block, x.shape)) for plane in planes])


def _finish(planes: np.ndarray, x: np.ndarray, variables: Variables) -> np.ndarray:
    """Return a block of the result. The observed entries are put back, because blending rounds them."""
    return np.where(np.isnan(x[0]), variables.from_planes(planes), x[0])
