"""Four doubles in one vector register: a value for each base."""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

_LANES = ir.VectorType(ir.DoubleType(), 4)
_INDEX = ir.IntType(32)


class _QuadType(types.Type):
    pass


_QUAD = _QuadType("Quad")


@register_model(_QuadType)
class _QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LANES)


def _address(builder: Any, array: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(array, [builder.mul(index, index.type(4))]), _LANES.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return array[4·index : 4·index + 4]."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.load(_address(builder, *given), align=8)

    return _QUAD(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set array[4·index : 4·index + 4]."""

    def generate(context: Any, builder: Any, __: Any, given: Any) -> Any:
        builder.store(given[2], _address(builder, *given[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _QUAD), generate


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """Return the number in all four lanes."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> Any:
        first = builder.insert_element(_LANES(ir.Undefined), given[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, 4)([0] * 4))

    return _QUAD(types.float64), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """Return the sum of the lanes."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> Any:
        a, b, c, d = (builder.extract_element(given[0], _INDEX(lane)) for lane in range(4))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(_QUAD), generate


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, in one instruction where the processor has it."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> Any:
        kind = ir.FunctionType(_LANES, [_LANES] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v4f64"), given)

    return _QUAD(_QUAD, _QUAD, _QUAD), generate


@intrinsic
def excess(_: Any, value: Any, low: Any, high: Any) -> Any:
    """Return how far each lane is above `low`, counting no further than `high`."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> Any:
        lanes, lowest, highest = given
        lanes = builder.select(builder.fcmp_ordered("<", lanes, highest), lanes, highest)
        lanes = builder.select(builder.fcmp_ordered(">", lanes, lowest), lanes, lowest)
        return builder.fsub(lanes, lowest)

    return _QUAD(_QUAD, _QUAD, _QUAD), generate


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def lanewise(_: Any, a: Any, b: Any) -> Any:
        def generate(_: Any, builder: Any, __: Any, given: Any) -> Any:
            return getattr(builder, instruction)(*given)

        return _QUAD(_QUAD, _QUAD), generate

    @overload(operation)
    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba needs the lambda's exact signature.
        return (lambda a, b: lanewise(a, b)) if a == b == _QUAD else None


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
