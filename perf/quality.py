"""PSNR and SSIM on paired sets, beside gamma 2.2 and CLAHE."""

import argparse
from pathlib import Path

import numpy as np
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import rtenhance
from perf.data import paired_sets
from perf.timing import print_table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    sets, rows = paired_sets(parser.parse_args().data), []
    for name, enhance in {
        "auto": rtenhance.enhance,
        "gamma 2.2": lambda low: (255 * (low / 255) ** (1 / 2.2)).astype(np.uint8),
    }.items():
        rows.append([name])
        for pairs in sets.values():
            results = [(enhance(low), high) for low, high in pairs]
            ssim = np.mean(
                [structural_similarity(*pair, channel_axis=2, gaussian_weights=True) for pair in results]
            )
            rows[-1].append(f"{np.mean([peak_signal_noise_ratio(*pair) for pair in results]):.1f} / {ssim:.3f}")
    print_table("PSNR in dB / SSIM", ["", *sets], rows)


if __name__ == "__main__":
    main()
