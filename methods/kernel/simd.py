"""A Numba type for eight complex numbers in vector registers: eight real parts, then eight imaginary parts.

LLVM lowers it to whatever vectors the processor has. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from tjlc.methods.kernel.jit import intrinsic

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
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, WIDTH), picks))


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]`, without the test for a negative index."""
    return array.dtype(array, types.intp), lambda c, b, s, a: b.load(_address(c, b, s, a))


@intrinsic
def poke(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array.flat[index] = value`, likewise."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args))

    return types.void(array, types.intp, array.dtype), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at `array.flat[index]`."""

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


def _arithmetic(python: Callable[..., Any], instruction: str) -> None:
    """Define `vector op vector` and `vector op real number`."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            other = args[1]
            if right != _lanes:
                other = builder.insert_element(ir.Constant(_VECTOR, None), other, _INDEX(0))
                other = _shuffle(builder, other, other, [0] * WIDTH)
            return getattr(builder, instruction)(args[0], other, flags=("contract",))

        return _lanes(left, right if right == _lanes else types.float32), emit

    overload(python)(lambda left, right: (lambda left, right: apply(left, right)) if left == _lanes else None)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
