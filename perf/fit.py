"""Search the constants of `auto`'s light meter for the best mean PSNR on half of each paired set.

The result is advice. Lit references reward washed-out highlights and pale colour, so the constants
in use are moved part of the way towards it, and judged by eye on night footage.
"""

import argparse
import dataclasses
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import minimize

import rtenhance
from perf.data import halves, paired_sets
from rtenhance.methods.auto import exposure

FREE = "target", "target_slope", "restraint", "true_black"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    sets, shipped = paired_sets(parser.parse_args().data), exposure.TUNING

    def scores(scales):
        values = {name: getattr(shipped, name) * float(scale) for name, scale in zip(FREE, scales, strict=True)}
        exposure.TUNING = dataclasses.replace(shipped, **values)
        return [
            np.mean([cv2.PSNR(rtenhance.enhance(low), high) for low, high in halves(pairs)["fitted"]])
            for pairs in sets.values()
        ]

    start = np.ones(len(FREE))
    simplex = np.vstack([start, start + np.diag([0.08, 0.5, 0.5, 0.5])])
    best = minimize(
        lambda scales: -np.mean(scores(scales)),
        start,
        method="Nelder-Mead",
        options={"maxfev": 150, "initial_simplex": simplex},
    ).x
    for label, scales in ("in use", start), ("fitted", best):
        figures = ", ".join(f"{name} {score:.2f} dB" for name, score in zip(sets, scores(scales), strict=True))
        print(f"{label}: {figures};", *(f"{name}={getattr(exposure.TUNING, name):.3f}" for name in FREE))


if __name__ == "__main__":
    main()
