"""Whole batches: an archive that is half daylight beside ffmpeg, and one long file on one worker and on two."""

import argparse
import tempfile
from pathlib import Path

import av
import numpy as np

from perf.files import COMMAND, measure, with_ffmpeg
from perf.timing import print_machine, print_table


def half_daylight(night, folder):
    (archive := folder / "archive").mkdir()
    for name, graph in ("night", "null"), ("day", "histeq"):
        measure(
            "ffmpeg",
            "-v",
            "error",
            "-i",
            night,
            "-vf",
            f"{graph},format=yuv420p",
            "-preset",
            "ultrafast",
            archive / f"{name}.mp4",
        )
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
    one, two = (
        measure(
            COMMAND, "batch", long, "-o", folder / str(jobs), "-j", jobs, "--threads", 1, "--chunk", chunk, "-q"
        )[0]
        for jobs, chunk in ((1, 0), (2, 150))
    )
    whole, split = (brightness(folder / f"{jobs}/long.mp4") for jobs in (1, 2))
    seams = [abs(whole - split)[start - 60 : start + 60].max() for start in np.arange(1, 4) * len(whole) // 4]
    return [
        ["Ten minutes in chunks on two workers, against whole on one", f"{one / two:.2f}× faster"],
        [
            "Largest difference in mean luma around a seam; anywhere",
            f"{max(seams):.2f}; {abs(whole - split).max():.2f} levels",
        ],
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("night", type=Path, help="a few seconds of 1080p night footage")
    parser.add_argument("small", type=Path, help="a night clip to repeat for ten minutes")
    args = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "Batches", ["", ""], [half_daylight(args.night, Path(folder)), *long_file(args.small, Path(folder))]
        )


if __name__ == "__main__":
    main()
