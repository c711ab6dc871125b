"""From the meter's reading and the user's parameters to what the tone kernel takes."""

import math

from rtenhance.methods.auto.colour import Tints
from rtenhance.methods.auto.exposure import Reading
from rtenhance.methods.auto.parameters import Parameters
from rtenhance.methods.shared.numbers import LEVEL, mix, ramp
from rtkernels.methods.auto.curve import Exposure, exposed
from rtkernels.methods.auto.look import EDGE, Look

_CLARITY = 0.12, 0.7  # in a clear scene, and where a veil or the lift has flattened it
_NEW_BLACK = 12 * LEVEL  # what the black point comes out as, so that the noise around it is not cut off
_ROUNDING = 5 * LEVEL  # channels that differ by less may do so from rounding alone
_COLOUR_FLOOR = 2.5 * LEVEL, 22 * LEVEL  # where all holds signal, and where nothing does
_NEAR_BLACK = 20 * LEVEL  # how far up the colour of black reaches


def allowance(p: Parameters) -> float:
    """0 where the parameters switch the whole effect off."""
    return min(p.strength, 1) * ramp(p.max_gain, 1, 2)


def typical_gain(reading: Reading) -> float:
    """What the meter asks for, and so by how much noise would grow."""
    result: float = exposed(reading.key, math.exp(reading.log_gain), 1 - reading.black, reading.toe_share)
    return result / reading.key / math.sqrt(1 - reading.lift)


def look_for(reading: Reading, tints: Tints, noise: float, p: Parameters) -> tuple[Look, Exposure]:
    effect, black = reading.effect * allowance(p), reading.black * allowance(p)
    flatness = max(ramp(black / (black + reading.key), 0.05, 0.3), 0.7 * reading.lift)
    clarity = effect * p.clarity * mix(*_CLARITY, flatness)
    curve = math.exp(reading.log_gain * p.strength), 1 - black, reading.toe_share
    # Of `max_gain`, the exposure takes what it needs, and the local light gets the rest.
    most_gain = max(p.max_gain / (1 + clarity * EDGE / 2), 1)
    key_gain = exposed(reading.key, *curve) / reading.key
    divisor = min(max((1 - reading.lift) ** p.strength, key_gain / most_gain), 1)
    most_gain *= divisor
    look = Look(
        black=black,
        toe=min(_NEW_BLACK / max(min(exposed(black, *curve), black * most_gain), LEVEL), 0.5) * math.sqrt(divisor),
        clarity=clarity,
        divisor=divisor,
        divisor_slope=(1 - divisor) / reading.lit if divisor < 0.995 else 0.0,
        black_u=tints.black_u * effect,
        black_v=tints.black_v * effect,
        black_reach=_NEAR_BLACK + 4 * black,
        cast_u=tints.cast_u * p.white_balance,
        cast_v=tints.cast_v * p.white_balance,
        colour_noise=(_ROUNDING + noise) * effect,
        colour_floor=mix(*_COLOUR_FLOOR, reading.void) * effect,
    )
    return look, Exposure(*curve, most_gain, effect, p.saturation)
