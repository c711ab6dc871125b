"""Timing rivals in turn, and printing Markdown tables."""

import itertools
import platform
import time
from collections import defaultdict
from pathlib import Path

import av
import cv2
import numba
import numpy as np

from rtenhance.system.bands import usable_cores


def spans_in_turn(contestants, rounds):
    """Each call's ms, for each `name: (function, inputs)`. Taking turns spreads any drift evenly."""
    spans = defaultdict(list)
    for _ in range(rounds):
        for name, (function, inputs) in contestants.items():
            for item in inputs[-2:]:  # compiles, and refills the caches after a rival's turn
                function(item)
            for item in inputs:
                start = time.perf_counter()
                function(item)
                spans[name].append(1000 * (time.perf_counter() - start))
    return spans


def time_in_turn(contestants, rounds=5):
    """p50 and p99 in ms."""
    return {name: np.percentile(spans, [50, 99]) for name, spans in spans_in_turn(contestants, rounds).items()}


def print_table(title, headings, rows):
    print(f"\n### {title}\n")
    for cells in itertools.chain([headings, ["---"] * len(headings)], rows):
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_machine():
    about = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    names = [line.partition(": ")[2] for line in about.splitlines() if line.startswith("model name")]
    vectors = ", AVX-512" if "avx512bw" in about else ""
    print(f"{names[0] if names else platform.processor()}, {usable_cores()} cores{vectors}")
    versions = (f"{module.__name__} {module.__version__}" for module in (numba, av, cv2))
    print(f"Python {platform.python_version()}", *versions, sep=", ")
