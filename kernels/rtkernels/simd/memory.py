"""Moving vectors to and from 2-D arrays whose rows are contiguous.

`load*` and `store*` are safe at the right edge: lanes past it read as the row's last sample and
are not written. `get` and `put` skip that test, and are for `scratch_rows`, which have margins.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from rtkernels.simd.vector import (
    FAST,
    FLOATS,
    INT32,
    INTS,
    LANES,
    Array,
    as_vector,
    call,
    constant,
    has_feature,
    shuffle,
    spread,
    vector,
)

MARGIN = LANES
_INDEX = types.intp


def scratch_rows(count: int, width: int) -> Array:
    """Zeroed rows for `get` and `put`, aligned to cache lines, usable from -MARGIN to past `width`."""
    stride = MARGIN + -(-width // LANES) * LANES + 3 * LANES
    block = np.zeros(count * stride + LANES, np.float32)
    skip = -block.ctypes.data // 4 % LANES
    return block[skip : skip + count * stride].reshape(count, stride)


class Row:
    """Emits the code that reads or writes one row of an array."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any, y: Any, checked: bool = True) -> None:
        self.context, self.builder = context, builder
        array = context.make_array(kind)(context, builder, value)
        self.height, self.width = cgutils.unpack_tuple(builder, array.shape)[:2]
        if checked:
            self.check(y, self.height)
        self.element = context.get_data_type(kind.dtype)
        self.is_float = kind.dtype == types.float32
        self.channels = 3 if kind.ndim == 3 else 1
        offset = builder.mul(y, builder.extract_value(array.strides, 0))
        start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
        self.start = builder.bitcast(start, self.element.as_pointer())
        # Elsewhere LLVM expands a masked access into one branch for each lane.
        self.has_masks = has_feature(context, "avx512bw") or (self.is_float and has_feature(context, "avx2"))

    def check(self, index: Any, limit: Any) -> None:
        if config.BOUNDSCHECK:
            cgutils.do_boundscheck(self.context, self.builder, index, limit)

    def address(self, x: Any, pixels: int) -> Any:
        first = self.builder.gep(self.start, [self.builder.mul(x, x.type(self.channels))])
        return self.builder.bitcast(first, ir.VectorType(self.element, pixels * self.channels).as_pointer())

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
        builder, address = self.builder, self.address(x, LANES)
        with builder.if_else(self._fits(x, LANES), likely=True) as (whole, edge):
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
        with cgutils.for_range(builder, x.type(pixels)) as loop:
            column = builder.add(x, loop.index)
            column = builder.select(builder.icmp_signed("<", column, last), column, last)
            source = builder.bitcast(self.address(column, 1), self.start.type)
            target = builder.gep(
                builder.bitcast(spare, self.start.type), [builder.mul(loop.index, x.type(self.channels))]
            )
            for channel in map(x.type, range(self.channels)):
                builder.store(builder.load(builder.gep(source, [channel])), builder.gep(target, [channel]))
            _keep_rolled(builder)
        return builder.load(spare)

    def _write_edge(self, x: Any, samples: Any, address: Any) -> None:
        builder = self.builder
        if self.has_masks:
            name, inside = self._masked("store", x, address)
            call(builder, name, ir.VoidType(), samples, address, INT32(1), inside)
            return
        source = builder.bitcast(cgutils.alloca_once_value(builder, samples), self.start.type)
        target = builder.bitcast(address, self.start.type)
        with cgutils.for_range(builder, self._samples_left(x)) as loop:
            builder.store(builder.load(builder.gep(source, [loop.index])), builder.gep(target, [loop.index]))
            _keep_rolled(builder)

    def to_floats(self, samples: Any) -> Any:
        return samples if self.is_float else self.builder.sitofp(self.builder.zext(samples, INTS), FLOATS)

    def to_levels(self, value: Any, top: Any) -> Any:
        """Round to the nearest level from 0 to `top`, as 32-bit integers."""
        builder = self.builder
        # Eight bits always end at 255, and a constant lets LLVM use a saturating pack.
        limit = constant(INTS, 255) if self.element.width == 8 else builder.fptosi(top, INTS)
        levels = builder.fptosi(builder.fadd(value, constant(FLOATS, 0.5), flags=FAST), INTS)
        levels = call(builder, "llvm.smax.v16i32", INTS, levels, constant(INTS, 0))
        levels = call(builder, "llvm.smin.v16i32", INTS, levels, limit)
        return builder.trunc(levels, ir.VectorType(self.element, LANES))


def _keep_rolled(builder: Any) -> None:
    """An empty statement that stops LLVM turning a rarely run loop into a call or into long code."""
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)


def _on_row(result: Any, array: Any, operands: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """The signature and code of `function(array, y, x, *operands)`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [as_vector(context, builder, *pair) for pair in zip(args[3:], operands, strict=True)]
        value = emit(Row(context, builder, array, args[0], args[1]), args[2], *values)
        return context.get_dummy_value() if result == types.none else value

    return result(array, _INDEX, _INDEX, *operands), lower


def _scratch_address(row: Row, x: Any) -> Any:
    x = row.builder.add(x, x.type(MARGIN))
    row.check(x, row.builder.sub(row.width, x.type(LANES - 1)))
    return row.address(x, LANES)


@intrinsic
def get(_: Any, rows: Any, y: Any, x: Any) -> Any:
    return _on_row(vector, rows, (), lambda row, x: row.builder.load(_scratch_address(row, x), align=4))


@intrinsic
def put(_: Any, rows: Any, y: Any, x: Any, value: Any) -> Any:
    def emit(row: Row, x: Any, value: Any) -> None:
        row.builder.store(value, _scratch_address(row, x), align=4)

    return _on_row(types.none, rows, (value,), emit)


@intrinsic
def load(_: Any, plane: Any, y: Any, x: Any) -> Any:
    return _on_row(vector, plane, (), lambda row, x: row.to_floats(row.read(x, LANES)))


@intrinsic
def load_doubled(_: Any, plane: Any, y: Any, x: Any) -> Any:
    """Eight samples from `x` on, each twice: half-width chroma laid beside its luma."""

    def emit(row: Row, x: Any) -> Any:
        half = row.read(x, LANES // 2)
        return row.to_floats(shuffle(row.builder, half, half, (lane // 2 for lane in range(LANES))))

    return _on_row(vector, plane, (), emit)


@intrinsic
def load_bgr(_: Any, pixels: Any, y: Any, x: Any) -> Any:
    triple = types.UniTuple(vector, 3)

    def emit(row: Row, x: Any) -> Any:
        packed = row.read(x, LANES)
        channels = [shuffle(row.builder, packed, packed, range(first, 3 * LANES, 3)) for first in range(3)]
        return row.context.make_tuple(row.builder, triple, [row.to_floats(channel) for channel in channels])

    return _on_row(triple, pixels, (), emit)


@intrinsic
def store(_: Any, floats: Any, y: Any, x: Any, value: Any) -> Any:
    return _on_row(types.none, floats, (value,), Row.write)


@intrinsic
def store_level(_: Any, plane: Any, y: Any, x: Any, value: Any, top: Any) -> Any:
    """Store to an integer plane, rounded and clipped to 0..top."""
    return _on_row(types.none, plane, (value, top), lambda row, x, *args: row.write(x, row.to_levels(*args)))


@intrinsic
def store_bgr(_: Any, pixels: Any, y: Any, x: Any, blue: Any, green: Any, red: Any, top: Any) -> Any:
    def emit(row: Row, x: Any, *values: Any) -> None:
        blue, green, red = (row.to_levels(value, values[3]) for value in values[:3])
        halves = [shuffle(row.builder, *pair, range(2 * LANES)) for pair in ((blue, green), (red, red))]
        row.write(
            x, shuffle(row.builder, halves[0], halves[1], (i % 3 * LANES + i // 3 for i in range(3 * LANES)))
        )

    return _on_row(types.none, pixels, (blue, green, red, top), emit)


@intrinsic
def prefetch(_: Any, plane: Any, y: Any, x: Any) -> Any:
    """Ask early for a sample that is needed some rows on. Any position is safe, even outside the plane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = Row(context, builder, plane, args[0], args[1], checked=False).address(args[2], 1)
        for_reading, into_level_2, data = INT32(0), INT32(2), INT32(1)
        address = builder.bitcast(address, cgutils.voidptr_t)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_level_2, data)
        return context.get_dummy_value()

    return types.none(plane, _INDEX, _INDEX), emit


def _load_quads(combine: Callable[[Any, Any, Any], Any], widen: bool) -> Any:
    """`function(plane, upper, lower, x)`: sixteen 2×2 blocks from column `x` on, combined as integers."""

    def typer(_: Any, plane: Any, upper: Any, lower: Any, x: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            rows = [Row(context, builder, plane, args[0], y).read(args[3], 2 * LANES) for y in args[1:3]]
            bits = plane.dtype.bitwidth
            if widen:
                bits *= 2
                rows = [builder.zext(row, ir.VectorType(ir.IntType(bits), 2 * LANES)) for row in rows]
            columns = combine(builder, *rows)
            if bits == 32:
                left, right = (shuffle(builder, columns, columns, range(i, 2 * LANES, 2)) for i in (0, 1))
            else:
                pairs = builder.zext(builder.bitcast(columns, ir.VectorType(ir.IntType(2 * bits), LANES)), INTS)
                left = builder.and_(pairs, constant(INTS, (1 << bits) - 1))
                right = builder.lshr(pairs, constant(INTS, bits))
            return builder.sitofp(combine(builder, left, right), FLOATS)

        return vector(plane, _INDEX, _INDEX, _INDEX), emit

    return intrinsic(typer)


load_quad_max = _load_quads(lambda builder, a, b: builder.select(builder.icmp_unsigned(">", a, b), a, b), False)
load_quad_sum = _load_quads(lambda builder, a, b: builder.add(a, b), True)
