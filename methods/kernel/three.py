"""Slices with three rows, as the colour mode gives by the thousand: shrunk in closed form, with no LAPACK call."""

import numpy as np

from tjlc.methods.kernel.jit import compiled, inlined
from tjlc.methods.kernel.penalties import Rule, shrink

GRAM_NOISE = 1e-7
"""Eigenvalues of a float32 Gram matrix below this share of the largest are rounding noise. They are raised to it,
which keeps their gains steady from one iteration to the next."""


@inlined
def _slope(rise: float, run: float, scale: float) -> float:
    return rise / run if run > GRAM_NOISE * scale else 0.0


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@compiled
def shrink_three(a: np.ndarray, out: np.ndarray, rule: Rule, index: int, sigma: np.ndarray, values: np.ndarray) -> None:
    """`out = f(G)·a` for G = a·aᴴ, where f takes each eigenvalue σ² to the gain of σ. `out` may be `a`."""
    number = a.dtype.type
    sxx = syy = szz = np.float32(0)
    sxy = sxz = syz = number(0)
    for t in range(a.shape[1]):
        x, y, z = a[0, t], a[1, t], a[2, t]
        sxx, syy, szz = sxx + _square(x), syy + _square(y), szz + _square(z)
        sxy, sxz, syz = sxy + x * y.conjugate(), sxz + x * z.conjugate(), syz + y * z.conjugate()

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
    shrink(rule, index, sigma, sigma.size, floor, values)
    f0, f1, f2 = values[0] / sigma[0], values[1] / max(sigma[1], floor), values[2] / max(sigma[2], floor)

    # The parabola c0 + c1·H + c2·H² through the three gains.
    upper, lower = _slope(f0 - f1, high - middle, top), _slope(f1 - f2, middle - low, top)
    c2 = _slope(upper - lower, high - low, top)
    c1 = upper - c2 * (high + middle)
    c0 = f0 - high * (c1 + c2 * high)
    pxx = number(c0 + c1 * xx + c2 * (xx * xx + xy2 + xz2))
    pyy = number(c0 + c1 * yy + c2 * (yy * yy + xy2 + yz2))
    pzz = number(c0 + c1 * zz + c2 * (zz * zz + xz2 + yz2))
    pxy = number(c1 * xy + c2 * ((xx + yy) * xy + xz * yz.conjugate()))
    pxz = number(c1 * xz + c2 * ((xx + zz) * xz + xy * yz))
    pyz = number(c1 * yz + c2 * ((yy + zz) * yz + xy.conjugate() * xz))
    copy = a.copy()  # or the loops below could not be vectorised when `out` is `a`
    _combine(copy, pxx, pxy, pxz, out[0])
    _combine(copy, pxy.conjugate(), pyy, pyz, out[1])
    _combine(copy, pxz.conjugate(), pyz.conjugate(), pzz, out[2])


@inlined
def _combine(rows: np.ndarray, first: complex, second: complex, third: complex, out: np.ndarray) -> None:
    for t in range(out.size):
        out[t] = first * rows[0, t] + second * rows[1, t] + third * rows[2, t]
