"""An infrared sensor's counts."""
