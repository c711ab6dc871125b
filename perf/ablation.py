"""Takes each constant of `auto`'s meter and curves out in turn, and shows what changes.

A constant that moves no score and no picture should be deleted. `stills/`, `lime/` and `video/` hold night scenes.
"""

import argparse
import dataclasses
from pathlib import Path

import cv2
import numpy as np

import rtenhance
from perf.data import images_in, paired_sets
from perf.scores import matched_psnr
from perf.timing import print_table
from rtenhance.methods.auto import tuning

# What each would be if its stage were not there.
WITHOUT = {
    "target": 0.0,
    "restraint": 0.0,
    "daylight": (2.0, 3.0),
    "well_lit": 1e-3,
    "most_fill": 64.0,
    "shoulder": 1.0,
    "knee": 1.0,
    "true_black": 0.0,
    "most_veil": 1e3,
    "no_signal": 1.0,
    "far_below": 1.0,
    "void_area": (2.0, 3.0),
    "new_black": 1e-3,
    "toe": 0.0,
    "clarity": (0.0, 0.0),
    "vividness": 0.0,
    "bleach": 0.0,
    "colour_floor": 0.0,
    "chroma_error": 1e-6,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data, shipped = parser.parse_args().data, tuning.TUNING
    sets = paired_sets(data)
    scenes = [image for name in ("stills", "lime") for image in images_in(data / name)]
    scenes += [cv2.VideoCapture(str(clip)).read()[1] for clip in sorted(data.glob("video/*.mp4"))]
    usual, rows = [rtenhance.enhance(image).astype(np.float32) for image in scenes], []
    for name in ["", *(field.name for field in dataclasses.fields(shipped))]:
        tuning.TUNING = dataclasses.replace(shipped, **{name: WITHOUT[name]}) if name else shipped
        scores = [
            np.mean([matched_psnr(rtenhance.enhance(low), high) for low, high in pairs]) for pairs in sets.values()
        ]
        change = max(abs(rtenhance.enhance(image) - was).mean() for image, was in zip(scenes, usual, strict=True))
        rows.append([name or "as shipped", *(f"{score:.2f}" for score in scores), f"{change:.1f}"])
    print_table("auto without each constant", ["", *sets, "levels by which the most changed scene moves"], rows)


if __name__ == "__main__":
    main()
