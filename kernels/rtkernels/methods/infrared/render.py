"""From a sensor's counts to grey levels or colours, in one pass."""

from typing import NamedTuple

from rtkernels.methods.infrared.curve import grey_at, load_curve
from rtkernels.methods.infrared.local import STOPS, Global
from rtkernels.pixels.clean import Plane
from rtkernels.pixels.picture import Bands, one_band
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    MARGIN,
    RowPlan,
    Vector,
    get,
    lane_numbers,
    load,
    magnitude,
    maximum,
    minimum,
    prefetch,
    put,
    rough_reciprocal_sqrt,
    scratch_rows,
    store_level,
    where,
    words,
)
from rtkernels.simd.tables import look_up_words

MOST_DETAIL = 8.0  # times the curve's slope; more would draw a rim around something hot
_plan = RowPlan()
_MAPS = _SLOPE, _OFFSET = _plan.take(SLOT), _plan.take(SLOT)
_GLOW, _GREYS, _WORK, _RING = _plan.take(), _plan.take(), _plan.take(), _plan.take(2)


class Look(NamedTuple):
    """A *level* is (counts − centre) / spread."""

    centre: float
    spread: float
    noise_limit: float  # in counts; a pixel this far from its neighbours is not blurred at all
    detail_gain: float  # grey, on 0..1, for each level of detail
    scale: float  # from grey to the output's numbers,
    offset: float  # which black-hot turns round


class Tones(NamedTuple):
    lines: Array  # maps of the slope and the offset that give a pixel's base
    everywhere: Global
    nodes: Array  # the local curves
    spacing: int  # of the nodes, in pixels: a power of two from LANES up, or 0 for none


def render(counts: Plane, tones: Tones, factor: int, look: Look, out: Array, bands: Bands = one_band) -> None:
    """`counts` holds floats, and the ends of its rows repeat."""

    def work(first: int, stop: int) -> None:
        rows = scratch_rows(_plan.count, tones.lines.shape[2] * factor)
        _render(counts.rows, factor, rows, first * factor, min(stop * factor, len(out)), tones, look, out)

    bands(tones.lines.shape[1], work)


def colourise(indices: Array, palette: Array, out: Array) -> None:
    _colourise(indices, palette, out)


@inline
def _blurred(before: Vector, centre: Vector, after: Vector, per_limit: float) -> Vector:
    pull = (before + after) * 0.5 - centre
    return centre + pull * maximum(0.5 - magnitude(pull) * (0.5 * per_limit), 0.0)


@inline
def _node_curve(nodes: Array, row: int, node: int, share: float) -> Vector:
    """Between two rows of nodes."""
    above = get(nodes, row, node * STOPS)
    return above + words.times_fraction(get(nodes, row + 1, node * STOPS) - above, share * words.ONE)


@inline
def _on_curve(curve: Vector, piece: Vector, along: Vector) -> Vector:
    start = look_up_words(curve, piece)
    return start + words.times_fraction(look_up_words(curve, piece + 1) - start, along)


@inline
def _map_locally(tones: Tones, y: int, width: int, rows: Array) -> None:
    """In words, whose tables are far quicker."""
    spacing, per_pixel = tones.spacing, (words.ONE + 1) / tones.spacing
    row, share = y // spacing, (y % spacing + 0.5) / spacing
    right = _node_curve(tones.nodes, row, 0, share)
    start = words.from_floats((lane_numbers() + 0.5) * per_pixel, (lane_numbers() + LANES + 0.5) * per_pixel)
    to_place = (STOPS - 1) * 1024 - 1.0
    for node in range(-(-width // spacing)):
        left, right, across = right, _node_curve(tones.nodes, row, node + 1, share), start
        for x in range(node * spacing, min((node + 1) * spacing, width), words.LANES):
            place = words.from_floats(get(rows, _GREYS, x) * to_place, get(rows, _GREYS, x + LANES) * to_place)
            piece, along = words.smaller(place >> 10, STOPS - 2), (place & 1023) << 5
            near = _on_curve(left, piece, along)
            first, second = words.halves(
                near + words.times_fraction(_on_curve(right, piece, along) - near, across)
            )
            put(rows, _GREYS, x, first * (1 / words.ONE))
            if spacing > LANES:
                put(rows, _GREYS, x + LANES, second * (1 / words.ONE))
            across = across + words.LANES * per_pixel


@kernel
def _render(
    plane: Array, factor: int, rows: Array, first: int, stop: int, tones: Tones, look: Look, out: Array
) -> None:
    (height, width), per_limit = out.shape, 1 / look.noise_limit
    top, per_span = max(look.offset, look.offset + look.scale), 1 / look.spread
    glow_down, glow_across, pieces = tones.everywhere
    curve = load_curve(pieces)
    for x in range(0, width, LANES):
        put(rows, _GLOW, x, load(glow_across, 0, x))
    for y in range(first - 1, stop + 1):
        inside, done = min(max(y, 0), height - 1), y - 1
        oldest, middle = _RING + (y & 1), _RING + (done & 1)
        for x in range(0, width, LANES):
            newest = _blurred(
                get(plane, inside, x - 1), get(plane, inside, x), get(plane, inside, x + 1), per_limit
            )
            level = _blurred(get(rows, oldest, x), get(rows, middle, x), newest, per_limit)
            put(rows, _WORK, x, (level - look.centre) * per_span)
            put(rows, oldest, x, newest)
        if done < first:
            continue
        blend, row_glow = 0.0, glow_down[done]
        for index in range(2):
            blend = prepare(tones.lines[index], factor, factor, done, done == first, rows, _MAPS[index])
        for x in range(0, width, LANES):
            level = get(rows, _WORK, x)
            base = sample(rows, _SLOPE, x, blend) * level + sample(rows, _OFFSET, x, blend)
            grey, slope = grey_at(curve, base - get(rows, _GLOW, x) - row_glow)
            put(rows, _GREYS, x, grey)
            put(rows, _WORK, x, (level - base) * minimum(slope * MOST_DETAIL, look.detail_gain))
            prefetch(plane, y + 2, x + MARGIN)
        if tones.spacing:
            _map_locally(tones, done, width, rows)
        for x in range(0, width, LANES):
            grey, detail = get(rows, _GREYS, x), get(rows, _WORK, x)
            prefetch(out, y + 1, x)
            # Detail eases into the room that is left, so that a small hot target is never clipped.
            room = maximum(where(detail > 0.0, 0.995 - grey, grey - 0.005), 1e-4)
            grey += detail * room * rough_reciprocal_sqrt(room * room + detail * detail)
            store_level(out, done, x, grey * look.scale + look.offset, top)


@kernel
def _colourise(indices: Array, palette: Array, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            index = indices[y, x]
            for channel in range(3):
                out[y, x, channel] = palette[index, channel]
