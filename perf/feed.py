"""Whether a fast raw infrared feed over TCP is kept whole. The sender shares the machine."""

import multiprocessing
import socket
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

import rtenhance
from perf.inputs import thermal_frames
from perf.timing import print_machine, print_table

SIZE, RATE, SECONDS = (1280, 1024), 100, 20
STRIDE = 4 + 2 * SIZE[0] * SIZE[1]


def send(server):
    frames = [frame.tobytes() for frame in thermal_frames(SIZE)]
    frames += frames[-2:0:-1]
    connection, start = server.accept()[0], time.perf_counter()
    for index in range(RATE * SECONDS):
        time.sleep(max(0, start + index / RATE - time.perf_counter()))
        connection.sendall(index.to_bytes(4, "little"))
        connection.sendall(frames[index % len(frames)])


def main():
    """It writes 5 GB to the temporary folder."""
    print_machine()
    memory, stop = [], threading.Event()

    def watch(sender):
        while sender.is_alive():
            memory.append(psutil.Process().memory_info().rss / 1e6)
            sender.join(1)
        stop.wait(2)
        stop.set()

    with socket.create_server(("127.0.0.1", 0)) as server, tempfile.TemporaryDirectory() as folder:
        (sender := multiprocessing.Process(target=send, args=(server,), daemon=True)).start()
        time.sleep(5)
        threading.Thread(target=watch, args=(sender,)).start()
        source, kept = f"tcp://127.0.0.1:{server.getsockname()[1]}", Path(folder, "kept.raw")
        layout = {"raw": "{}x{}:gray14le".format(*SIZE), "frame_header": 4, "fps": RATE}
        report = rtenhance.run(
            source, Path(folder, "a.mp4"), preset="ultrafast", keep_raw=kept, stop=stop, **layout
        )
        numbers = np.memmap(kept, "<u4", "r")[:: STRIDE // 4]
        whole = len(set(numbers.tolist()) & set(range(RATE * SECONDS)))
    rows = [
        ["Raw frames kept", f"{whole} of {RATE * SECONDS}"],
        ["Pictures recorded, H.264 `ultrafast`", f"{report.frames_out} of {report.frames_in}"],
        ["Seconds that the sender needed", f"{len(memory)}"],
        ["Most memory in each third, MB", " / ".join(f"{part.max():.0f}" for part in np.array_split(memory, 3))],
    ]
    print_table("{}×{} at {} fps over TCP".format(*SIZE, RATE), ["", ""], rows)


if __name__ == "__main__":
    main()
