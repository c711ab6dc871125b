"""Lane-by-lane arithmetic on floats."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rtkernels.simd.vector import (
    FAST,
    FLOATS,
    INTS,
    LANES,
    Emit,
    binary,
    by_parts,
    call,
    constant,
    define_operator,
    has_feature,
    instruction,
    lowering,
    mask,
    unary,
    vector,
)


def _instruction(name: str) -> Emit:
    return lambda _, builder, a, b: getattr(builder, name)(a, b, flags=FAST)


def _comparison(symbol: str) -> Emit:
    return lambda _, builder, a, b: builder.fcmp_ordered(symbol, a, b, flags=FAST)


for _name, _opcode in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    for _prefix in "", "i":
        define_operator(getattr(operator, _prefix + _name), vector, vector, _instruction(_opcode))
for _name, _symbol in ("lt", "<"), ("gt", ">"):
    define_operator(getattr(operator, _name), vector, mask, _comparison(_symbol))


def _llvm(name: str) -> Emit:
    return lambda _, builder, *args: call(builder, f"llvm.{name}.v16f32", FLOATS, *args, fastmath=FAST)


def _with_neon(builder: Any, kind: str, a: Any) -> Any:
    """Its estimates are good to 8 bits, and a step of Newton's method doubles that."""
    name = "aarch64.neon.frecp" if kind == "rcp" else "aarch64.neon.frsqrt"
    guess = instruction(builder, f"{name}e.v4f32")(a)
    power = guess if kind == "rcp" else builder.fmul(guess, guess)
    return builder.fmul(guess, instruction(builder, f"{name}s.v4f32")(a, power))


def _estimate(kind: str, exact: Emit, rough: bool = False) -> Emit:
    def emit(context: Any, builder: Any, a: Any) -> Any:
        if has_feature(context, "avx512f"):
            name = f"llvm.x86.avx512.{kind}14.ps.512"
            return call(builder, name, FLOATS, a, constant(FLOATS, 0.0), ir.IntType(16)(-1))
        if rough and has_feature(context, "avx"):
            return by_parts(builder, 2, instruction(builder, f"x86.avx.{kind}.ps.256"), a)
        if has_feature(context, "neon"):
            return by_parts(builder, 4, lambda part: _with_neon(builder, kind, part), a)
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


splat = unary(lambda _, builder, a: a)
magnitude = unary(_llvm("fabs"))
floor = unary(_floor)
sqrt = unary(_llvm("sqrt"))
minimum = binary(_llvm("minnum"))
maximum = binary(_llvm("maxnum"))
total = unary(_total, result=types.float32)
# Good to 14 bits. The argument must be above zero.
reciprocal = unary(_estimate("rcp", lambda _, builder, a: a))
reciprocal_sqrt = unary(_estimate("rsqrt", _llvm("sqrt")))
# Good to 11 bits, and quicker without AVX-512.
rough_reciprocal = unary(_estimate("rcp", lambda _, builder, a: a, rough=True))
rough_reciprocal_sqrt = unary(_estimate("rsqrt", _llvm("sqrt"), rough=True))
# The two halves of a logarithm and of an exponential; mantissas lie in [1, 2).
exponent_and_mantissa = unary(_exponent_and_mantissa, result=types.UniTuple(vector, 2))
times_power_of_two = binary(_times_power_of_two)


@intrinsic
def where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    return vector(condition, yes, no), lowering(lambda _, builder, *args: builder.select(*args))


@intrinsic
def any_lane(_: Any, condition: Any) -> Any:
    def emit(_: Any, builder: Any, condition: Any) -> Any:
        return call(builder, "llvm.vector.reduce.or.v16i1", ir.IntType(1), condition)

    return types.boolean(mask), lowering(emit)


@intrinsic
def lane_numbers(_: Any) -> Any:
    return vector(), lambda *_: ir.Constant(FLOATS, [float(lane) for lane in range(LANES)])
