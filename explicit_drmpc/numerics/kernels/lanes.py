"""Arithmetic on eight numbers at once, inside kernels.

LLVM's own vectoriser pays off only on loops much longer than a QP's rows. Here arrays are padded to a multiple of
WIDTH instead, and a loop is `for j in range(0, count, WIDTH)`. A processor with narrower vectors gets several
instructions for each operation. A plain number stands for itself in every lane. Interpreted, lanes are numpy arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from explicit_drmpc._arrays import Floats
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels._instructions import CHECKS_BOUNDS, instruction

WIDTH = 8
Lanes = Any  # supports +, −, × and ÷ with other lanes and with numbers

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_OUT_OF_BOUNDS = "lanes are out of bounds"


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


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    return _shuffled(builder, builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0)), [0] * WIDTH)


def _on_lanes(generate: Callable[..., Any]) -> Callable[..., Any]:
    """An instruction from `generate(builder, *lanes)`."""
    return lambda context, builder, signature, args: generate(
        builder, *(_as_lanes(context, builder, *argument) for argument in zip(signature.args, args, strict=True))
    )


def _define_operator(operations: tuple[Callable[..., Any], ...], generate: Callable[..., Any]) -> None:
    for operation in operations:
        type_callable(operation)(lambda _: lambda left, right: _LANES if _LANES in (left, right) else None)
        for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
            lower_builtin(operation, *kinds)(_on_lanes(generate))


_define_operator((operator.add, operator.iadd), ir.IRBuilder.fadd)
_define_operator((operator.sub, operator.isub), ir.IRBuilder.fsub)
_define_operator((operator.mul,), ir.IRBuilder.fmul)
_define_operator((operator.truediv,), ir.IRBuilder.fdiv)


def _at(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of pointer[offset : offset + WIDTH]."""
    pointer, offset = args[0], context.cast(builder, args[1], signature.args[1], types.intp)
    if isinstance(signature.args[0], types.Array):
        array = context.make_array(signature.args[0])(context, builder, pointer)
        pointer = array.data
        if CHECKS_BOUNDS:
            beyond = builder.icmp_signed(">", builder.add(offset, offset.type(WIDTH)), array.nitems)
            with builder.if_then(builder.or_(beyond, builder.icmp_signed("<", offset, offset.type(0)))):
                context.call_conv.return_user_exc(builder, IndexError, (_OUT_OF_BOUNDS,))
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


def _window(array: Floats, offset: int) -> Floats:
    if not 0 <= offset <= len(array) - WIDTH:
        raise IndexError(_OUT_OF_BOUNDS)
    return array[offset : offset + WIDTH]


def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    lanes = _as_lanes(context, builder, signature.args[2], args[2])
    builder.store(lanes, _at(context, builder, signature, args), align=8)
    return context.get_dummy_value()


def _if_greater(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return _if_greater(builder, first, second, first, second)


def _unary(name: str) -> Any:
    def generate(builder: Any, lanes: Any) -> Any:
        signature, symbol = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, symbol), [lanes])

    return _on_lanes(generate)


def _folded(combine: Callable[..., Any]) -> Any:
    def generate(builder: Any, lanes: Any) -> Any:
        for distance in (4, 2, 1):
            lanes = combine(builder, lanes, _shuffled(builder, lanes, [lane ^ distance for lane in range(WIDTH)]))
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return _on_lanes(generate)


def _mask(builder: Any, left: Any, right: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered(">", left, right), ir.IntType(WIDTH)), ir.IntType(64))


@instruction(_LANES, lambda *call: call[1].load(_at(*call), align=8))
def load(pointer: Floats, offset: int) -> Lanes:
    return _window(pointer, offset).copy()


@instruction(types.none, _store)
def store(pointer: Floats, offset: int, lanes: Lanes) -> None:
    _window(pointer, offset)[:] = lanes


@instruction(_LANES, _on_lanes(lambda _, lanes: lanes))
def spread(value: float) -> Lanes:
    """The first value of a variable that is to hold lanes."""
    return np.full(WIDTH, float(value))


@instruction(_LANES, lambda *_: _VECTOR([float(lane) for lane in range(WIDTH)]))
def lane_numbers() -> Lanes:
    return np.arange(float(WIDTH))


@instruction(_LANES, _on_lanes(_if_greater))
def if_greater(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(left > right, then, otherwise)


@instruction(types.int64, _on_lanes(_mask))
def which_greater(left: Lanes, right: Lanes) -> int:
    """A bit for each lane."""
    return int(np.packbits(left > right, bitorder="little")[0])


@instruction(_LANES, _on_lanes(_larger))
def larger(first: Lanes, second: Lanes) -> Lanes:
    """The second, if either is NaN."""
    return np.where(first > second, first, second)


@instruction(_LANES, _on_lanes(lambda builder, *pair: builder.select(builder.fcmp_ordered("<", *pair), *pair)))
def smaller(first: Lanes, second: Lanes) -> Lanes:
    return np.where(first < second, first, second)


@instruction(_LANES, _unary("fabs"))
def magnitude(lanes: Lanes) -> Lanes:
    return np.abs(lanes)


@instruction(_LANES, _unary("sqrt"))
def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@instruction(types.float64, _folded(_larger))
def largest(lanes: Lanes) -> Any:
    return lanes.max()


@instruction(types.float64, _folded(ir.IRBuilder.fadd))
def total(lanes: Lanes) -> Any:
    return lanes.sum()


@instruction(types.int64, lambda _, builder, __, args: builder.cttz(args[0], cgutils.false_bit))
def lowest_bit(word: int) -> int:
    """The position of the lowest set bit."""
    return (int(word) & -int(word)).bit_length() - 1


@inner
def label_of_largest(values: Lanes, labels: Lanes) -> int:
    """The greatest of the labels, which are at least −1, of the lanes that have the largest value."""
    return int(largest(if_greater(largest(values), values, -1.0, labels)))


@inner
def weighted_sum(weights: Floats, rows: Floats, count: int, offset: int) -> Lanes:
    """Σ weights[i] · rows[i, offset : offset + WIDTH] over i < count, in two chains that overlap."""
    even, odd = spread(0.0), spread(0.0)
    i = 0
    while i + 1 < count:
        even += weights[i] * load(rows[i], offset)
        odd += weights[i + 1] * load(rows[i + 1], offset)
        i += 2
    if i < count:
        even += weights[i] * load(rows[i], offset)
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
