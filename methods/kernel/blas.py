"""SciPy's BLAS and LAPACK from compiled code, on C-contiguous float32 or complex64 matrices.

Numba's own `@` has no conjugate transpose, and SciPy's Python wrappers cost more than a small slice does.
Fortran sees each matrix transposed, which the functions here allow for.

SciPy may be built with integers of 32 or of 64 bits. Every integer here has 64, and is passed by address. On a
little-endian processor, a routine that expects 32 bits finds the same number there.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from tjlc.methods.kernel.jit import compiled, intrinsic

_N, _C, _U = b"NCU"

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
                    pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, types.int64))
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
_posv = _routine("lapack", "sposv", "cposv")
_sterf = _routine("lapack", "dsterf", "dsterf")


@compiled
def gemm(a: np.ndarray, adjoint_a: bool, b: np.ndarray, adjoint_b: bool, out: np.ndarray) -> np.ndarray:
    """`out = a @ b`, with either factor conjugate-transposed."""
    m, n = out.shape
    k = a.shape[0] if adjoint_a else a.shape[1]
    first, second = _C if adjoint_b else _N, _C if adjoint_a else _N
    _gemm(a, (first, second, n, m, k, 1.0, b, b.shape[1], a, a.shape[1], 0.0, out, n))
    return out


@compiled
def gram(a: np.ndarray, adjoint: bool, out: np.ndarray) -> np.ndarray:
    """Put the lower triangle of `a aᴴ`, or of `aᴴ a`, in the first rows and columns of `out`."""
    m, k = (a.shape[1], a.shape[0]) if adjoint else a.shape
    _herk(a, (_U, _N if adjoint else _C, m, k, 1.0, a, a.shape[1], 0.0, out, out.shape[1]))
    return out


@compiled
def tridiagonal_values(diagonal: np.ndarray, off_diagonal: np.ndarray) -> bool:
    """Overwrite `diagonal` with the ascending eigenvalues, and destroy `off_diagonal`. Return whether it succeeded."""
    info = np.zeros(1, np.int64)
    _sterf(diagonal, (diagonal.size, diagonal, off_diagonal, info))
    return info[0] == 0


@compiled
def solve_positive(a: np.ndarray, b: np.ndarray) -> bool:
    """Overwrite `b` with a⁻¹·b, and destroy the lower triangle of real `a`. Return whether `a` is positive definite."""
    info = np.zeros(1, np.int64)
    _posv(a, (_U, b.size, 1, a, b.size, b, b.size, info))
    return info[0] == 0
