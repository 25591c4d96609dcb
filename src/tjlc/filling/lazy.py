"""Fill a Dask array tile by tile, on whichever scheduler the user has.

Each block gets a margin from its neighbours and is solved as one tile. The margins are then handed back and blended in,
so that no seam shows. Both steps use Dask's `overlap`.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tjlc.base.arrays import as_markers, equals, placed_mask
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.filling.footprint import TILE_SIDES
from tjlc.filling.layout import Layout
from tjlc.filling.missing_entries import KEEP_MEANING, NEVER_OBSERVED
from tjlc.filling.objects import Unwrapped, unwrap, unwrap_lazily
from tjlc.filling.plan import Request
from tjlc.filling.variables import Variables, declare
from tjlc.methods import Method, Result
from tjlc.methods.core.problem import new_history
from tjlc.methods.core.shapes import Axes, channel_mode, other_axes
from tjlc.methods.core.solver import Options, fill
from tjlc.methods.core.tiles import tile_shape, weighted
from tjlc.methods.core.units import MOST_ENTRIES, Units, find_units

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
    variables, sample = _survey(x, source, request)
    request = dataclasses.replace(request, threads=request.threads or 1)
    method, options, chosen_by = request.checked(x.shape, source.axes, float(np.mean(~np.isnan(sample))))
    axes = Axes(x.shape, options.roles)
    fitting = (side for side in TILE_SIDES if math.prod(tile_shape(axes, side)) <= _USUAL_ENTRIES)
    side = options.tile or next(fitting, TILE_SIDES[-1])
    layout = Layout.of(source.axes, method)
    units = None
    if "units" in method.copes_with and variables.periods is None:  # The solver sees an angle as two other variables.
        units = _whole_units(sample, axes, layout)

    grid = _Grid.of(axes, side, layout.circles)
    options = dataclasses.replace(options, roles=axes.roles, tile=None, extremes=variables.extremes, whole_units=units)
    ordered = layout.apply(x).rechunk(grid.chunks)
    blocks: list[Any] = [
        grid.with_margins(ordered),
        None if kept is None else grid.with_margins(layout.apply(kept).rechunk(grid.chunks)),
    ]
    planes = 1 + (variables.periods is not None) + method.gives_std
    solved = da.map_blocks(
        _fill_tile,
        *blocks,
        _Tiles(grid, method, options, variables, layout.positions),
        chunks=(planes, *blocks[0].chunks),
        new_axis=0,
        meta=np.empty((0,) * (len(axes) + 1)),
    )
    blended = grid.blend(solved)
    whole = da.map_blocks(_finish, blended, ordered[None], variables, drop_axis=0, meta=ordered._meta)
    tensor, *std = map(layout.undo, [whole, *([blended[-1]] if method.gives_std else [])])
    if kept is not None:
        tensor, *std = (da.where(kept, np.nan, plane) for plane in (tensor, *std))
    notes = (*chosen_by, *layout.notes, f"Tiles to solve when it is computed: {math.prod(ordered.numblocks):,}.")
    return Result(tensor, True, new_history(), method, notes, std=next(iter(std), None), filled=source.rewrap(tensor))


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
    """Return the lazy mask of the gaps that stay empty, or None if there are none."""
    if keep is None:
        return None
    if not isinstance(keep, str):
        return np.isnan(x) & _lazy_mask(source, keep, "keep_missing", KEEP_MEANING)
    along = tuple(number for number, axis in enumerate(source.axes) if axis.role == "time")
    if keep != NEVER_OBSERVED or not along:
        raise TjlcError(f"with lazy=True, keep_missing is a mask, or {NEVER_OBSERVED!r} if `roles` has a time axis.")
    return np.isnan(x) & np.isnan(x).all(axis=along, keepdims=True).compute()


def _survey(x: Any, source: Unwrapped, request: Request) -> tuple[Variables, np.ndarray]:
    """Read the data once. Return the observed range of each variable, and a sample that thins out the longest axes."""
    da = require("dask.array", "dask", "lazy=True")
    quantities = declare(source.quantities, request.angles, request.bounds)
    others = other_axes(x.ndim, [quantities.axis])
    ends = (da.reduction(x, end, end, axis=others, dtype=np.float64) for end in (_least, _greatest))
    steps = np.ones(x.ndim, int)
    while np.ceil(x.shape / steps).prod() > MOST_ENTRIES:
        steps[np.argmax(np.where(np.arange(x.ndim) == quantities.axis, 1, x.shape / steps))] += 1
    sample = x[tuple(slice(None, None, step) for step in steps.tolist())].map_blocks(np.copy)
    least, greatest, sample = map(np.atleast_1d, da.compute(*ends, sample))
    if np.isnan(least).all():
        raise TjlcError("no entry is observed. NaN means missing, and in a mask True or 1 means observed.")
    if np.isinf([least, greatest]).any():
        raise TjlcError("some observed entries are infinite. Set them to NaN, or mask them, to have them filled.")
    variables = Variables(quantities, x.ndim, least, greatest)
    variables.check(source.quantities)
    return variables, sample


# Dask reads the signature of a reduction, and an older NumPy has none for `reduce`.
def _least(block: np.ndarray, **how: Any) -> Any:
    return np.fmin.reduce(block, **how)


def _greatest(block: np.ndarray, **how: Any) -> Any:
    return np.fmax.reduce(block, **how)


def _whole_units(sample: np.ndarray, axes: Axes, layout: Layout) -> Units:
    """Return the units along those axes that the sample holds in full, in the solver's order."""
    never = [k for k, role in enumerate(axes.roles) if role == "time" or sample.shape[k] < axes[k]]
    units = find_units(np.nan_to_num(sample), ~np.isnan(sample), never)
    return units.of_part(tuple(layout.orders.get(axis, slice(None)) for axis in range(len(axes))))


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


def _fill_tile(x: np.ndarray, kept: np.ndarray | None, tiles: _Tiles, block_id: tuple[int, ...] = ()) -> np.ndarray:
    """Return a tile's weighted estimate, and under it any standard errors."""
    grid, block, known = tiles.grid, block_id[1:], np.ascontiguousarray(~np.isnan(x))
    if not known.any():
        if kept is None or not kept.all():
            raise TjlcError("a tile has no observed entry to fill it from. Choose a larger tile, or use keep_missing.")
        return np.zeros((len(tiles.variables.as_planes(np.zeros(x.shape))) + tiles.method.gives_std, *x.shape))
    window, units = grid.window(block, x.shape), tiles.options.whole_units
    options = dataclasses.replace(
        tiles.options,
        positions={axis: along[window[axis]] for axis, along in tiles.positions.items()},
        kept=kept,
        whole_units=units and units.of_part(window),
    )
    result = tiles.variables.fill(fill, x[known], known, tiles.method, options)
    planes = [*tiles.variables.as_planes(result.tensor), *([] if result.std is None else [result.std])]
    return np.stack([weighted(plane, grid.weights(block, x.shape)) for plane in planes])


def _finish(planes: np.ndarray, x: np.ndarray, variables: Variables) -> np.ndarray:
    """Return a block of the result. The observed entries are put back, because blending rounds them."""
    return np.where(np.isnan(x[0]), variables.from_planes(planes), x[0])
