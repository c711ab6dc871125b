"""This checkout beside another commit, each in a process of its own, taking turns on the same frames."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from perf.inputs import SIZES, bgr_frames, clip_frames, panning, thermal_frames, yuv_frames
from perf.timing import print_table

ROOT = Path(__file__).parent.parent
ROUNDS = 25


def cases(methods, clips):
    """A method, a description and the frames of each."""
    still = yuv_frames(SIZES["1080p"])
    for method in methods:
        if method == "infrared":
            yield method, "640×512 counts", thermal_frames((640, 512))
            yield method, "1280×1024 counts", thermal_frames((1280, 1024))
            continue
        yield method, "1080p YUV", still
        if method == "auto":
            yield method, "1080p YUV, camera turning", panning(still)
            yield method, "1080p BGR", bgr_frames(SIZES["1080p"])
            yield from ((method, clip.name, clip_frames(clip)) for clip in clips)


def contestant(tree):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "kernels")])}
    command = sys.executable, ROOT / "perf/contestant.py"
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)


def ask(process, *request):
    print(json.dumps(request), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def compare_with(commit, methods, clips):
    rows = []
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        rivals = [stack.enter_context(contestant(tree)) for tree in (Path(folder), ROOT)]
        for number, (method, description, frames) in enumerate(cases(methods, clips)):
            is_yuv, path = not isinstance(frames[0], np.ndarray), f"{folder}/{number}.npy"
            np.save(path, [frame.to_ndarray() if is_yuv else frame for frame in frames])
            spans = [[ask(rival, method, path, is_yuv) for rival in rivals] for _ in range(ROUNDS)]
            theirs, ours = 1000 * np.median(spans, (0, 2))
            # Round by round, since a shared machine changes its pace from second to second.
            ratio = np.median([later / earlier for earlier, later in np.median(spans, 2)])
            rows.append([method, description, f"{theirs:.2f}", f"{ours:.2f}", f"{ratio:.2f}"])
    print_table(f"p50 ms against {commit}, one thread", ["", "frames", commit, "now", "ratio"], rows)
