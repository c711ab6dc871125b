"""Looking values up in a table of 32 floats, which stays in registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rtkernels.simd.vector import FLOATS, INT32, INTS, LANES, call, constant, has_feature, shuffle, vector

OCTAVES, STEPS = 8, 4  # a table has this many entries in each of this many octaves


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


def _lane_by_lane(builder: Any, halves: Any, places: Any) -> Any:
    table = cgutils.alloca_once_value(builder, shuffle(builder, halves[0], halves[1], range(2 * LANES)))
    entries, result = builder.bitcast(table, ir.FloatType().as_pointer()), constant(FLOATS, 0.0)
    places = builder.and_(places, constant(INTS, 2 * LANES - 1))
    for lane in map(INT32, range(LANES)):
        entry = builder.load(builder.gep(entries, [builder.extract_element(places, lane)]))
        result = builder.insert_element(result, entry, lane)
    return result


def _looked_up(context: Any, builder: Any, halves: Any, places: Any) -> Any:
    table = cgutils.unpack_tuple(builder, halves)
    if has_feature(context, "avx512f"):
        return call(builder, "llvm.x86.avx512.vpermi2var.ps.512", FLOATS, table[0], places, table[1])
    return (_with_avx2 if has_feature(context, "avx2") else _lane_by_lane)(builder, table, places)


@intrinsic
def look_up(_: Any, halves: Any, place: Any) -> Any:
    """The table is two vectors. A place, from 0 up to 32, is rounded down."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _looked_up(context, builder, args[0], builder.fptosi(args[1], INTS))

    return vector(types.UniTuple(vector, 2), vector), emit


@intrinsic
def look_up_by_octave(_: Any, halves: Any, value: Any) -> Any:
    """As `look_up`, but a value, from 2 up to 512, picks its entry by its exponent and top two bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _looked_up(
            context, builder, args[0], builder.lshr(builder.bitcast(args[1], INTS), constant(INTS, 21))
        )

    return vector(types.UniTuple(vector, 2), vector), emit
