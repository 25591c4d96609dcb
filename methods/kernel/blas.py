"""SciPy's BLAS and LAPACK from compiled code, on C-contiguous float32 or complex64 matrices.

Numba's own `@` has no conjugate transpose, and SciPy's Python wrappers cost more than a small slice does.
Fortran sees each matrix transposed, which the functions here allow for.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from tjlc.methods.kernel.jit import compiled, intrinsic

_N, _C, _L, _U, _R, _V = b"NCLURV"

# NumPy's booleans, because Numba would compile a function anew for each literal True or False.
PLAIN, ADJOINT = np.False_, np.True_


def _routine(library: str, real: str, complex_: str) -> Any:
    """`call(like, arguments)`: the routine for the dtype of `like`, with every argument passed by address."""
    for name in (real, complex_):
        # By name, because code that holds an address cannot be cached.
        binding.add_symbol(f"tjlc_{name}", get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    @intrinsic
    def call(_: Any, like: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            pointers = []
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, args[1]), strict=True):
                if isinstance(kind, types.Array):
                    pointer = context.make_array(kind)(context, builder, value).data
                elif isinstance(kind, types.Integer):  # a size, or a letter in the lowest byte
                    pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, types.int32))
                else:  # a real factor; a real routine reads only the first half of the complex number
                    pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, types.complex64))
                pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
            name = complex_ if isinstance(like.dtype, types.Complex) else real
            prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"tjlc_{name}"), pointers)

        return types.void(like, arguments), emit

    return call


_gemm = _routine("blas", "sgemm", "cgemm")
_herk = _routine("blas", "ssyrk", "cherk")
_trsm = _routine("blas", "strsm", "ctrsm")
_potrf = _routine("lapack", "spotrf", "cpotrf")
_posv = _routine("lapack", "sposv", "cposv")
_syevd = _routine("lapack", "ssyevd", "ssyevd")
_heevd = _routine("lapack", "cheevd", "cheevd")


@compiled
def multiply(a: np.ndarray, adjoint_a: bool, b: np.ndarray, adjoint_b: bool, out: np.ndarray) -> np.ndarray:
    """`out = a @ b`, with either factor conjugate-transposed."""
    m, n = out.shape
    k = a.shape[0] if adjoint_a else a.shape[1]
    first, second = _C if adjoint_b else _N, _C if adjoint_a else _N
    _gemm(a, (first, second, n, m, k, 1.0, b, b.shape[1], a, a.shape[1], 0.0, out, n))
    return out


@compiled
def _gram(a: np.ndarray, adjoint: bool, sign: float) -> np.ndarray:
    """One triangle of `sign · a aᴴ`, or of `sign · aᴴ a`."""
    m, k = (a.shape[1], a.shape[0]) if adjoint else a.shape
    gram = np.empty((m, m), a.dtype)
    _herk(a, (_L, _N if adjoint else _C, m, k, sign, a, a.shape[1], 0.0, gram, m))
    return gram


@compiled
def left_singular(a: np.ndarray, adjoint: bool, sigma: np.ndarray) -> tuple[np.ndarray, bool]:
    """Uᴴ of `a` (or `aᴴ`) from its Gram matrix, and whether LAPACK converged. `sigma` gets the values, descending."""
    vectors = _gram(a, adjoint, -1.0)
    m = vectors.shape[0]
    size = 2 * m * m + 70 * m + 1
    values, work, spare = np.empty(m, np.float32), np.empty(size, a.dtype), np.empty(size, np.float32)
    integers, info = np.empty(5 * m + 3, np.int32), np.zeros(1, np.int32)
    if a.itemsize == 4:
        _syevd(a, (_V, _L, m, vectors, m, values, work, size, integers, integers.size, info))
    else:
        _heevd(a, (_V, _L, m, vectors, m, values, work, size, spare, size, integers, integers.size, info))
    for j in range(m):
        sigma[j] = np.sqrt(max(-np.float64(values[j]), 0.0))
    return vectors, info[0] == 0 and np.isfinite(values[0])


@compiled
def orthonormalise(a: np.ndarray) -> bool:
    """Make the rows of `a` orthonormal by Cholesky QR. False if they are too nearly dependent for that."""
    k, m = a.shape
    info, lengths = np.zeros(1, np.int32), np.empty(k, np.float32)
    for _ in range(2):
        factor = _gram(a, PLAIN, 1.0)
        for j in range(k):
            lengths[j] = factor[j, j].real
        _potrf(a, (_L, k, factor, k, info))
        if info[0] != 0:
            return False
        _trsm(a, (_R, _L, _C, _N, m, k, 1.0, factor, k, a, m))
        sound = True
        for j in range(k):
            sound &= factor[j, j].real ** 2 > 0.05 * lengths[j]
        if sound:
            return True
    return False


@compiled
def solve_positive(a: np.ndarray, b: np.ndarray) -> bool:
    """Overwrite `b` with a⁻¹·b, reading and spoiling the lower triangle of real `a`. False if it is not definite."""
    info = np.zeros(1, np.int32)
    _posv(a, (_U, b.size, 1, a, b.size, b, b.size, info))
    return info[0] == 0
