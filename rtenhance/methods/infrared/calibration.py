"""Calibration files: for each pixel of a sensor, a gain, an offset and whether it is bad."""

import io
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtenhance.errors import InputError, UsageError, reason
from rtkernels.runtime.types import Array

VERSION = 1


@dataclass(frozen=True)
class Calibration:
    """corrected = gain × counts + offset"""

    gain: Array
    offset: Array
    bad: Array

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez_compressed(buffer, version=VERSION, gain=self.gain, offset=self.offset, bad=self.bad)
        return buffer.getvalue()

    @classmethod
    def load(cls, path: str) -> "Calibration":
        foreign = UsageError(
            f"{path} is not a calibration file, or is damaged; make one with `rtenhance calibrate`"
        )
        try:
            with np.load(io.BytesIO(Path(path).read_bytes()), allow_pickle=False) as stored:
                version = int(stored["version"])
                if version == VERSION:
                    gain, offset = (np.ascontiguousarray(stored[name], np.float32) for name in ("gain", "offset"))
                    bad = stored["bad"].astype(bool)
        except OSError as error:
            raise InputError(f"cannot read the calibration {path}: {reason(error)}; check the name") from None
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise foreign from None
        if version != VERSION:
            raise UsageError(
                f"{path} has format version {version}, and this rtenhance reads {VERSION}; upgrade it"
            )
        if (
            gain.ndim != 2
            or not gain.shape == offset.shape == bad.shape
            or bad.all()
            or not np.isfinite([gain, offset]).all()
        ):
            raise foreign
        return cls(gain, offset, bad)

    def replacements(self) -> Array:
        """A row for each bad pixel: its (y, x), then those of the two nearest good pixels."""
        places, (height, width) = np.argwhere(self.bad), self.bad.shape
        found, sources = np.zeros(len(places), int), np.tile(np.argwhere(~self.bad)[0], (len(places), 2, 1))
        # Opposite neighbours come one after the other, so that a gradient cancels.
        steps = [(y, x) for y in range(9) for x in range(-8, 9) if (y, x) > (0, 0)]
        for step in sorted(steps, key=lambda step: step[0] ** 2 + step[1] ** 2):
            for sign in 1, -1:
                near = np.clip(places + np.multiply(step, sign), 0, (height - 1, width - 1))
                usable = (found < 2) & ~self.bad[near[:, 0], near[:, 1]]
                sources[usable, 1] = near[usable]
                sources[usable, found[usable]] = near[usable]
                found += usable
            if (found == 2).all():
                break
        return np.hstack([places, sources.reshape(-1, 4)])
