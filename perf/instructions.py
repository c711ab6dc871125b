"""Instructions that the kernels execute for each pixel, with NEON and with AVX2. Run `make test-arm` first.

QEMU runs both, and logs each block of code that it enters. Emulated times would mean nothing.
"""

import argparse
import collections
import itertools
import mmap
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av
import numpy as np

import rtenhance
from perf.timing import print_table
from rtkernels.runtime import cache, jit

ROOT = Path(__file__).parent.parent
SIZE, WARM_UP, FRAMES = (1280, 720), 3, 3
CASES = {"auto, YUV": ("auto", "yuv420p"), "auto, BGR": ("auto", "bgr24"), "infrared": ("infrared", "gray16le")}
HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+sse4.1,+avx,+avx2,+fma,+bmi,+bmi2"}
# A command that fills the cache, an emulated one, and their environment.
MACHINES = {
    "NEON": ([ROOT / ".arm/python"], [ROOT / ".arm/python"], {}),
    "AVX2": ([sys.executable], ["qemu-x86_64", "-cpu", "max", sys.executable], HASWELL),
}
FAR = 1 << 40  # kernels are loaded above this address, so that Python itself stays out of the log


def save_frames(clip, path):
    with av.open(clip) as container:
        frames = list(itertools.islice(container.decode(video=0), WARM_UP + FRAMES))
    arrays = {
        kind: np.array([each.reformat(*SIZE, kind).to_ndarray() for each in frames]) for _, kind in CASES.values()
    }
    np.savez(path, **arrays | {"gray16le": (arrays["gray16le"] >> 4) + 6000})  # as a sensor's counts


def enhance(path):
    """In the emulator. A marker is called before and after the frames that count."""
    inputs = [
        [av.VideoFrame.from_ndarray(each, kind) for each in np.load(path)[kind]] for _, kind in CASES.values()
    ]
    enhancers, load = [rtenhance.Enhancer(method) for method, _ in CASES.values()], cache.load

    def load_and_tell(dispatcher, signature):
        if found := load(dispatcher, signature):
            result, function = dispatcher.overloads[signature], dispatcher.py_func
            address = result.library.get_pointer_to_function(result.fndesc.mangled_name)
            print(address, f"{function.__module__.rpartition('.')[2]}.{function.__name__}")
        return found

    @jit.kernel
    def marker(number):
        return number

    cache.load = load_and_tell
    with mmap.mmap(-1, FAR, mmap.MAP_PRIVATE, 0):
        for enhancer, pictures in zip(enhancers, inputs, strict=True):
            for index, picture in enumerate([*pictures, None]):
                if index in (WARM_UP, WARM_UP + FRAMES):
                    marker(0)
                if picture is not None:
                    enhancer(picture)


def executed(log, kernels):
    """For each case, how often each kernel executed each kind of instruction."""
    blocks, block, stretches = {}, [], [collections.Counter()]
    for line in log:
        if line.startswith("IN:"):
            block = []
        elif line.startswith("0x") and (text := line.split("  ", 2)[2:]):
            if not block:
                blocks[int(line.partition(":")[0], 16)] = block
            block.append(text[0].split()[0])
        elif line.startswith("Trace"):
            if kernels.get(address := int(line.split("/")[1], 16), "").endswith(".marker"):
                stretches.append(collections.Counter())
            stretches[-1][address] += 1
    for stretch in stretches[1::2]:
        counts = collections.defaultdict(collections.Counter)
        for address, times in stretch.items():
            for name in blocks[address]:
                counts[kernels[max(start for start in kernels if start <= address)]][name] += times
        yield counts


def count(machine, frames):
    native, emulated, environment = MACHINES[machine]
    arguments, environment = ["-m", "perf.instructions", frames, "--enhance"], os.environ | environment
    with tempfile.NamedTemporaryFile("r") as log:
        subprocess.run([*native, *arguments], env=environment, check=True, stdout=subprocess.DEVNULL)
        environment |= {"QEMU_LOG": "in_asm,exec,nochain", "QEMU_LOG_FILENAME": log.name}
        environment |= {"QEMU_DFILTER": f"{FAR:#x}..{1 << 56:#x}"}
        said = subprocess.check_output([*emulated, *arguments], env=environment, text=True)
        kernels = {int(address): name for address, name in map(str.split, said.splitlines())}
        assert min(kernels) > FAR, "this QEMU lays memory out in another way"
        return list(executed(log, kernels))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", help="dark footage that moves")
    parser.add_argument("--opcodes", action="store_true", help="list each kernel's commonest NEON instructions")
    parser.add_argument("--enhance", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.enhance:
        enhance(args.clip)
        return
    with tempfile.NamedTemporaryFile(suffix=".npz") as frames, ThreadPoolExecutor() as pool:
        save_frames(args.clip, frames.name)
        counts = list(pool.map(count, MACHINES, itertools.repeat(frames.name)))
    pixels = SIZE[0] * SIZE[1] * FRAMES
    for case, neon, avx2 in zip(CASES, *counts, strict=True):
        rows = [
            [
                "all",
                *(f"{sum(map(collections.Counter.total, each.values())) / pixels:.1f}" for each in (neon, avx2)),
                "",
            ]
        ]
        for name in sorted(neon, key=lambda name: -neon[name].total())[:8]:
            commonest = " ".join(
                f"{op} {times / pixels:.2f}" for op, times in neon[name].most_common(12 * args.opcodes)
            )
            rows.append([name, *(f"{each[name].total() / pixels:.1f}" for each in (neon, avx2)), commonest])
        print_table(f"Instructions a pixel: {case}", ["kernel", *MACHINES, ""], rows)


if __name__ == "__main__":
    main()
