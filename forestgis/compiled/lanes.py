"""Eight doubles as one value, for kernels whose inner loops are too short for LLVM to widen.

LLVM splits them into whatever vectors the processor has. Each lane rounds as a lone double
would, and `total` adds in a fixed order, so the results are the same on every machine.
They have +, − and ×, and `a < b` is 1 or 0 in each lane. A number stands for itself in all.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_DOUBLES, _INTEGERS, _FLAGS = (
    ir.VectorType(kind, LANES) for kind in (ir.DoubleType(), ir.IntType(32), ir.IntType(1))
)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


_LANES = _LanesType("lanes")
_intrinsic: Callable[[Any], Any] = intrinsic


def padded(count: int) -> int:
    """The length of a row that holds so many in whole sets of lanes."""
    return -(-count // LANES) * LANES


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.double)
    first = builder.insert_element(_DOUBLES(None), number, _INTEGERS.element(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _of_two(make: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(signature.args, values, strict=True)
        return make(builder, *(_as_lanes(context, builder, *one) for one in given))

    return generate


for _operator, _make in {
    operator.add: ir.IRBuilder.fadd,
    operator.iadd: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.lt: lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), _DOUBLES),
}.items():
    type_callable(_operator)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for _kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(_operator, *_kinds)(_of_two(_make))


def _choosing(sign: str) -> Any:
    generate = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b))
    return _intrinsic(lambda _typing, a, b: (_LANES(a, b), generate))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """To the lanes at an index of an array, and their type there."""
    (kind, index_kind), (array, index) = signature.args[:2], values[:2]
    places = [(index, index_kind)]
    if isinstance(index_kind, types.BaseTuple):
        places = list(zip(cgutils.unpack_tuple(builder, index), signature.args[1], strict=True))
    indices = [context.cast(builder, *place, types.intp) for place in places]
    array = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    stored = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(pointer, stored.as_pointer()), stored


def _is_in_rows(array: Any) -> bool:
    return bool(array.layout == "C" and isinstance(array.dtype, types.Float))


def _load(_typing: Any, array: Any, index: Any) -> Any:
    """From the index on. The row must be long enough."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        pointer, stored = _pointer(context, builder, *call)
        loaded = builder.load(pointer, align=1, typ=stored)
        return loaded if stored == _DOUBLES else builder.fpext(loaded, _DOUBLES)

    return (_LANES(array, index), generate) if _is_in_rows(array) else None


def _store(_typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """From the index on. Returns them as the array has rounded them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, stored = _pointer(context, builder, signature, values)
        rounded = values[2] if stored == _DOUBLES else builder.fptrunc(values[2], stored)
        builder.store(rounded, pointer, align=1)
        return rounded if stored == _DOUBLES else builder.fpext(rounded, _DOUBLES)

    return (_LANES(array, index, lanes), generate) if _is_in_rows(array) else None


def _where_bits(_typing: Any, byte: Any, lanes: Any) -> Any:
    """The lanes whose bits are set, and zero in the others."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kept = _as_lanes(context, builder, signature.args[1], values[1])
        return builder.select(builder.bitcast(values[0], _FLAGS), kept, _DOUBLES(None))

    return _LANES(types.uint8, lanes), generate


def _zeros(_typing: Any) -> Any:
    return _LANES(), lambda *_: _DOUBLES(None)


def _total(_typing: Any, lanes: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        sums = values[0]
        for half in (4, 2, 1):
            partners = _INTEGERS([lane ^ half for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, _INTEGERS.element(0))

    return types.double(lanes), generate


lesser, greater = _choosing("<"), _choosing(">")
load, store, where_bits, zeros, total = (
    _intrinsic(function) for function in (_load, _store, _where_bits, _zeros, _total)
)
