"""The local light of `auto`, on the map."""

from rtkernels.maps.box import box_max, box_min
from rtkernels.methods.auto.look import Look
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, load, maximum, reciprocal, store
from rtkernels.simd.elementary import clamp

EDGE = 0.35  # neighbouring divisors that differ by this share of the lesser have an edge between them


def divisor_bounds(light: Array, look: Look) -> tuple[Array, Array]:
    """At an edge in the light they hold its two sides, so that each pixel can take its own and none gets a halo.

    On a gentle slope they meet, or texture would be taken for light and flattened.
    """
    least, most = box_min(light, 1), box_max(light, 1)
    _to_divisors(least, most, look)
    return least, most


@kernel
def _to_divisors(least: Array, most: Array, look: Look) -> None:
    for y in range(least.shape[0]):
        for x in range(0, least.shape[1], LANES):
            low = clamp(look.divisor + (load(least, y, x) - look.black) * look.divisor_slope, look.divisor, 1.0)
            high = clamp(look.divisor + (load(most, y, x) - look.black) * look.divisor_slope, look.divisor, 1.0)
            step = (high - low) * reciprocal(low * EDGE)
            inward = (high - low) * 0.5 * reciprocal(1.0 + step * step * step * step)
            store(least, y, x, low + inward)
            store(most, y, x, maximum(high - inward, low + inward))
