"""Four doubles that kernels hold in one vector register.

A recurrence waits for its own last step, so four chains side by side take no longer than one.
The compiler does not find that by itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from vbd.support.jit import step

WIDTH = 4
Lanes = Any  # supports [lane] and *

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _emit(signature: Any, build: Callable[..., Any]) -> tuple[Any, Any]:
    return signature, lambda context, builder, _, arguments: build(builder, *arguments)


def _constant(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * WIDTH)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    return builder.call(builder.module.declare_intrinsic(f"{name}.v4f64", fnty=kind), arguments)


@intrinsic
def lanes(context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def build(builder: Any, *values: Any) -> Any:
        vector = _constant(0.0)
        for lane, value in enumerate(values):
            vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
        return vector

    return _emit(_LANES(*[types.float64] * WIDTH), build)


@intrinsic
def _element(context: Any, a: Any, lane: Any) -> Any:
    return _emit(types.float64(_LANES, types.int64), ir.IRBuilder.extract_element)


@intrinsic
def _product(context: Any, a: Any, b: Any) -> Any:
    return _emit(_LANES(_LANES, _LANES), ir.IRBuilder.fmul)


@overload(operator.getitem)
def _getitem(a: Any, lane: Any) -> Any:
    def element(a: Any, lane: Any) -> Any:
        return _element(a, lane)

    return element if a == _LANES else None


@overload(operator.mul)
def _multiply(a: Any, b: Any) -> Any:
    def product(a: Any, b: Any) -> Any:
        return _product(a, b)

    return product if a == b == _LANES else None


@intrinsic
def fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""
    signature = _LANES(_LANES, _LANES, _LANES)
    return _emit(signature, lambda builder, *terms: _call(builder, "llvm.fmuladd", *terms))


@intrinsic
def counted_if_negative(context: Any, count: Any, a: Any) -> Any:
    """`count`, plus 1 in the lanes in which `a` is below 0."""

    def build(builder: Any, count: Any, a: Any) -> Any:
        negative = builder.fcmp_ordered("<", a, _constant(0.0))
        return builder.fadd(count, builder.select(negative, _constant(1.0), _constant(0.0)))

    return _emit(_LANES(_LANES, _LANES), build)


@intrinsic
def all_between(context: Any, low: Any, a: Any, high: Any) -> Any:
    """Whether low < |a| < high in every lane."""

    def build(builder: Any, low: Any, a: Any, high: Any) -> Any:
        size = _call(builder, "llvm.fabs", a)
        both = builder.and_(*(builder.fcmp_ordered("<", *p) for p in ((low, size), (size, high))))
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("==", builder.bitcast(both, bits), bits(2**WIDTH - 1))

    return _emit(types.boolean(_LANES, _LANES, _LANES), build)


@step
def same(value: float) -> Lanes:
    return lanes(value, value, value, value)


@step
def each(function: Callable[[float, float], float], a: Lanes, b: Lanes) -> Lanes:
    """`function`, one lane at a time."""
    first, second = function(a[0], b[0]), function(a[1], b[1])
    return lanes(first, second, function(a[2], b[2]), function(a[3], b[3]))
