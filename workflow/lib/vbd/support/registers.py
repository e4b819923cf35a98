"""All the LLVM that is written by hand: four doubles in one vector register, and fused sums.

Each function has a plain namesake, which says what it does and takes its place if this module
fails with some later numba. See `hand_written` in jit.py.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 4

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
def times(context: Any, a: Any, b: Any) -> Any:
    return _emit(_LANES(_LANES, _LANES), ir.IRBuilder.fmul)


@overload(operator.getitem)
def _getitem(a: Any, lane: Any) -> Any:
    def element(a: Any, lane: Any) -> Any:
        return _element(a, lane)

    return element if a == _LANES else None


@intrinsic
def fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    def build(builder: Any, *terms: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd.f64", fnty=kind), terms)

    return _emit(types.float64(*[types.float64] * 3), build)


@intrinsic
def fused_lanes(context: Any, a: Any, b: Any, c: Any) -> Any:
    signature = _LANES(_LANES, _LANES, _LANES)
    return _emit(signature, lambda builder, *terms: _call(builder, "llvm.fmuladd", *terms))


@intrinsic
def counted_if_negative(context: Any, count: Any, a: Any) -> Any:
    def build(builder: Any, count: Any, a: Any) -> Any:
        negative = builder.fcmp_ordered("<", a, _constant(0.0))
        return builder.fadd(count, builder.select(negative, _constant(1.0), _constant(0.0)))

    return _emit(_LANES(_LANES, _LANES), build)


@intrinsic
def all_between(context: Any, low: Any, a: Any, high: Any) -> Any:
    def build(builder: Any, low: Any, a: Any, high: Any) -> Any:
        size = _call(builder, "llvm.fabs", a)
        both = builder.and_(*(builder.fcmp_ordered("<", *p) for p in ((low, size), (size, high))))
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("==", builder.bitcast(both, bits), bits(2**WIDTH - 1))

    return _emit(types.boolean(_LANES, _LANES, _LANES), build)


def are_right() -> bool:
    """Whether each of them compiles and gets a small sum right."""

    @njit(no_cfunc_wrapper=True)
    def trial(x: float) -> tuple[float, float, float, bool, bool]:
        a, low = lanes(x, -x, 3.0, -4.0), lanes(1.0, 1.0, 1.0, 1.0)
        b = counted_if_negative(fused_lanes(a, a, times(a, low)), a)
        high = times(a, a)
        return fused(x, 3.0, 1.0), b[0], b[3], all_between(low, a, high), all_between(low, b, high)

    return trial(2.0) == (7.0, 6.0, 13.0, True, False)
