"""Slices with three rows, as the colour mode gives by the thousand: shrunk in closed form, with no LAPACK call.

The eigenvalues come from the trigonometric solution of the characteristic cubic. See O. Smith, "Eigenvalues of a
symmetric 3×3 matrix", Comm. ACM 4(4), 1961.
"""

from typing import Any

import numpy as np

from tjlc.methods.kernel.hermitian import GRAM_NOISE
from tjlc.methods.kernel.jit import inlined, uncounted
from tjlc.methods.kernel.penalties import Rule, dead_below, shrink
from tjlc.methods.kernel.rows import row_product
from tjlc.methods.kernel.simd import add_product, lanes_of, load, store, zeros


@inlined
def _slope(rise: float, run: float, scale: float) -> float:
    return rise / run if run > GRAM_NOISE * scale else 0.0


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@uncounted
def shrink_three(a: np.ndarray, out: np.ndarray, rule: Rule, index: int, sigma: np.ndarray, values: np.ndarray) -> bool:
    """`out = f(G)·a` for G = a·aᴴ, where f takes each eigenvalue σ² to the gain of σ. False if G overflows.

    The rows must fill a vector. `out` may be `a`, and is left alone if no singular value survives.
    """
    number = a.dtype.type
    sxx, syy, szz = row_product(a, 0, 0).real, row_product(a, 1, 1).real, row_product(a, 2, 2).real
    if not dead_below(rule, index) ** 2 < sxx + syy + szz < np.inf:
        return np.isfinite(sxx + syy + szz)
    sxy, sxz, syz = row_product(a, 1, 0), row_product(a, 2, 0), row_product(a, 2, 1)

    # From here in float64, on H = G − mean·I. Its eigenvalues solve a cubic with three real roots.
    mean = (np.float64(sxx) + np.float64(syy) + np.float64(szz)) / 3
    xx, yy, zz, xy, xz, yz = sxx - mean, syy - mean, szz - mean, sxy * 1.0, sxz * 1.0, syz * 1.0
    xy2, xz2, yz2 = _square(xy), _square(xz), _square(yz)
    radius = np.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy2 + xz2 + yz2)) / 6)
    determinant = xx * yy * zz + 2 * (xy * yz * xz.conjugate()).real - xx * yz2 - yy * xz2 - zz * xy2
    angle = np.arccos(min(max(determinant / (2 * radius**3), -1.0), 1.0)) / 3 if radius > 0 else 0.0
    high, low = 2 * radius * np.cos(angle), 2 * radius * np.cos(angle + 2 * np.pi / 3)
    middle, top = -high - low, mean + high
    sigma[0], sigma[1], sigma[2] = np.sqrt(top), np.sqrt(max(mean + middle, 0.0)), np.sqrt(max(mean + low, 0.0))
    floor = np.sqrt(GRAM_NOISE * top)
    if shrink(rule, index, sigma, sigma.size, floor, values) == 0:
        return True
    f0, f1, f2 = values[0] / sigma[0], values[1] / max(sigma[1], floor), values[2] / max(sigma[2], floor)

    # The parabola c0 + c1·H + c2·H² through the three gains.
    upper, lower = _slope(f0 - f1, high - middle, top), _slope(f1 - f2, middle - low, top)
    c2 = _slope(upper - lower, high - low, top)
    c1 = upper - c2 * (high + middle)
    c0 = f0 - high * (c1 + c2 * high)
    pxx = c0 + c1 * xx + c2 * (xx * xx + xy2 + xz2)
    pyy = c0 + c1 * yy + c2 * (yy * yy + xy2 + yz2)
    pzz = c0 + c1 * zz + c2 * (zz * zz + xz2 + yz2)
    pxy = number(c1 * xy + c2 * ((xx + yy) * xy + xz * yz.conjugate()))
    pxz = number(c1 * xz + c2 * ((xx + zz) * xz + xy * yz))
    pyz = number(c1 * yz + c2 * ((yy + zz) * yz + xy.conjugate() * xz))
    n, lanes = a.shape[1], lanes_of(a)
    ends = load(a, n - lanes), load(a, 2 * n - lanes), load(a, 3 * n - lanes)  # they overlap the vectors before them
    for t in range(0, n, lanes):
        at = min(t, n - lanes)
        rows = ends if at == n - lanes else (load(a, at), load(a, n + at), load(a, 2 * n + at))
        store(out, at, _combined(rows, pxx, pxy, pxz))
        store(out, n + at, _combined(rows, pxy.conjugate(), pyy, pyz))
        store(out, 2 * n + at, _combined(rows, pxz.conjugate(), pyz.conjugate(), pzz))
    return True


@inlined
def _combined(rows: Any, first: complex, second: complex, third: complex) -> Any:
    return add_product(add_product(add_product(zeros(), rows[0], first, 1), rows[1], second, 1), rows[2], third, 1)
