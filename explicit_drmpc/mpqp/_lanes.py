"""Arithmetic on eight numbers at once, inside kernels.

LLVM's own vectoriser pays off only on loops much longer than a QP's rows. Here arrays are padded to a multiple of
WIDTH instead, and a loop is `for j in range(0, count, WIDTH)`. A processor with narrower vectors gets several
instructions for each operation.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from explicit_drmpc._arrays import Floats
from explicit_drmpc._kernels import inner, instruction

WIDTH = 8
Lanes = Any  # supports +, −, × and ÷ with other lanes

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def padded(*shape: int) -> Floats:
    """Zeros, with room for one more entry on the last axis and rounded up to whole lanes, starting on a cache line."""
    width = (shape[-1] // WIDTH + 1) * WIDTH
    memory = np.zeros((shape[0] * width if len(shape) == 2 else width) + WIDTH)
    start = -memory.__array_interface__["data"][0] // 8 % WIDTH
    return memory[start : start - WIDTH].reshape(*shape[:-1], width)


def pad(matrix: Floats) -> Floats:
    result = padded(*matrix.shape)
    result[:, : matrix.shape[1]] = matrix
    return result


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define_operator(operations: tuple[Callable[..., Any], ...], instruction: str) -> None:
    for operation in operations:
        type_callable(operation)(lambda _: lambda left, right: _LANES if left == right == _LANES else None)
        lower_builtin(operation, _LanesType, _LanesType)(
            lambda context, builder, signature, args: getattr(builder, instruction)(*args)
        )


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul,), "fmul")
_define_operator((operator.truediv,), "fdiv")


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _unary(name: str) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        signature = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64"), args)

    return generate


@instruction
def load(typing: Any, pointer: Any, offset: Any) -> Any:
    """pointer[offset : offset + WIDTH]"""
    return _LANES(pointer, types.intp), lambda _, builder, __, args: builder.load(_at(builder, *args), align=8)


@instruction
def store(typing: Any, pointer: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _at(builder, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.none(pointer, types.intp, _LANES), generate


@instruction
def spread(typing: Any, value: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _shuffled(builder, builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0)), [0] * WIDTH)

    return _LANES(types.float64), generate


@instruction
def lane_numbers(typing: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR([float(lane) for lane in range(WIDTH)])


@instruction
def if_greater(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args[:2]), *args[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), generate


@instruction
def larger(typing: Any, first: Any, second: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda _, builder, __, args: _larger(builder, *args)


@instruction
def magnitude(typing: Any, lanes: Any) -> Any:
    return _LANES(_LANES), _unary("fabs")


@instruction
def root(typing: Any, lanes: Any) -> Any:
    return _LANES(_LANES), _unary("sqrt")


def _folded(combine: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        lanes = args[0]
        for distance in (4, 2, 1):
            lanes = combine(builder, lanes, _shuffled(builder, lanes, [lane ^ distance for lane in range(WIDTH)]))
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return generate


@instruction
def largest(typing: Any, lanes: Any) -> Any:
    return types.float64(_LANES), _folded(_larger)


@instruction
def total(typing: Any, lanes: Any) -> Any:
    return types.float64(_LANES), _folded(ir.IRBuilder.fadd)


@inner
def weighted_sum(weights: Floats, rows: Floats, count: int, offset: int) -> Lanes:
    """Σ weights[i] · rows[i, offset : offset + WIDTH] over i < count, in two chains that overlap."""
    even = odd = spread(0.0)
    i = 0
    while i + 1 < count:
        even += spread(weights[i]) * load(rows[i], offset)
        odd += spread(weights[i + 1]) * load(rows[i + 1], offset)
        i += 2
    if i < count:
        even += spread(weights[i]) * load(rows[i], offset)
    return even + odd


@inner
def dot(first: Floats, second: Floats, count: int) -> float:
    """For short vectors, which need no padding."""
    result = 0.0
    for t in range(count):
        result += first[t] * second[t]
    return result


@inner
def copy(source: Any, target: Any, count: int) -> None:
    for t in range(count):
        target[t] = source[t]
