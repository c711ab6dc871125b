"""Small functions of vectors that many kernels share."""

from rtkernels.runtime.jit import inline
from rtkernels.simd import Vector, exponent_and_mantissa, floor, maximum, minimum, times_power_of_two


@inline
def mix(first: Vector, second: Vector, share: Vector) -> Vector:
    return first + (second - first) * share


@inline
def clamp(value: Vector, low: Vector, high: Vector) -> Vector:
    return minimum(maximum(value, low), high)


@inline
def log2(value: Vector) -> Vector:
    """Within 2e-5, for values above zero."""
    exponent, mantissa = exponent_and_mantissa(value)
    t = mantissa - 1.0
    return exponent + t * (1.4419656 + t * (-0.7096628 + t * (0.4175958 + t * (-0.1962697 + t * 0.0463854))))


@inline
def rough_log2(value: Vector) -> Vector:
    """Within 0.0011, and without a step."""
    exponent, m = exponent_and_mantissa(value)
    return exponent + (-2.1545013 + m * (3.0445242 + m * (-1.046409 + m * 0.1563861)))


@inline
def exp2(power: Vector) -> Vector:
    """Within 5 parts in a million, for powers from -126 to 127."""
    whole = floor(power)
    t = power - whole
    return times_power_of_two(1.0 + t * (0.6930448 + t * (0.2412802 + t * (0.0522425 + t * 0.0134267))), whole)


@inline
def rough_exp2(power: Vector) -> Vector:
    """Within 0.0002 of itself, and without a step."""
    whole = floor(power)
    t = power - whole
    return times_power_of_two(1.0 + t * (0.6955020 + t * (0.2262697 + t * 0.0782283)), whole)
