"""Slices with three rows, as the colour mode gives by the thousand: shrunk in closed form, with no LAPACK call.

The eigenvalues come from the trigonometric solution of the characteristic cubic. See O. Smith, "Eigenvalues of a
symmetric 3×3 matrix", Comm. ACM 4(4), 1961.
"""

from typing import Any

import numpy as np

from tjlc.methods.kernel.hermitian import GRAM_NOISE
from tjlc.methods.kernel.jit import inlined, uncounted
from tjlc.methods.kernel.rows import row_product
from tjlc.methods.kernel.simd import add_product, lanes_of, load, store, zeros


@inlined
def _slope(rise: float, run: float, scale: float) -> float:
    return rise / run if run > GRAM_NOISE * scale else 0.0


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _centred(gram: np.ndarray) -> Any:
    """Return the mean eigenvalue of G, and the entries xx, yy, zz, xy, xz and yz of H = G − mean·I, in float64."""
    xx, yy, zz = np.float64(gram[0].real), np.float64(gram[1].real), np.float64(gram[2].real)
    mean = (xx + yy + zz) / 3
    return mean, xx - mean, yy - mean, zz - mean, gram[3] * 1.0, gram[4] * 1.0, gram[5] * 1.0


@uncounted
def measure_three(a: np.ndarray, cutoffs: np.ndarray, gram: np.ndarray, roots: np.ndarray, sigma: np.ndarray) -> bool:
    """Put the singular values of `a` in `sigma`, unless all lie below their cutoffs. Return False if a·aᴴ overflows.

    The rows must fill a vector. `gram` and `roots` get what `rebuild_three` needs.
    """
    sxx, syy, szz = row_product(a, 0, 0).real, row_product(a, 1, 1).real, row_product(a, 2, 2).real
    if not min(cutoffs[0], cutoffs[1], cutoffs[2]) < np.sqrt(sxx + syy + szz) < np.inf:
        return np.isfinite(sxx + syy + szz)
    gram[0], gram[1], gram[2] = sxx, syy, szz
    gram[3], gram[4], gram[5] = row_product(a, 1, 0), row_product(a, 2, 0), row_product(a, 2, 1)

    # The eigenvalues of H solve a cubic with three real roots.
    mean, xx, yy, zz, xy, xz, yz = _centred(gram)
    xy2, xz2, yz2 = _square(xy), _square(xz), _square(yz)
    radius = np.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy2 + xz2 + yz2)) / 6)
    determinant = xx * yy * zz + 2 * (xy * yz * xz.conjugate()).real - xx * yz2 - yy * xz2 - zz * xy2
    angle = np.arccos(min(max(determinant / (2 * radius**3), -1.0), 1.0)) / 3 if radius > 0 else 0.0
    high, low = 2 * radius * np.cos(angle), 2 * radius * np.cos(angle + 2 * np.pi / 3)
    roots[0, 0], roots[0, 1], roots[0, 2] = high, -high - low, low
    for j in range(3):
        sigma[j] = np.sqrt(max(mean + roots[0, j], 0.0))
    return True


@uncounted
def rebuild_three(a: np.ndarray, gram: np.ndarray, roots: np.ndarray, gains: np.ndarray, out: np.ndarray) -> None:
    """`out = f(a·aᴴ)·a`, where f takes each eigenvalue to its gain. `out` may be `a`."""
    number = a.dtype.type
    mean, xx, yy, zz, xy, xz, yz = _centred(gram)
    xy2, xz2, yz2 = _square(xy), _square(xz), _square(yz)
    high, middle, low = roots[0, 0], roots[0, 1], roots[0, 2]
    f0, f1, f2, top = gains[0], gains[1], gains[2], mean + high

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


@inlined
def _combined(rows: Any, first: complex, second: complex, third: complex) -> Any:
    return add_product(add_product(add_product(zeros(), rows[0], first, 1), rows[1], second, 1), rows[2], third, 1)
