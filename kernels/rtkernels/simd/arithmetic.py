"""Lane-by-lane arithmetic."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin

from rtkernels.simd.vector import (
    FAST,
    FLOATS,
    INTS,
    LANES,
    VectorType,
    as_vector,
    call,
    constant,
    has_feature,
    mask,
    vector,
)

Emit = Callable[..., Any]


def _lowering(emit: Emit) -> Emit:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [as_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True)]
        return emit(context, builder, *operands)

    return lower


def _define_operator(function: Any, result: Any, emit: Emit) -> None:
    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            return result(*map(types.unliteral, args)) if vector in args else None

    for operands in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        lower_builtin(function, *operands)(_lowering(emit))


def _instruction(name: str) -> Emit:
    return lambda _, builder, a, b: getattr(builder, name)(a, b, flags=FAST)


def _comparison(symbol: str) -> Emit:
    return lambda _, builder, a, b: builder.fcmp_ordered(symbol, a, b, flags=FAST)


for _name, _opcode in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    for _prefix in "", "i":
        _define_operator(getattr(operator, _prefix + _name), vector, _instruction(_opcode))
for _name, _symbol in ("lt", "<"), ("gt", ">"):
    _define_operator(getattr(operator, _name), mask, _comparison(_symbol))


def _unary(emit: Emit, result: Any = vector) -> Any:
    def typer(_: Any, a: Any) -> Any:
        return result(a), _lowering(emit)

    return intrinsic(typer)


def _binary(emit: Emit) -> Any:
    def typer(_: Any, a: Any, b: Any) -> Any:
        return vector(a, b), _lowering(emit)

    return intrinsic(typer)


def _llvm(name: str) -> Emit:
    return lambda _, builder, *args: call(builder, f"llvm.{name}.v16f32", FLOATS, *args, fastmath=FAST)


def _estimate(instruction: str, exact: Emit) -> Emit:
    def emit(context: Any, builder: Any, a: Any) -> Any:
        if has_feature(context, "avx512f"):
            name = f"llvm.x86.avx512.{instruction}.ps.512"
            return call(builder, name, FLOATS, a, constant(FLOATS, 0.0), ir.IntType(16)(-1))
        return builder.fdiv(constant(FLOATS, 1.0), exact(context, builder, a), flags=FAST)

    return emit


def _exponent_and_mantissa(context: Any, builder: Any, a: Any) -> Any:
    bits = builder.bitcast(a, INTS)
    exponent = builder.sub(builder.lshr(bits, constant(INTS, 23)), constant(INTS, 127))
    mantissa = builder.or_(builder.and_(bits, constant(INTS, 0x007FFFFF)), constant(INTS, 0x3F800000))
    parts = builder.sitofp(exponent, FLOATS), builder.bitcast(mantissa, FLOATS)
    return context.make_tuple(builder, types.UniTuple(vector, 2), parts)


def _times_power_of_two(_: Any, builder: Any, a: Any, power: Any) -> Any:
    step = builder.shl(builder.fptosi(power, INTS), constant(INTS, 23))
    return builder.bitcast(builder.add(builder.bitcast(a, INTS), step), FLOATS)


def _floor(context: Any, builder: Any, a: Any) -> Any:
    if has_feature(context, "sse4.1") or has_feature(context, "neon"):
        return _llvm("floor")(context, builder, a)
    # Without a rounding instruction LLVM would call the C library once for each lane.
    whole = builder.sitofp(builder.fptosi(a, INTS), FLOATS)
    return builder.select(builder.fcmp_ordered(">", whole, a), builder.fsub(whole, constant(FLOATS, 1.0)), whole)


def _total(_: Any, builder: Any, a: Any) -> Any:
    zero = ir.FloatType()(0.0)
    return call(builder, "llvm.vector.reduce.fadd.v16f32", zero.type, zero, a, fastmath=FAST)


splat = _unary(lambda _, builder, a: a)
magnitude = _unary(_llvm("fabs"))
floor = _unary(_floor)
sqrt = _unary(_llvm("sqrt"))
minimum = _binary(_llvm("minnum"))
maximum = _binary(_llvm("maxnum"))
total = _unary(_total, types.float32)
# Good to 14 bits. The argument must be above zero.
reciprocal = _unary(_estimate("rcp14", lambda _, builder, a: a))
reciprocal_sqrt = _unary(_estimate("rsqrt14", _llvm("sqrt")))
# The two halves of a logarithm and of an exponential; mantissas lie in [1, 2).
exponent_and_mantissa = _unary(_exponent_and_mantissa, types.UniTuple(vector, 2))
times_power_of_two = _binary(_times_power_of_two)


@intrinsic
def where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    return vector(condition, yes, no), _lowering(lambda _, builder, *args: builder.select(*args))


@intrinsic
def lane_numbers(_: Any) -> Any:
    return vector(), lambda *_: ir.Constant(FLOATS, [float(lane) for lane in range(LANES)])
