"""LRTCTV's total-variation term for one mode, in two sweeps over memory."""

import numpy as np
from scipy.linalg import solve_banded

from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.jit import compiled, uncounted
from tjlc.methods.kernel.modes import fibres

_BLOCK = 2048
_GROUP = 128  # fibres of the last mode that are turned side by side


class Variation:
    """With (F·r)_j = r_j − r_{j+1} along `mode`, R = 0.5 and Λ/β = `multiplier` at first, each call makes

    Q = soft(F·R − Λ/β, threshold);  R = (FᵀF + I)⁻¹·(Fᵀ(Q + Λ/β) + given);  Λ/β = decay·(Λ/β + Q − F·R).
    """

    def __init__(self, shape: tuple[int, ...], mode: int, multiplier: float, kernel: Kernel) -> None:
        self._smooth: np.ndarray = fibres(np.full(shape, 0.5, kernel.dtype), mode)
        self._dual = np.full_like(self._smooth, multiplier)
        self._mode, self._pool, self._compiled = mode, kernel.pool, kernel.compiled
        side = shape[mode]
        pivots: np.ndarray = np.empty(side, kernel.dtype)
        for j in range(side):
            pivots[j] = 1 / (1 + (j > 0) + (j < side - 1) - (float(pivots[j - 1]) if j else 0))
        self._fixed: tuple[np.ndarray, ...] = (pivots, np.zeros(_BLOCK, kernel.dtype))  # the zeros lie beyond each end

    def __call__(self, given: np.ndarray, constants: tuple[float, float], out: np.ndarray) -> None:
        """Put R in `out`. `constants` are the threshold and the decay."""
        if not self._compiled:
            self._update_in_numpy(fibres(given, self._mode), *constants)
            out[...] = self._smooth.reshape(out.shape)
            return
        before, _, after = self._smooth.shape
        sweep, tasks = (_sweep, _tiles(before, after)) if after > 1 else (_sweep_turned, -(-before // _GROUP))
        arrays = (fibres(given, self._mode), self._smooth, self._dual, fibres(out, self._mode))
        self._pool.split("element-wise", sweep, tasks, given.size // tasks, *arrays, *self._fixed, *constants)

    def _update_in_numpy(self, given: np.ndarray, threshold: float, decay: float) -> None:
        smooth, dual, target = (array.swapaxes(0, 1) for array in (self._smooth, self._dual[:, :-1], given.copy()))
        slope = smooth[:-1] - smooth[1:]
        carried = slope - np.clip(slope - dual, -threshold, threshold)  # This is Q + Λ/β.
        target[:-1] += carried
        target[1:] -= carried
        side = np.arange(len(smooth))
        bands = [-np.ones(side.size), 1.0 + (side > 0) + (side < side[-1]), -np.ones(side.size)]
        solution = solve_banded((1, 1), bands, target.reshape(side.size, -1), check_finite=False)
        smooth[...] = solution.reshape(smooth.shape)
        dual[...] = (carried - (smooth[:-1] - smooth[1:])) * decay


@compiled
def _sweep_turned(
    start: int,
    stop: int,
    given: np.ndarray,
    smooth: np.ndarray,
    dual: np.ndarray,
    out: np.ndarray,
    pivots: np.ndarray,
    edge: np.ndarray,
    threshold: float,
    decay: float,
) -> None:
    """Contiguous fibres do not vectorise, so each group is transposed. R and Λ simply stay in that layout."""
    for group in range(start, stop):
        rows = slice(group * _GROUP, (group + 1) * _GROUP)
        source, target = given[rows], out[rows]
        count, side, _ = source.shape
        a, z = np.empty((1, side, count), given.dtype), np.empty((1, side, count), given.dtype)
        for i in range(count):
            for j in range(side):
                a[0, j, i] = source[i, j, 0]
        _sweep(0, 1, a, smooth[rows].reshape(a.shape), dual[rows].reshape(a.shape), z, pivots, edge, threshold, decay)
        for i in range(count):
            for j in range(side):
                target[i, j, 0] = z[0, j, i]


@uncounted
def _sweep(
    start: int,
    stop: int,
    given: np.ndarray,
    smooth: np.ndarray,
    dual: np.ndarray,
    out: np.ndarray,
    pivots: np.ndarray,
    edge: np.ndarray,
    threshold: float,
    decay: float,
) -> None:
    """Along axis 1, for tiles of `_BLOCK` fibres: the Thomas algorithm, with Q on its way down and Λ on its way up."""
    number, (_, side, width) = given.dtype.type, given.shape
    across = _tiles(1, width)
    for tile in range(start, stop):
        i, first = tile // across, tile % across * _BLOCK
        last = min(first + _BLOCK, width)
        for j in range(side):
            a, r, z, pivot = given[i, j][first:last], smooth[i, j][first:last], out[i, j][first:last], pivots[j]
            carried = dual[i, j][first:last] if j < side - 1 else edge
            if j < side - 1:
                below = smooth[i, j + 1][first:last]
                for t in range(a.size):
                    slope = r[t] - below[t]
                    carried[t] = slope - min(max(slope - carried[t], -number(threshold)), number(threshold))
            above, solved = (dual[i, j - 1][first:last], out[i, j - 1][first:last]) if j else (edge, edge)
            for t in range(a.size):
                z[t] = (a[t] + carried[t] - above[t] + solved[t]) * pivot
        for j in range(side - 1, -1, -1):
            r, z, pivot = smooth[i, j][first:last], out[i, j][first:last], pivots[j]
            if j < side - 1:
                below, carried = out[i, j + 1][first:last], dual[i, j][first:last]
                for t in range(z.size):
                    z[t] += below[t] * pivot
                    carried[t] = (carried[t] - (z[t] - below[t])) * number(decay)
            for t in range(z.size):
                r[t] = z[t]


@uncounted
def _tiles(before: int, after: int) -> int:
    """How many tiles `_sweep` makes of `before` × `after` fibres."""
    return before * ((after + _BLOCK - 1) // _BLOCK)
