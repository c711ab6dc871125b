"""Emitting the code that reads or writes part of one row of an array, safely at its right edge."""

import contextlib
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils

from rtkernels.simd.vector import (
    FAST,
    FLOATS,
    INT32,
    INTS,
    LANES,
    Emit,
    as_vector,
    call,
    constant,
    has_feature,
    spread,
    vector,
)


class Row:
    def __init__(self, context: Any, builder: Any, kind: Any, value: Any, y: Any, checked: bool = True) -> None:
        self.context, self.builder = context, builder
        array = context.make_array(kind)(context, builder, value)
        self.height, self.width = cgutils.unpack_tuple(builder, array.shape)[:2]
        if checked:
            self.check(y, self.height)
        self.element = context.get_data_type(kind.dtype)
        self.is_float = kind.dtype == types.float32
        self.channels = 3 if kind.ndim == 3 else 1
        self.stride = builder.extract_value(array.strides, 0)
        offset = builder.mul(y, self.stride)
        start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
        self.start = builder.bitcast(start, self.element.as_pointer())
        # Elsewhere LLVM expands a masked access into one branch for each lane.
        self.has_masks = has_feature(context, "avx512bw") or (self.is_float and has_feature(context, "avx2"))

    def as_samples(self) -> "Row":
        """Count samples in place of pixels from here on."""
        self.width, self.channels = self.builder.mul(self.width, self.width.type(self.channels)), 1
        return self

    def check(self, index: Any, limit: Any) -> None:
        if config.BOUNDSCHECK:
            cgutils.do_boundscheck(self.context, self.builder, index, limit)

    def address(self, x: Any, pixels: int) -> Any:
        first = self.builder.gep(self.start, [self.builder.mul(x, x.type(self.channels))])
        return self.builder.bitcast(first, ir.VectorType(self.element, pixels * self.channels).as_pointer())

    def padded_address(self, x: Any, pixels: int) -> Any:
        """For a plane whose rows are followed by enough spare room that the edge needs no test."""
        self.check(
            self.builder.mul(self.builder.add(x, x.type(pixels - 1)), x.type(self.element.width // 8)), self.stride
        )
        return self.address(x, pixels)

    def read(self, x: Any, pixels: int) -> Any:
        builder, address = self.builder, self.address(x, pixels)
        result = cgutils.alloca_once(builder, address.type.pointee)
        with builder.if_else(self._fits(x, pixels), likely=True) as (whole, edge):
            with whole:
                builder.store(builder.load(address, align=1), result)
            with edge:
                builder.store(self._read_edge(x, pixels, address), result)
        return builder.load(result)

    def write(self, x: Any, samples: Any) -> None:
        builder, pixels = self.builder, samples.type.count // self.channels
        address = self.address(x, pixels)
        with builder.if_else(self._fits(x, pixels), likely=True) as (whole, edge):
            with whole:
                builder.store(samples, address, align=1)
            with edge:
                self._write_edge(x, samples, address)

    def _fits(self, x: Any, pixels: int) -> Any:
        self.check(x, x.type(1 << 30))
        return self.builder.icmp_signed("<=", x, self.builder.sub(self.width, x.type(pixels)))

    def _samples_left(self, x: Any) -> Any:
        return self.builder.mul(self.builder.sub(self.width, x), x.type(self.channels))

    def _masked(self, verb: str, x: Any, address: Any) -> tuple[str, Any]:
        """The name of LLVM's masked load or store, and the lanes that lie inside the row."""
        count = address.type.pointee.count
        left = spread(self.builder, self.builder.trunc(self._samples_left(x), INT32), count)
        inside = self.builder.icmp_signed("<", ir.Constant(left.type, list(range(count))), left)
        element = "f32" if self.is_float else f"i{self.element.width}"
        return f"llvm.masked.{verb}.v{count}{element}.p0", inside

    def _read_edge(self, x: Any, pixels: int, address: Any) -> Any:
        builder, kind = self.builder, address.type.pointee
        last = builder.sub(self.width, x.type(1))
        if self.has_masks and self.channels == 1:
            name, inside = self._masked("load", x, address)
            fill = spread(builder, builder.load(builder.gep(self.start, [last])), pixels)
            return call(builder, name, kind, address, INT32(1), inside, fill)
        spare = cgutils.alloca_once(builder, kind)
        with _rolled_loop(builder, x.type(pixels)) as loop:
            column = builder.add(x, loop.index)
            column = builder.select(builder.icmp_signed("<", column, last), column, last)
            source = builder.bitcast(self.address(column, 1), self.start.type)
            target = builder.gep(
                builder.bitcast(spare, self.start.type), [builder.mul(loop.index, x.type(self.channels))]
            )
            for channel in map(x.type, range(self.channels)):
                builder.store(builder.load(builder.gep(source, [channel])), builder.gep(target, [channel]))
        return builder.load(spare)

    def _write_edge(self, x: Any, samples: Any, address: Any) -> None:
        builder = self.builder
        if self.has_masks:
            name, inside = self._masked("store", x, address)
            call(builder, name, ir.VoidType(), samples, address, INT32(1), inside)
            return
        source = builder.bitcast(cgutils.alloca_once_value(builder, samples), self.start.type)
        target = builder.bitcast(address, self.start.type)
        with _rolled_loop(builder, self._samples_left(x)) as loop:
            builder.store(builder.load(builder.gep(source, [loop.index])), builder.gep(target, [loop.index]))

    def to_floats(self, samples: Any) -> Any:
        return samples if self.is_float else self.builder.sitofp(self.builder.zext(samples, INTS), FLOATS)

    def to_whole_numbers(self, value: Any, top: Any) -> Any:
        """Rounded 32-bit integers of at most `top`."""
        builder = self.builder
        # Eight bits always end at 255, and a constant lets LLVM use a saturating pack.
        limit = constant(INTS, 255) if self.element.width == 8 else builder.fptosi(top, INTS)
        levels = builder.fptosi(builder.fadd(value, constant(FLOATS, 0.5), flags=FAST), INTS)
        return call(builder, "llvm.smin.v16i32", INTS, levels, limit)

    def to_levels(self, value: Any, top: Any) -> Any:
        levels = call(self.builder, "llvm.smax.v16i32", INTS, self.to_whole_numbers(value, top), constant(INTS, 0))
        return self.builder.trunc(levels, ir.VectorType(self.element, LANES))


@contextlib.contextmanager
def _rolled_loop(builder: Any, count: Any) -> Iterator[Any]:
    """A rarely run loop, which LLVM must turn neither into a call nor into long code that is slow to compile."""
    with cgutils.for_range(builder, count) as loop:
        yield loop
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)
        last = builder.block
    # A loop's hints are a node that starts with itself.
    module = builder.module
    hints = ir.values.MDValue(module, [], name=str(len(module.metadata)))
    hints.operands = hints, module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
    last.terminator.set_metadata("llvm.loop", hints)


def on_row(result: Any, array: Any, operands: tuple[Any, ...], emit: Emit, like: Any = vector) -> Any:
    """The signature and code of `function(array, y, x, *operands)`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args[3:], operands, strict=True)
        values = [as_vector(context, builder, value, kind, like) for value, kind in pairs]
        value = emit(Row(context, builder, array, args[0], args[1]), args[2], *values)
        return context.get_dummy_value() if result == types.none else value

    return result(array, types.intp, types.intp, *operands), lower
