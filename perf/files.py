"""Whole file jobs: time beside ffmpeg, peak memory, throughput for each core, and start-up."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import av
import numpy as np

from perf.timing import print_machine, print_table

COMMAND = str(Path(sys.executable).with_name("rtenhance"))


def measure(*command, **environment):
    """Seconds, peak MB, and CPU seconds."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, env=os.environ | environment)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss / 1000, usage.ru_utime + usage.ru_stime


def with_ffmpeg(source, out):
    peer = "-vf hqdn3d,eq=gamma=2 -c:a copy -c:v libx264 -preset veryfast -crf 20"
    return measure("ffmpeg", "-v", "error", "-y", "-i", source, *peer.split(), out)


def repeated(clip, seconds, out):
    measure("ffmpeg", "-v", "error", "-stream_loop", -1, "-i", clip, "-t", seconds, "-an", "-c", "copy", out)
    return out


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path, help="a few seconds of 1080p night footage")
    clip = parser.parse_args().clip
    with av.open(clip) as container:
        frames = container.streams.video[0].frames
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        out, long = Path(folder, "out.mp4"), repeated(clip, 30, Path(folder, "long.mp4"))

        def ours(source, *options, **environment):
            return measure(COMMAND, "run", source, "-o", out, "--overwrite", "-q", *options, **environment)

        cold = ours(clip, "--frames", 1, NUMBA_CACHE_DIR=folder)[0]
        ours(clip, "--frames", 1)
        warm, helped = (
            np.median([each()[0] for _ in range(3)])
            for each in (lambda: ours(clip, "--frames", 1), lambda: measure(COMMAND, "--help"))
        )
        rows = []
        for name, source in ("the clip", clip), ("the clip repeated for 30 s", long):
            (seconds, peak, _), (peer, _, _) = np.median(
                [(ours(source), with_ffmpeg(source, out)) for _ in range(3)], 0
            )
            rows.append(
                [name, f"{seconds:.1f} s; ffmpeg {peer:.1f} s; {peer / seconds:.2f}× faster; peak {peak:.0f} MB"]
            )
        per_core = {
            preset: frames / ours(clip, "--threads", 1, "--preset", preset)[2]
            for preset in ("ultrafast", "veryfast")
        }
    rows += [
        *(
            [f"frames for each second of CPU, `--threads 1 --preset {preset}`", f"{rate:.0f}"]
            for preset, rate in per_core.items()
        ),
        ["`--help`", f"{helped:.2f} s"],
        ["a one-frame job, kernels cached", f"{warm:.2f} s"],
        ["a one-frame job, the very first run", f"{cold:.1f} s"],
    ]
    print_table(f"{clip.name}, {frames} frames", ["", "figure"], rows)


if __name__ == "__main__":
    main()
