"""A SIMD vector type for Numba, which holds sixteen float32 values in vector registers.

The FFT holds eight real parts and then eight imaginary parts in one. Elsewhere it has the layout of the array that it
was loaded from. LLVM lowers it to whatever vectors the processor has. Nothing here checks bounds.
The operations are those of "Vector Operations" in the LLVM Language Reference Manual.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from tjlc.methods.kernel.jit import compiled, intrinsic

WIDTH = 16
"""The float32 values in one vector."""

_HALF = WIDTH // 2
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    pass


_lanes = _Lanes("Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """Return `array.flat[index]`, without the test for a negative index."""
    return array.dtype(array, types.intp), lambda c, b, s, a: b.load(_address(c, b, s, a))


@intrinsic
def poke(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set `array.flat[index]` to `value`, without the test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args))

    return types.void(array, types.intp, array.dtype), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the vector that starts at `array.flat[index]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.bitcast(_address(context, builder, signature, args), _VECTOR.as_pointer()), align=4)

    return _lanes(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from `array.flat[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = builder.bitcast(_address(context, builder, signature, args), _VECTOR.as_pointer())
        builder.store(args[2], target, align=4)

    return types.void(array, types.intp, vector), emit


def _quad_addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    addresses = (_address(context, builder, signature, (args[0], at)) for at in cgutils.unpack_tuple(builder, args[1]))
    return [builder.bitcast(address, ir.VectorType(ir.FloatType(), 4).as_pointer()) for address in addresses]


@intrinsic
def load_quads(_: Any, array: Any, indices: Any) -> Any:
    """Return the vector made of the four float32 values from each of four indices."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (builder.load(at, align=4) for at in _quad_addresses(context, builder, signature, args))
        low, high = _shuffle(builder, a, b, [*range(_HALF)]), _shuffle(builder, c, d, [*range(_HALF)])
        return _shuffle(builder, low, high, [*range(WIDTH)])

    return _lanes(array, indices), emit


@intrinsic
def store_quads(_: Any, array: Any, indices: Any, vector: Any) -> Any:
    """Write the four quarters of a vector to the array, each from one of four indices on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for k, at in enumerate(_quad_addresses(context, builder, signature, args)):
            builder.store(_shuffle(builder, args[2], args[2], [*range(4 * k, 4 * k + 4)]), at, align=4)

    return types.void(array, indices, vector), emit


@intrinsic
def transpose_quads(_: Any, vectors: Any) -> Any:
    """Transpose each 4×4 block of the matrix whose rows are the four vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def mixed(first: Any, second: Any, picks: tuple[int, ...]) -> Any:
            return _shuffle(builder, first, second, [quad + pick for quad in range(0, WIDTH, 4) for pick in picks])

        a, b, c, d = cgutils.unpack_tuple(builder, args[0])
        turned = []
        for j in (0, 2):
            picks = (j, WIDTH + j, j + 1, WIDTH + j + 1)
            upper, lower = mixed(a, b, picks), mixed(c, d, picks)
            turned += [mixed(upper, lower, (k, k + 1, WIDTH + k, WIDTH + k + 1)) for k in (0, 2)]
        return context.make_tuple(builder, signature.return_type, turned)

    return vectors(vectors), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of `array.flat[index]`. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])  # to read, to keep, and data

    return types.void(array, types.intp), emit


@compiled
def aligned(size: int) -> np.ndarray:
    """Return an uninitialised float32 array that starts on a cache line."""
    room = np.empty(size + WIDTH, np.float32)
    start = (-np.intp(room.ctypes.data) // 4) % WIDTH
    return room[start : start + size]


def aligned_rows(count: int, length: int, dtype: Any) -> np.ndarray:
    """Do the same from Python for a large matrix, for which NumPy asks the system for large pages."""
    flat = np.empty(count * length + WIDTH, dtype)
    return flat[-flat.ctypes.data // flat.itemsize % WIDTH :][: count * length].reshape(count, length)


def _permutation(picks: list[int]) -> Any:
    """An operation that picks lanes from a vector (0..15) and its negative (16..31)."""

    @intrinsic
    def permute(_: Any, vector: Any) -> Any:
        return _lanes(vector), lambda c, b, s, a: _shuffle(b, a[0], b.fneg(a[0]), picks)

    return permute


times_i = _permutation([*range(WIDTH + _HALF, 2 * WIDTH), *range(_HALF)])
conjugate = _permutation([*range(_HALF), *range(WIDTH + _HALF, 2 * WIDTH)])
interleave = _permutation([lane // 2 + _HALF * (lane % 2) for lane in range(WIDTH)])  # to complex64's layout
deinterleave = _permutation([*range(0, WIDTH, 2), *range(1, WIDTH, 2)])
swap_pairs = _permutation([lane ^ 1 for lane in range(WIDTH)])
_alternate = _permutation([lane if lane % 2 else lane + WIDTH for lane in range(WIDTH)])  # negates the even lanes


@intrinsic
def zeros(_: Any) -> Any:
    """Return a vector of zeros."""
    return _lanes(), lambda c, b, s, a: ir.Constant(_VECTOR, None)


@intrinsic
def _splat(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), args[0], _INDEX(0))
        return _shuffle(builder, first, first, [0] * WIDTH)

    return _lanes(types.float32), emit


@intrinsic
def _pair_sums(_: Any, vector: Any) -> Any:
    """Return the sum of the even lanes, and that of the odd ones."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, width = args[0], WIDTH
        while width > 2:
            width //= 2
            total = builder.fadd(*(_shuffle(builder, total, total, [*range(at, at + width)]) for at in (0, width)))
        sums = [builder.extract_element(total, _INDEX(lane)) for lane in (0, 1)]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float32, 2)(vector), emit


def _arithmetic(python: Callable[..., Any], instruction: str) -> None:
    """Define `vector op vector` and `vector op real number`."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _lanes(left, right), lambda c, b, s, a: getattr(b, instruction)(*a, flags=("contract",))

    def with_vector(left: Any, right: Any) -> Any:
        return apply(left, right)

    def with_number(left: Any, right: Any) -> Any:
        return apply(left, _splat(right))

    @overload(python)
    def choose(left: Any, right: Any) -> Any:
        if left != _lanes:
            return None
        return with_vector if right == _lanes else with_number


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")


@intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """Return how many entries of `array` one vector holds."""
    return types.intp(array), lambda c, b, s, a: c.get_constant(types.intp, 32 * WIDTH // array.dtype.bitwidth)


def add_product(total: Any, vector: Any, number: Any, sign: Any) -> Any:
    """`total + vector·number`, real or complex as `number` is. A `sign` of −1 conjugates the number."""


@overload(add_product)
def _add_product(total: Any, vector: Any, number: Any, sign: Any) -> Any:
    def of_complex(total: Any, vector: Any, number: Any, sign: Any) -> Any:
        return total + vector * number.real + swap_pairs(vector) * _alternate(_splat(number.imag * np.float32(sign)))

    def of_real(total: Any, vector: Any, number: Any, sign: Any) -> Any:
        return total + vector * number

    return of_complex if isinstance(number, types.Complex) else of_real


def add_shared_product(total: Any, vector: Any, number: Any, sign: Any) -> Any:
    """Do what `add_product` does. This form is quicker where one vector is multiplied by many numbers."""


@overload(add_shared_product)
def _add_shared_product(total: Any, vector: Any, number: Any, sign: Any) -> Any:
    def of_complex(total: Any, vector: Any, number: Any, sign: Any) -> Any:
        return total + vector * number.real + swap_pairs(vector) * _alternate(_splat(sign)) * number.imag

    def of_real(total: Any, vector: Any, number: Any, sign: Any) -> Any:
        return total + vector * number

    return of_complex if isinstance(number, types.Complex) else of_real


def inner(like: Any, straight: Any, crossed: Any) -> Any:
    """Σ conj(x)·y for entries like those of the array `like`, from sums of x·y and of swap_pairs(x)·y."""


@overload(inner)
def _inner(like: Any, straight: Any, crossed: Any) -> Any:
    def of_complex(like: Any, straight: Any, crossed: Any) -> Any:
        (first, second), (minus, plus) = _pair_sums(straight), _pair_sums(crossed)
        return complex(first + second, plus - minus)

    def of_real(like: Any, straight: Any, crossed: Any) -> Any:
        first, second = _pair_sums(straight)
        return first + second

    return of_complex if isinstance(like.dtype, types.Complex) else of_real
