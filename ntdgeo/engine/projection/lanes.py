"""Runs of numbers that a kernel keeps in the processor's vector registers.

The compiler vectorises long loops by itself, but not the short ones of a search or of a row. Lanes
work on any processor, and give the same digits on all. Nothing here checks bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _address(context: Any, builder: Any, kinds: Any, arguments: Any, lanes: _Lanes) -> Any:
    data = context.make_array(kinds[0])(context, builder, arguments[0]).data
    start = context.cast(builder, arguments[1], kinds[1], types.intp)
    return builder.bitcast(builder.gep(data, [start]), context.get_value_type(lanes).as_pointer())


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    """A single number stands for itself in every lane."""
    if isinstance(kind, _Lanes):
        return value
    nothing, index = context.get_value_type(lanes)(None), ir.IntType(32)
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(nothing, number, index(0))
    return builder.shuffle_vector(first, nothing, ir.VectorType(index, lanes.count)(None))


def _compare(builder: Any, how: str, lanes: _Lanes, left: Any, right: Any) -> Any:
    if isinstance(lanes.dtype, types.Float):
        return builder.fcmp_ordered(how, left, right)
    return (builder.icmp_signed if lanes.dtype.signed else builder.icmp_unsigned)(how, left, right)


@intrinsic(prefer_literal=True)
def load(typing_context: Any, array: Any, start: Any, count: Any) -> Any:
    """`array.flat[start : start + count]`, for a constant count that is a power of two."""
    if not isinstance(count, types.IntegerLiteral) or array.layout != "C":
        return None
    lanes = _Lanes(array.dtype, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, arguments, lanes), align=1)

    return lanes(array, start, count), generate


def _writer(name: str, adds: bool) -> Callable[[Any, Any, Any], Any]:
    def typed(typing_context: Any, array: Any, start: Any, lanes: Any) -> Any:
        if array.dtype != lanes.dtype or array.layout != "C":
            return None

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature.args, arguments, lanes)
            new = arguments[2]
            if adds:
                new = builder.add(builder.load(address, align=1), new)
            builder.store(new, address, align=1)
            return context.get_dummy_value()

        return types.void(array, start, lanes), generate

    typed.__name__ = name
    return intrinsic(typed)


store = _writer("store", adds=False)  # (array, start, lanes): the reverse of `load`
add_to = _writer("add_to", adds=True)  # the same with +=, for whole numbers


def _lane_by_lane(operation: str) -> Callable[[Any, Any], Any]:
    def typed(typing_context: Any, lanes: Any, other: Any) -> Any:
        name = "f" + operation if isinstance(lanes.dtype, types.Float) else operation

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            right = _as_lanes(context, builder, arguments[1], other, lanes)
            return getattr(builder, name)(arguments[0], right)

        return lanes(lanes, other), generate

    typed.__name__ = operation
    return intrinsic(typed)


plus, minus, times = map(_lane_by_lane, ("add", "sub", "mul"))


@intrinsic
def where_below(typing_context: Any, keys: Any, limit: Any, values: Any) -> Any:
    """`values` in the lanes whose key is below the limit, and zero in the others."""
    lanes = values if isinstance(values, _Lanes) else _Lanes(values, keys.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limits = _as_lanes(context, builder, arguments[1], limit, keys)
        kept = _as_lanes(context, builder, arguments[2], values, lanes)
        is_below = _compare(builder, "<", keys, arguments[0], limits)
        return builder.select(is_below, kept, kept.type(None))

    return lanes(keys, limit, values), generate


@intrinsic
def count_at_most(typing_context: Any, lanes: Any, limit: Any) -> Any:
    """The number of lanes at or below the limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limits = _as_lanes(context, builder, arguments[1], limit, lanes)
        flags = _compare(builder, "<=", lanes, arguments[0], limits)
        count = builder.ctpop(builder.bitcast(flags, ir.IntType(lanes.count)))
        return builder.zext(count, ir.IntType(64))

    return types.int64(lanes, limit), generate


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    """The sum of lanes of floats, by halves."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, index = arguments[0], ir.IntType(32)
        while half := sums.type.count // 2:
            halves = (ir.VectorType(index, half)([*range(at, at + half)]) for at in (0, half))
            sums = builder.fadd(*[builder.shuffle_vector(sums, sums, each) for each in halves])
        return builder.extract_element(sums, index(0))

    return lanes.dtype(lanes), generate
