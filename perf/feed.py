"""Whether a fast raw infrared feed over TCP is held with no drops. The sender shares the machine."""

import multiprocessing
import socket
import tempfile
import time
from pathlib import Path

import rtenhance
from perf.inputs import thermal_frames
from perf.timing import print_machine, print_table

SIZE, RATE, SECONDS = (1280, 1024), 100, 20


def send(server):
    frames = [frame.tobytes() for frame in thermal_frames(SIZE)]
    while True:
        connection, start = server.accept()[0], time.perf_counter()
        try:
            for index in range(2 * RATE * SECONDS):
                time.sleep(max(0, start + index / RATE - time.perf_counter()))
                connection.sendall(frames[index % len(frames)])
        except OSError:
            connection.close()


def main():
    print_machine()
    rows = []
    with socket.create_server(("127.0.0.1", 0)) as server, tempfile.TemporaryDirectory() as folder:
        multiprocessing.Process(target=send, args=(server,), daemon=True).start()
        time.sleep(8)
        source, raw = f"tcp://127.0.0.1:{server.getsockname()[1]}", "{}x{}:gray14le".format(*SIZE)
        outputs = {
            "none (only a frame log)": {"frame_log": Path(folder, "log.csv")},
            "H.264, preset ultrafast": {"output": Path(folder, "a.mp4"), "preset": "ultrafast"},
        }
        for name, options in outputs.items():
            report = rtenhance.run(source, raw=raw, fps=RATE, duration=SECONDS, **options)
            total = report.latency_ms["total"]
            rows.append(
                [
                    name,
                    f"{report.fps:.1f}",
                    f"{report.dropped} of {report.frames_in}",
                    f"{total['p50']:.1f} / {total['p99']:.1f}",
                ]
            )
    print_table(
        "{}×{} at {} fps over TCP".format(*SIZE, RATE),
        ["output", "fps", "dropped", "arrival to hand-over, p50 / p99 ms"],
        rows,
    )


if __name__ == "__main__":
    main()
