"""LLVM code for the functions of `hints`, `lanes` and `leaders`. Only this module uses llvmlite and Numba's internals.

Each operation has two parts. A typing function takes the arguments' Numba types, and returns the signature together
with a code generator. The generator takes Numba's context, an LLVM builder, that signature and the arguments' LLVM
values, and emits the instructions. `_implement` makes kernels use them in place of the plain Python function.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from . import hints, lanes, leaders
from .lanes import LANES

_INT32, _INT64, _DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_LANE_NUMBERS = ir.VectorType(_INT32, LANES)
_POSITION_BITS = 2**16 - 1  # the bits of a leader's score that hold its position


class _RowType(types.Type):  # type: ignore[misc]
    """Numba's type for a row of `LANES` floats, which LLVM holds as one vector."""


_ROW = _RowType("lanes")
register_model(_RowType)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, _VECTOR))


def _implement(function: Callable[..., Any], typing: Callable[..., Any]) -> None:
    """Make Numba compile each call of the plain Python `function` to custom LLVM code.

    `typing` takes Numba's typing context and the arguments' types, and returns the signature and the function that
    emits the code.
    """
    compiled = intrinsic(typing)
    overload(function, strict=False)(lambda *_: lambda *arguments: compiled(*arguments))


def _data(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    """Emit the LLVM code that gets the pointer to an array's first entry, and return that pointer."""
    return context.make_array(array_type)(context, builder, array).data


def _emit_increment(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the code of `hints.increment`, which adds 1 to a loop counter without letting LLVM unroll.

    The sum passes through an empty piece of assembly, which the optimiser cannot look into.
    """
    return builder.asm(ir.FunctionType(_INT64, [_INT64]), "", "=r,0", [builder.add(arguments[0], _INT64(1))], False)


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Emit LLVM's prefetch instruction for one entry of an array."""
    array, position = arguments
    pointer = ir.IntType(8).as_pointer()
    entry = builder.bitcast(builder.gep(_data(context, builder, signature.args[0], array), [position]), pointer)
    function_type = ir.FunctionType(ir.VoidType(), [pointer, _INT32, _INT32, _INT32])
    prefetch = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=function_type)
    builder.call(prefetch, [entry, _INT32(0), _INT32(3), _INT32(1)])  # for reading, needed soon, as data


def _emit_copy_chunk(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Emit a memcpy of the fixed length `hints.CHUNK`, which becomes one instruction."""
    target, target_position, source, source_position = arguments
    to_address = builder.gep(_data(context, builder, signature.args[0], target), [target_position])
    from_address = builder.gep(_data(context, builder, signature.args[2], source), [source_position])
    cgutils.raw_memcpy(builder, to_address, from_address, cgutils.intp_t(hints.CHUNK), 1)


_implement(hints.increment, lambda _, number: (types.int64(types.int64), _emit_increment))
_implement(hints.prefetch, lambda _, array, position: (types.void(array, types.int64), _emit_prefetch))
_implement(
    hints.copy_chunk,
    lambda _, target, to, source, start: (types.void(target, types.int64, source, types.int64), _emit_copy_chunk),
)


def _row_types(array_type: Any) -> tuple[Any, Any]:
    """Return the Numba type and the LLVM type of an array's rows: a float if it is flat, or else a vector."""
    return (types.float64, _DOUBLE) if array_type.ndim == 1 else (_ROW, _VECTOR)


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return the pointer to a row, for a call whose first two arguments are the array and the row's number."""
    array_type, row_type = signature.args[:2]
    first = builder.bitcast(_data(context, builder, array_type, arguments[0]), _row_types(array_type)[1].as_pointer())
    return builder.gep(first, [context.cast(builder, arguments[1], row_type, types.intp)])


def _emit_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the instruction that reads one row of an array."""
    return builder.load(_row_address(context, builder, signature, arguments), align=8)


def _emit_store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Emit the instruction that writes one row of an array."""
    builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=8)


def _emit_zero_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return a constant zero in the type of the array's rows."""
    return ir.Constant(_row_types(signature.args[0])[1], None)


def _broadcast(builder: Any, value: Any) -> Any:
    """Return a vector as it is, and a single float as a vector that has it in every lane."""
    if value.type == _VECTOR:
        return value
    first_lane = builder.insert_element(ir.Constant(_VECTOR, None), value, _INT32(0))
    return builder.shuffle_vector(first_lane, first_lane, ir.Constant(_LANE_NUMBERS, None))


def _implement_arithmetic(operation: Any, instruction: str) -> None:
    """Make an operator work lane by lane on two rows, or on a row and a float, by one LLVM instruction."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the instruction on both operands, as vectors."""
        return getattr(builder, instruction)(*(_broadcast(builder, argument) for argument in arguments))

    compiled = intrinsic(lambda _, a, b: (_ROW(a, b), emit))
    overload(operation)(lambda a, b: (lambda a, b: compiled(a, b)) if _ROW in (a, b) else None)


_implement(lanes.load, lambda _, array, row: (_row_types(array)[0](array, row), _emit_load))
_implement(lanes.store, lambda _, array, row, value: (types.void(array, row, _row_types(array)[0]), _emit_store))
_implement(lanes.zero_row, lambda _, array: (_row_types(array)[0](array), _emit_zero_row))
_implement_arithmetic(operator.add, "fadd")
_implement_arithmetic(operator.sub, "fsub")
_implement_arithmetic(operator.mul, "fmul")
_implement_arithmetic(operator.truediv, "fdiv")


def _emit_insert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the code of `leaders.insert`, which inserts a score into a sorted vector of the highest scores.

    The score's position is packed into its last 16 bits. Lane i becomes max(lane i, min(lane i - 1, the new score)).
    """
    current, score, position = arguments
    bits = builder.or_(builder.and_(builder.bitcast(score, _INT64), _INT64(~_POSITION_BITS)), position)
    new = _broadcast(builder, builder.bitcast(bits, _DOUBLE))
    previous_lane = builder.shuffle_vector(current, new, _LANE_NUMBERS([LANES, *range(LANES - 1)]))
    lower = builder.select(builder.fcmp_ordered("<", previous_lane, new), previous_lane, new)
    return builder.select(builder.fcmp_ordered(">", current, lower), current, lower)


def _emit_position_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the code of `leaders.position_of`, which reads the position packed into a score's last 16 bits."""
    return builder.and_(builder.bitcast(builder.extract_element(*arguments), _INT64), _INT64(_POSITION_BITS))


_implement(leaders.empty, lambda _: (_ROW(), lambda *_: _VECTOR(None)))
_implement(leaders.insert, lambda _, current, score, position: (_ROW(_ROW, types.float64, types.int64), _emit_insert))
_implement(leaders.position_of, lambda _, current, rank: (types.int64(_ROW, types.int64), _emit_position_of))
