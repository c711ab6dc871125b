"""Whole batches: an archive that is half daylight beside ffmpeg, and one long file on one worker and on two."""

import argparse
import tempfile
from pathlib import Path

import av
import numpy as np

from perf.files import COMMAND, measure, with_ffmpeg
from perf.timing import print_machine, print_table


def half_daylight(night, day, folder):
    (archive := folder / "archive").mkdir()
    with av.open(night) as container:
        frames = container.streams.video[0].frames
    for name, clip in ("night", night), ("day", day):
        making = f"-frames:v {frames} -an -s 1920x1080 -pix_fmt yuv420p -preset veryfast -crf 20"
        measure("ffmpeg", "-v", "error", "-stream_loop", -1, "-i", clip, *making.split(), archive / f"{name}.mp4")
    ours = measure(COMMAND, "batch", archive, "-o", folder / "bright", "--daylight", "copy", "-q")[0]
    assert (folder / "bright/day.mp4").read_bytes() == (archive / "day.mp4").read_bytes()
    theirs = sum(with_ffmpeg(path, folder / "peer.mp4")[0] for path in archive.iterdir())
    return ["An archive that is half daylight, against ffmpeg", f"{theirs / ours:.2f}× faster"]


def brightness(path):
    with av.open(path) as container:
        return np.array([frame.to_ndarray()[: frame.height].mean() for frame in container.decode(video=0)])


def long_file(clip, folder):
    measure(
        "ffmpeg",
        "-v",
        "error",
        "-stream_loop",
        -1,
        "-i",
        clip,
        "-t",
        600,
        "-an",
        "-c",
        "copy",
        long := folder / "long.mp4",
    )
    runs = {"whole": ("--chunk", 0), "one": ("-j", 1), "two": ("-j", 2)}
    _, one, two = (
        measure(COMMAND, "batch", long, "-o", folder / name, "--threads", 1, *how, "-q")[0]
        for name, how in runs.items()
    )
    whole, split = (brightness(folder / name / "long.mp4") for name in ("whole", "two"))
    seams = [abs(whole - split)[start - 60 : start + 60].max() for start in np.arange(1, 4) * len(whole) // 4]
    return [
        ["A ten-minute file on two workers, against one", f"{one / two:.2f}× faster"],
        [
            "Largest difference in mean luma around a seam; anywhere",
            f"{max(seams):.2f}; {abs(whole - split).max():.2f} levels",
        ],
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("night", type=Path, help="a few seconds of 1080p night footage")
    parser.add_argument("day", type=Path, help="a daylight clip, which is brought to the same size and length")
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
