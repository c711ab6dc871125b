"""Whole batches: an archive that is half daylight beside ffmpeg, and one long file on one worker and on two."""

import argparse
import os
import tempfile
from pathlib import Path

import av
import numpy as np

from perf.files import COMMAND, measure, repeated, with_ffmpeg
from perf.timing import print_machine, print_table


def half_daylight(night, day, folder):
    (archive := folder / "archive").mkdir()
    for name, clip in ("night", night), ("day", day):
        making = "-t 20 -r 30 -an -s 1920x1080 -pix_fmt yuv420p -preset veryfast -crf 20 -g 60"
        measure("ffmpeg", "-v", "error", "-stream_loop", -1, "-i", clip, *making.split(), archive / f"{name}.mp4")
    ratios = []
    for out in folder / "first", folder / "second", folder / "third":
        ours = measure(COMMAND, "batch", archive, "-o", out, "--daylight", "copy", "-q")[0]
        assert (out / "day.mp4").read_bytes() == (archive / "day.mp4").read_bytes()
        ratios.append(sum(with_ffmpeg(path, folder / "peer.mp4")[0] for path in archive.iterdir()) / ours)
    return ["An archive that is half daylight, against ffmpeg", f"{np.median(ratios):.2f}× faster"]


def brightness(path):
    with av.open(path) as container:
        return np.array([frame.to_ndarray()[: frame.height].mean() for frame in container.decode(video=0)])


def long_file(clip, folder):
    long, one_core = repeated(clip, 600, folder / "long.mp4"), ("taskset", "-c", min(os.sched_getaffinity(0)))

    def seconds(name, *options, launcher=()):
        return measure(*launcher, COMMAND, "batch", long, "-o", folder / name, "--threads", 1, *options, "-q")[0]

    seconds("whole", "--chunk", 0)
    # Left alone, one worker decodes, enhances and encodes side by side, on more than one core.
    confined, free, two = (
        seconds("confined", "-j", 1, launcher=one_core),
        seconds("free", "-j", 1),
        seconds("two", "-j", 2),
    )
    whole, split = (brightness(folder / name / "long.mp4") for name in ("whole", "two"))
    seams = [abs(whole - split)[start - 60 : start + 60].max() for start in np.arange(1, 4) * len(whole) // 4]
    return [
        ["A ten-minute file on two workers, against one on one core", f"{confined / two:.2f}× faster"],
        ["The same, against one that may use both cores", f"{free / two:.2f}× faster"],
        [
            "Largest difference in mean luma around a seam; anywhere",
            f"{max(seams):.2f}; {abs(whole - split).max():.2f} levels",
        ],
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("night", type=Path, help="a few seconds of 1080p night footage")
    parser.add_argument("day", type=Path, help="a daylight clip, which is brought to the same size")
    parser.add_argument("small", type=Path, help="a night clip to repeat for ten minutes")
    args = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "Batches",
            ["", ""],
            [half_daylight(args.night, args.day, Path(folder)), *long_file(args.small, Path(folder))],
        )


if __name__ == "__main__":
    main()
