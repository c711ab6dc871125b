"""The vector type, and what the other modules need to emit LLVM code for it."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

Vector: TypeAlias = Any  # exists only inside compiled code
Emit: TypeAlias = Callable[..., Any]

LANES = 16
INT32 = ir.IntType(32)
FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTS = ir.VectorType(INT32, LANES)
WORD_LANES = 32
WORDS = ir.VectorType(ir.IntType(16), WORD_LANES)
FAST = ("nnan", "ninf", "nsz", "contract", "reassoc")


class VectorType(types.Type):
    def __init__(self, name: str, llvm_type: Any) -> None:
        self.llvm_type = llvm_type
        super().__init__(name)


class FloatsType(VectorType):
    pass


class WordsType(VectorType):
    pass


vector = FloatsType("float32x16", FLOATS)
mask = VectorType("boolx16", ir.VectorType(ir.IntType(1), LANES))
words = WordsType("int16x32", WORDS)


@register_model(VectorType)
@register_model(FloatsType)
@register_model(WordsType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.llvm_type)


def has_feature(context: Any, feature: str) -> bool:
    triple, _, features = context.codegen().magic_tuple()
    if feature == "neon":  # every 64-bit ARM has it, and not every system lists it
        return bool(triple.startswith(("aarch64", "arm64")))
    return f"+{feature}" in features.split(",")


def call(builder: Any, name: str, result: Any, *args: Any, fastmath: tuple[str, ...] = ()) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, args, fastmath=fastmath)


def constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def shuffle(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    indices = list(order)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INT32, len(indices)), indices))


def parts(builder: Any, whole: Any, count: int) -> list[Any]:
    lanes = whole.type.count // count
    return [
        shuffle(builder, whole, whole, range(first, first + lanes)) for first in range(0, count * lanes, lanes)
    ]


def by_parts(builder: Any, count: int, emit: Emit, *operands: Any) -> Any:
    """For an instruction that takes only so small a part of a vector. `count` is a power of two."""
    results = [emit(*each) for each in zip(*(parts(builder, whole, count) for whole in operands), strict=True)]
    while len(results) > 1:
        pairs = zip(results[::2], results[1::2], strict=True)
        results = [shuffle(builder, low, high, range(2 * low.type.count)) for low, high in pairs]
    return results[0]


def instruction(builder: Any, name: str) -> Emit:
    """One of LLVM's intrinsics whose result has the type of its last operand."""
    return lambda *operands: call(builder, f"llvm.{name}", operands[-1].type, *operands)


def split_pairs(builder: Any, samples: Any) -> tuple[Any, Any]:
    """Neighbours share a lane of twice the width, so a mask and a shift part them with no shuffle."""
    bits = samples.type.element.width
    if bits == 32:
        return shuffle(builder, samples, samples, range(0, 2 * LANES, 2)), shuffle(
            builder, samples, samples, range(1, 2 * LANES, 2)
        )
    pairs = builder.zext(builder.bitcast(samples, ir.VectorType(ir.IntType(2 * bits), LANES)), INTS)
    return builder.and_(pairs, constant(INTS, (1 << bits) - 1)), builder.lshr(pairs, constant(INTS, bits))


def spread(builder: Any, scalar: Any, count: int = LANES) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, 1), None), scalar, INT32(0))
    return shuffle(builder, one, one, [0] * count)


def as_vector(context: Any, builder: Any, value: Any, kind: Any, like: Any = vector) -> Any:
    if isinstance(kind, VectorType):
        return value
    scalar = context.cast(builder, value, kind, types.int16 if like == words else types.float32)
    return spread(builder, scalar, like.llvm_type.count)


def lowering(emit: Emit, like: Any = vector) -> Emit:
    """Numba's form of `emit(context, builder, *operands)`, which gets scalars as vectors."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(context, builder, *(as_vector(context, builder, value, kind, like) for value, kind in pairs))

    return lower


def define_operator(function: Any, on: Any, result: Any, emit: Emit) -> None:
    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            return result(*map(types.unliteral, args)) if on in args else None

    for operands in (type(on), type(on)), (type(on), types.Number), (types.Number, type(on)):
        lower_builtin(function, *operands)(lowering(emit, on))


def unary(emit: Emit, on: Any = vector, result: Any = None) -> Any:
    def typer(_: Any, a: Any) -> Any:
        return (result or on)(a), lowering(emit, on)

    return intrinsic(typer)


def binary(emit: Emit, on: Any = vector, result: Any = None) -> Any:
    def typer(_: Any, a: Any, b: Any) -> Any:
        return (result or on)(a, b), lowering(emit, on)

    return intrinsic(typer)
