from dataclasses import dataclass

from rtenhance.config.settings import setting
from rtenhance.methods.shared.base import denoise_setting, smoothing_setting
from rtenhance.methods.shared.region import region_setting


@dataclass(frozen=True)
class Parameters:
    strength: float = setting(1.0, "How far to go towards a well-lit picture; 0 is off.", 0, 2)
    max_gain: float = setting(64.0, "The most that any pixel is multiplied by; 1 is off.", 1, 256)
    denoise: float = denoise_setting(1.0)
    smoothing: float = smoothing_setting(2.0)
    saturation: float = setting(1.0, "Multiplies colour; 1 is off, 0 gives grey.", 0, 3)
    shadows: float = setting(1.0, "How far badly lit parts are brought up to the rest; 0 is off.", 0, 2)
    clarity: float = setting(1.0, "Adds local contrast and takes a veil off; 0 is off.", 0, 3)
    white_balance: float = setting(0.0, "How much of the light's colour is taken out; 0 is off.", 0, 1)
    region: str = region_setting("The subject, which is metered and brought up")
    deflicker: bool = setting(True, "Take out the flicker of lamps on the mains, where it is detected.")
