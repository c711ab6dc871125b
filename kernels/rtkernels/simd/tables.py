"""Looking values up in a table of 32 floats or words, which stays in registers."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rtkernels.simd.vector import (
    FLOATS,
    INT32,
    INTS,
    LANES,
    WORDS,
    binary,
    by_parts,
    call,
    constant,
    has_feature,
    instruction,
    parts,
    shuffle,
    vector,
    words,
)


def _with_avx2(builder: Any, halves: Any, places: Any) -> Any:
    """It looks up among eight, so the two top bits choose among four results."""
    eighths = [shuffle(builder, half, half, range(first, first + 8)) for half in halves for first in (0, 8)]
    results = []
    for first in 0, 8:
        place = shuffle(builder, places, places, range(first, first + 8))
        found = [call(builder, "llvm.x86.avx2.permps", part.type, part, place) for part in eighths]
        for bit in 3, 4:
            is_set = builder.icmp_signed(
                "<", builder.shl(place, constant(place.type, 31 - bit)), constant(place.type, 0)
            )
            found = [builder.select(is_set, high, low) for low, high in zip(found[::2], found[1::2], strict=True)]
        results += found
    return shuffle(builder, results[0], results[1], range(LANES))


def _with_neon(builder: Any, halves: Any, places: Any) -> Any:
    """It looks up among 64 bytes. For a place beyond them `tbl` gives 0, and `tbx` keeps what it was given."""
    size, as_bytes = places.type.element.width // 8, ir.VectorType(ir.IntType(8), 64)
    tables = [parts(builder, builder.bitcast(half, as_bytes), 4) for half in halves]
    each_byte, offsets = (
        constant(places.type, int.from_bytes(row, "little")) for row in ([size] * size, range(size))
    )

    def among(place: Any) -> Any:
        found = instruction(builder, "aarch64.neon.tbl4.v16i8")(*tables[0], place)
        for table in tables[1:]:
            place = builder.sub(place, constant(place.type, 64))
            found = instruction(builder, "aarch64.neon.tbx4.v16i8")(found, *table, place)
        return found

    places = builder.bitcast(builder.add(builder.mul(places, each_byte), offsets), as_bytes)
    return builder.bitcast(by_parts(builder, 4, among, places), halves[0].type)


def _lane_by_lane(builder: Any, table: Any, places: Any) -> Any:
    entries = builder.bitcast(cgutils.alloca_once_value(builder, table), table.type.element.as_pointer())
    places = builder.and_(places, constant(places.type, table.type.count - 1))
    result = constant(ir.VectorType(table.type.element, places.type.count), 0)
    for lane in map(INT32, range(places.type.count)):
        entry = builder.load(builder.gep(entries, [builder.extract_element(places, lane)]))
        result = builder.insert_element(result, entry, lane)
    return result


@intrinsic
def look_up(_: Any, halves: Any, place: Any) -> Any:
    """The table is two vectors. A place, from 0 up to 32, is rounded down."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (low, high), places = cgutils.unpack_tuple(builder, args[0]), builder.fptosi(args[1], INTS)
        if has_feature(context, "avx512f"):
            return call(builder, "llvm.x86.avx512.vpermi2var.ps.512", FLOATS, low, places, high)
        if has_feature(context, "avx2"):
            return _with_avx2(builder, (low, high), places)
        if has_feature(context, "neon"):
            return _with_neon(builder, (low, high), places)
        return _lane_by_lane(builder, shuffle(builder, low, high, range(2 * LANES)), places)

    return vector(types.UniTuple(vector, 2), vector), emit


def _words_with_avx2(builder: Any, table: Any, places: Any) -> Any:
    """It looks up among 16 bytes, and gives 0 for a place below them. So each part undoes the one before it."""
    as_bytes = ir.VectorType(ir.IntType(8), 32)
    parts = [
        builder.bitcast(shuffle(builder, table, table, [*range(first, first + 8)] * 2), as_bytes)
        for first in range(0, 32, 8)
    ]
    parts[1:] = map(builder.xor, parts[1:], parts[:-1])
    places, results = builder.add(builder.mul(places, constant(WORDS, 0x202)), constant(WORDS, 0x100)), []
    for first in 0, 16:
        place = builder.bitcast(shuffle(builder, places, places, range(first, first + 16)), as_bytes)
        found = [
            call(
                builder,
                "llvm.x86.avx2.pshuf.b",
                as_bytes,
                part,
                builder.sub(place, constant(as_bytes, 16 * index)),
            )
            for index, part in enumerate(parts)
        ]
        results.append(functools.reduce(builder.xor, found))
    return builder.bitcast(shuffle(builder, results[0], results[1], range(64)), WORDS)


def _look_up_words(context: Any, builder: Any, table: Any, places: Any) -> Any:
    if has_feature(context, "avx512bw"):
        return call(builder, "llvm.x86.avx512.permvar.hi.512", WORDS, table, places)
    if has_feature(context, "neon"):
        return _with_neon(builder, [table], places)
    return (_words_with_avx2 if has_feature(context, "avx2") else _lane_by_lane)(builder, table, places)


look_up_words = binary(_look_up_words, words)  # the table is one vector, and places run from 0 to 31
