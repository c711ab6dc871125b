"""The headline figures: every method against CLAHE and against a plain copy, by size and by thread count."""

import argparse
import itertools
from pathlib import Path

import av
import cv2
import numpy as np
from matplotlib.figure import Figure

import rtenhance
from perf import peers
from perf.inputs import SIZES, bgr_frames, panning, thermal_frames, yuv_frames
from perf.timing import print_machine, print_table, spans_in_turn, time_in_turn
from rtenhance.methods import NAMES

METHODS = [name for name in NAMES if name not in ("infrared", "clahe", "none")]
SCALED = "auto", "bright-channel"


def streams(names, frames, threads=1):
    return {name: (rtenhance.Enhancer(name, threads=threads), frames) for name in names}


def real_footage(data):
    """Means, since a frame that repeats the last costs far less than the others."""

    def against(peer, method, frames):
        frames += frames[-2:0:-1]  # there and back, so that there is no cut
        spans = spans_in_turn(peer(frames) | streams([method], frames), 3)
        ours, theirs = np.mean(spans[method]), np.mean(spans["OpenCV CLAHE"])
        return method, f"{ours:.2f}", f"{np.percentile(spans[method], 99):.2f}", f"{theirs / ours:.1f}"

    def rows():
        for clip in sorted(data.glob("video/*.mp4")):
            with av.open(clip) as container:
                frames = [
                    each.reformat(format="yuv420p") for each in itertools.islice(container.decode(video=0), 90)
                ]
            yield clip.stem, f"{frames[0].width}×{frames[0].height}", *against(peers.on_yuv, "auto", frames)
        counts = [cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in sorted(data.glob("thermal/drive/*"))]
        figures = against(lambda frames: {"OpenCV CLAHE": (peers.clahe_on_counts, frames)}, "infrared", counts)
        yield "thermal/drive", "{1}×{0}".format(*counts[0].shape), *figures

    print_table(
        "Real footage, one thread", ["", "size", "method", "mean ms", "p99 ms", "× faster than CLAHE"], rows()
    )


def at_1080p():
    frames = yuv_frames(SIZES["1080p"])
    turning = {"auto, camera turning": (rtenhance.Enhancer("auto"), panning(frames))}
    lighter = {"auto, max_gain=8": (rtenhance.Enhancer("auto", max_gain=8), frames)}
    times = time_in_turn(
        peers.on_yuv(frames) | streams(METHODS[:1], frames) | lighter | turning | streams(METHODS[1:], frames), 10
    )
    clahe, copy = times["OpenCV CLAHE"][0], times["copy"][0]
    print_table(
        "1080p YUV 4:2:0, one thread",
        ["", "p50 ms", "p99 ms", "× faster than CLAHE", "× the time of a copy"],
        [
            [name, f"{p50:.2f}", f"{p99:.2f}", f"{clahe / p50:.1f}", f"{p50 / copy:.1f}"]
            for name, (p50, p99) in times.items()
        ],
    )


def other_frames():
    cases = [
        ("1080p BGR arrays", SCALED, bgr_frames(SIZES["1080p"]), "convert, CLAHE, convert", peers.clahe_on_bgr),
        ("640×512 counts", ["infrared"], thermal_frames((640, 512)), "min-max + CLAHE", peers.clahe_on_counts),
    ]
    rows = []
    for kind, names, frames, peer_name, peer in cases:
        times = time_in_turn({"peer": (peer, frames)} | streams(names, frames))
        theirs = times.pop("peer")[0]
        rows += [
            [name, kind, f"{p50:.2f}", f"{p99:.2f}", f"{theirs / p50:.1f}× {peer_name}"]
            for name, (p50, p99) in times.items()
        ]
    print_table("Other frames, one thread", ["", "frames", "p50 ms", "p99 ms", "speed"], rows)


def by_size(plot):
    medians, doubled = {}, {}
    for size, shape in SIZES.items():
        frames = yuv_frames(shape)
        two = (
            {(name, 2): contestant for name, contestant in streams(SCALED, frames, 2).items()}
            if size == "4K"
            else {}
        )
        times = time_in_turn(peers.on_yuv(frames) | streams(METHODS[:6], frames) | two, 3)
        doubled |= {name: times.pop((name, threads))[0] for name, threads in two}
        medians[size] = {name: figures[0] for name, figures in times.items()}
    rows = [
        [
            name,
            *(f"{medians[size][name]:.2f}" for size in SIZES),
            f"{medians['4K'][name] / medians['720p'][name] / 9:.2f}",
            f"{medians['4K'][name] / doubled[name]:.2f}× ({1000 / doubled[name]:.0f} fps)",
        ]
        for name in SCALED
    ]
    print_table("p50 ms by size, one thread", ["", *SIZES, "time per pixel, 4K / 720p", "two threads at 4K"], rows)

    figure = Figure((7.5, 4.4), layout="constrained")
    axes, pixels = figure.subplots(), [width * height for width, height in SIZES.values()]
    for name in medians["4K"]:
        style = (
            {"color": "0.3", "linestyle": "--" if name == "copy" else ":"}
            if name not in METHODS
            else {"marker": "."}
        )
        axes.loglog(pixels, [medians[size][name] for size in SIZES], label=name, **style)
    axes.set_xticks(pixels, list(SIZES))
    axes.minorticks_off()
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel("ms for a YUV 4:2:0 frame, one thread")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    plot.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(plot, dpi=110)
    print(f"\nThe plot is in {plot}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, default=Path("perf/results/time-by-size.png"))
    parser.add_argument("--data", type=Path, help="real footage: video/*.mp4, and counts in thermal/drive/")
    args = parser.parse_args()
    cv2.setNumThreads(1)
    print_machine()
    if args.data:
        real_footage(args.data)
    at_1080p()
    other_frames()
    by_size(args.plot)


if __name__ == "__main__":
    main()
