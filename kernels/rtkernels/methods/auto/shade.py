"""The steps of `auto` for one vector of words, in 14-bit levels. Luma counts from black, and chroma from grey."""

from typing import NamedTuple

from rtkernels.methods.auto.look import EDGE, LEAST_DIVISOR, MIDTONES, PIECE, SHADOWS, Look
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.jit import inline
from rtkernels.simd import Vector, maximum, reciprocal, words
from rtkernels.simd.elementary import clamp
from rtkernels.simd.tables import look_up_words

GAIN_ONE = 512  # a *gain* is a word with nine bits after the point
DIMMING = 3  # luma gives up this many 65536ths of itself for each level by which a channel is over white


class Table(NamedTuple):
    starts: Vector  # of a curve's pieces
    rises: Vector


class Colour(NamedTuple):
    u: Vector
    v: Vector
    high: Vector  # half of how far the brightest channel lies above luma
    middle: Vector  # between the darkest channel and the brightest


@inline
def on_curve(table: Table, level: Vector) -> Vector:
    """A level's *place* is PIECE times the number of its piece, plus how far along that it lies."""
    place = words.signed_sum(level, (words.smaller(level, MIDTONES) + (words.smaller(level, SHADOWS) << 2)) * 3)
    piece, along = place >> 10, (place & PIECE - 1) << 5
    return look_up_words(table.starts, piece) + words.times_fraction(look_up_words(table.rises, piece), along)


@inline
def above_black(clean: Picture, look: Look, samples: Vector) -> Vector:
    level = words.shortfall(samples, clean.black)
    if not look.black:
        return level
    return words.larger(
        words.shortfall(level, look.black * clean.span + 0.5), words.times_fraction(level, look.toe * words.ONE)
    )


@inline
def _contrast(clean: Picture, look: Look, level: Vector, around: Vector) -> Vector:
    around = maximum(around - look.black, 0.0)
    step, clarity = level * (1 / (EDGE * clean.span)) - around * (1 / EDGE), look.clarity * EDGE * words.ONE
    weight = around * reciprocal(around * around + step * step + 1e-8)
    return step * weight * (clarity - level * (clarity / clean.span))


@inline
def contrast(clean: Picture, look: Look, level: Vector, around: tuple[Vector, Vector]) -> Vector:
    """The fraction of its luma that clarity adds to a pixel. It fades out at an edge and at white."""
    first, second = words.halves(level)
    return words.from_floats(_contrast(clean, look, first, around[0]), _contrast(clean, look, second, around[1]))


@inline
def _short_of(level: Vector, limit: float) -> Vector:
    """A fraction that falls from 1 at level 0 to nothing at `limit`, or just beyond it, for its slope is whole."""
    slope = max(int(words.ONE / max(limit, 1)), 1)
    return words.shortfall(words.ONE / slope * (limit >= 1), level) * slope


@inline
def _without_tint(clean: Picture, chroma: Vector, tint: float, near_black: Vector) -> Vector:
    """Taking off no more than is there leaves grey exactly grey."""
    tint *= clean.chroma_span
    error = words.minimum(words.maximum(chroma, min(tint, 0.0)), max(tint, 0.0))
    return chroma - words.times_fraction(error, near_black)


@inline
def colour_of(clean: Picture, look: Look, level: Vector, u: Vector, v: Vector) -> tuple[Colour, Vector]:
    """Also the fraction of it that is trusted to be more than noise."""
    near_black, per_luma = _short_of(level, look.black_reach * clean.span), clean.chroma_span / clean.span
    u = _without_tint(clean, u - clean.neutral, look.black_u, near_black)
    v = _without_tint(clean, v - clean.neutral, look.black_v, near_black)
    if look.cast_u or look.cast_v:
        u = u - words.times_fraction(level, look.cast_u * per_luma * words.ONE)
        v = v - words.times_fraction(level, look.cast_v * per_luma * words.ONE)
    # Half of how far each channel lies above luma, since the whole would need a factor above 1.
    blue = words.times_fraction(u, (1 - clean.blue_share) / per_luma * words.ONE)
    red = words.times_fraction(v, (1 - clean.red_share) / per_luma * words.ONE)
    per_green = -words.ONE / (1 - clean.red_share - clean.blue_share)
    green = words.times_fraction(blue, clean.blue_share * per_green) + words.times_fraction(
        red, clean.red_share * per_green
    )
    high, low = words.maximum(words.maximum(blue, green), red), words.minimum(words.minimum(blue, green), red)
    weak = _short_of(high - low, look.colour_noise * clean.span / 2)
    dark = _short_of(level, look.colour_floor * clean.span)
    trust = words.times_fraction(
        words.ONE - words.times_fraction(weak, weak), words.ONE - words.times_fraction(dark, dark)
    )
    # No channel is darker than black.
    return Colour(u, v, high, words.maximum(words.signed_sum(level, high + low), high - low)), trust


@inline
def _as_gain(first: Vector, second: Vector) -> Vector:
    return words.from_floats(first * GAIN_ONE + 0.5, second * GAIN_ONE + 0.5)


@inline
def times_gain(value: Vector, gain: Vector) -> Vector:
    return value * (gain >> 9) + words.times_fraction(value, (gain & GAIN_ONE - 1) << 6)


@inline
def _local_gain(
    clean: Picture, look: Look, level: Vector, high: Vector, peak: Vector, bounds: tuple[Vector, Vector]
) -> Vector:
    """The pixel's brightest channel tells on which side of an edge in the light it lies. White is never lifted."""
    slope = look.divisor_slope / clean.span
    own = (look.divisor + high * (2 * slope)) + level * slope
    floor = LEAST_DIVISOR + peak * ((1 - LEAST_DIVISOR) / clean.span)
    return reciprocal(maximum(clamp(own, bounds[0], bounds[1]), floor))


class Light(NamedTuple):
    """The least and the most divisor of each half of a vector."""

    first: tuple[Vector, Vector]
    second: tuple[Vector, Vector]


@inline
def lifted(clean: Picture, look: Look, light: Light, level: Vector, high: Vector) -> Vector:
    (first, second), highs = words.halves(level), words.halves(high)
    return words.from_floats(
        first * _local_gain(clean, look, first, highs[0], first, light.first),
        second * _local_gain(clean, look, second, highs[1], second, light.second),
    )


@inline
def colour_lift(clean: Picture, look: Look, light: Light, level: Vector, colour: Colour) -> Vector:
    levels, highs, middles = words.halves(level), words.halves(colour.high), words.halves(colour.middle)
    return _as_gain(
        _local_gain(clean, look, levels[0], highs[0], middles[0], light.first),
        _local_gain(clean, look, levels[1], highs[1], middles[1], light.second),
    )


@inline
def even_lift(clean: Picture, light: Light, peak: Vector, lanes: int) -> tuple[bool, Vector]:
    """Away from edges in the light and from white, the map alone gives the gain. Whether that holds, and the gain.

    Only the first `lanes` lie in the picture.
    """
    most = _as_gain(reciprocal(light.first[0]), reciprocal(light.second[0]))
    least = _as_gain(reciprocal(light.first[1]), reciprocal(light.second[1]))
    floor = words.times_fraction(peak, (1 - LEAST_DIVISOR) * words.ONE) + LEAST_DIVISOR * clean.span
    too_bright = words.shortfall(words.times_fraction(floor, most), clean.span * GAIN_ONE / words.ONE - 1)
    uneven = words.nonzero_lanes(words.larger(words.shortfall(most, least + 2), too_bright))
    return not uneven & (1 << min(lanes, words.LANES)) - 1, most


@inline
def share_kept(luma: Vector, high: Vector, white: float) -> Vector:
    """A colour whose brightest channel would be over white is dimmed, by half at most, to keep its hue."""
    excess = words.shortfall(high, words.shortfall(white, luma) >> 1)
    return words.ONE - words.smaller(excess, words.ONE // 2 // DIMMING) * DIMMING
