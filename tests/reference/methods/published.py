"""The published methods and the Retinex baselines, by the names that users give."""

from tests.reference.methods.adaptive_light import adaptive_light
from tests.reference.methods.bright_channel import bright_channel
from tests.reference.methods.color_fusion import color_fusion
from tests.reference.methods.guided_msr import guided_msr
from tests.reference.methods.perceived_reflectance import perceived_reflectance
from tests.reference.methods.retinex import msr, msrcr, ssr

BY_NAME = {
    method.__name__.replace("_", "-"): method
    for method in (
        bright_channel,
        perceived_reflectance,
        guided_msr,
        adaptive_light,
        color_fusion,
        ssr,
        msr,
        msrcr,
    )
}
