"""Picture quality on a data folder: paired sets (see `perf.data`), and `lime/`, `dicm/` and `daylight/*.mp4`."""

import argparse
from pathlib import Path

import numpy as np

import rtenhance
from perf.data import images_in, paired_sets
from perf.moving import moving_footage
from perf.scores import matched_psnr, psnr, ssim, vivid_kept
from perf.timing import print_table
from rtenhance import metrics
from rtenhance.methods import NAMES
from tests.reference.methods.published import BY_NAME

PAIRED = "PSNR / matched / SSIM / vivid"
# What the papers report, on their own sets and with their own code for each measure.
PAPERS = {
    "perceived-reflectance": "on NPE: SSIM to input 0.68, VLD 3.3, LOE 213",
    "guided-msr": "entropy 7.25–7.57 on three pictures",
    "adaptive-light": "LIME: entropy 7.53, NIQE 3.81; DICM: 7.22, 3.85",
    "msrcr": "on NPE: SSIM to input 0.49, VLD 2.2, LOE 1090",
}


def enhancers():
    methods = {
        name: lambda image, name=name: rtenhance.enhance(image, name) for name in NAMES if name != "infrared"
    }
    return methods | {"gamma 2.2": lambda image: (255 * (image / 255) ** (1 / 2.2) + 0.5).astype(np.uint8)}


def means(measures, results, others, formats):
    figures = np.nanmean(
        [[measure(*pair) for measure in measures] for pair in zip(results, others, strict=True)], 0
    )
    return " / ".join(map(format, figures, formats))


def against_references(enhance, pairs):
    lows, highs = zip(*pairs, strict=True)
    measures = [psnr, matched_psnr, ssim, vivid_kept]
    return means(measures, map(enhance, lows), highs, [".1f", ".1f", ".3f", ".2f"])


def scores(data):
    paired = paired_sets(data)
    unpaired = {name: images_in(data / name) for name in ("lime", "dicm") if (data / name).is_dir()}
    model = data / "niqe_pristine.npz"
    alone = [lambda image, _: metrics.entropy(image)] + [
        lambda image, _: metrics.niqe(image, model)
    ] * model.exists()
    rows = []
    for name, enhance in enhancers().items():
        row = [name]
        for pairs in paired.values():
            row.append(against_references(enhance, pairs))
        row += [means(alone, map(enhance, images), images, [".2f"] * 2) for images in unpaired.values()]
        if lime := unpaired.get("lime"):
            row.append(
                means([metrics.ssim, metrics.vld, metrics.loe], map(enhance, lime), lime, [".2f", ".1f", ".0f"])
            )
        rows.append([*row, PAPERS.get(name, "")])
    headings = [*(f"{name}: {PAIRED}" for name in paired), *(f"{name}: entropy / NIQE" for name in unpaired)]
    print_table(
        "Quality", ["", *headings, *["lime: SSIM to input / VLD / LOE"] * ("lime" in unpaired), "the papers"], rows
    )


def fidelity(data):
    images, rows = images_in(data / "lime"), []
    for name, reference in BY_NAME.items():
        expected = [np.rint(255 * reference(image / 255)).astype(np.uint8) for image in images]
        rows.append(
            [name, means([metrics.psnr], (rtenhance.enhance(image, name) for image in images), expected, [".1f"])]
        )
    print_table("Fast paths against their full-size references, on lime", ["", "mean PSNR, dB"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--fidelity", action="store_true", help="compare with the references instead")
    parser.add_argument("--moving", action="store_true", help="score the denoiser on the clips instead")
    args = parser.parse_args()
    if args.fidelity:
        fidelity(args.data)
    elif args.moving:
        moving_footage(sorted(args.data.glob("daylight/*.mp4")))
    else:
        scores(args.data)


if __name__ == "__main__":
    main()
