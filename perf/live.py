"""Latency over RTSP, frame age under a slow sink, and leaks across reconnects. Needs the tests' peers."""

import argparse
import csv
import json
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

import rtenhance
from perf.timing import print_machine, print_table
from rtenhance.sinks.files.video import Recording
from tests.support import media, peers

MODE = 1280, 720, 30
INTERVAL_MS = 1000 / MODE[2]


def record(port, seconds):
    """The report, and each frame's age in ms."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        report = rtenhance.run(peers.rtsp_url(port), Path(folder, "a.mp4"), duration=seconds, frame_log=log)
        return report, [float(row["total_ms"]) for row in csv.DictReader(log.read_text().splitlines())]


def latency():
    write = Recording.write

    def slow_write(self, item):
        time.sleep(10 * INTERVAL_MS / 1000 * hasattr(item, "av_frame"))
        write(self, item)

    with peers.rtsp_camera(port := peers.free_port(), mode=MODE):
        report, _ = record(port, 60)
        with mock.patch.object(Recording, "write", slow_write):
            slow, ages = record(port, 30)
    total = report.latency_ms["total"]
    print_table(
        "720p30 over RTSP, recorded",
        ["", "figure"],
        [
            ["arrival to hand-over, p50 / p99", f"{total['p50']:.1f} / {total['p99']:.1f} ms"],
            ["p99 as a share of the frame interval", f"{total['p99'] / INTERVAL_MS:.2f}"],
            ["dropped", f"{report.dropped} of {report.frames_in}"],
            [
                "sink 10× too slow: oldest frame in each third of 30 s",
                " / ".join(f"{part.max():.0f}" for part in np.array_split(ages, 3)) + " ms",
            ],
            ["sink 10× too slow: dropped", f"{slow.dropped} of {slow.frames_in}"],
        ],
    )


def soak(minutes, reconnects):
    port, rows = peers.free_port(), []
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        options = "-o", Path(folder, "%H%M%S.mp4"), "--segment", "1m", "--serve", 0, "--wait", "--report", report
        with peers.running(
            *media.COMMAND, "run", peers.rtsp_url(port), *options, stderr=subprocess.DEVNULL
        ) as product:
            process = psutil.Process(product.pid)
            for connection in range(reconnects + 1):
                with peers.rtsp_camera(port, mode=MODE) as camera:
                    time.sleep(60 * minutes / (reconnects + 1) - 3)
                    rows.append(
                        [
                            connection,
                            round(process.memory_info().rss / 1e6),
                            process.num_threads(),
                            process.num_fds(),
                        ]
                    )
                    if connection == reconnects:
                        product.terminate()
                        product.wait()
                    elif connection % 2:  # every other outage is a hang
                        camera.send_signal(signal.SIGSTOP)
                        time.sleep(6)
        counted = json.loads(report.read_text())["reconnects"]
    print_table(
        f"{minutes} minutes, {counted} reconnects",
        ["reconnects so far", "MB", "threads", "file handles"],
        rows[:: max(1, reconnects // 5)],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["latency", "soak"])
    parser.add_argument("--minutes", type=float, default=10)
    args = parser.parse_args()
    print_machine()
    if args.part == "latency":
        latency()
    else:
        soak(args.minutes, round(2 * args.minutes))


if __name__ == "__main__":
    main()
