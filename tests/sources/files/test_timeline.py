"""Whatever the file and the job, the frames and their times are those of a plain decode from the beginning.

RTENHANCE_EXAMPLES=1000 runs it for longer.
"""

import itertools
import math
import os
import tempfile
from fractions import Fraction
from pathlib import Path

import av
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtenhance
from rtenhance.archive.task import Task
from rtenhance.archive.worker import work
from tests.support import media

EXAMPLES = int(os.environ.get("RTENHANCE_EXAMPLES", "25"))
COUNT = 60


@st.composite
def files(draw):
    suffix, rate = draw(st.sampled_from(["mp4", "mkv", "ts", "flv"])), draw(st.sampled_from([1, 5, 12, 25]))
    # A recorder ends a pause with a keyframe.
    pauses = draw(st.dictionaries(st.sampled_from([10, 20, 40, 50]), st.sampled_from([3, 40, 200]), max_size=3))
    offset = draw(st.sampled_from([0, 0, 7, 3000]))
    starts = itertools.accumulate(pauses.get(index, 0) for index in range(COUNT))
    stamps = [1000 * (offset + start + Fraction(index, rate)) for index, start in enumerate(starts)]
    x264 = f"bframes={draw(st.sampled_from([0, 3]))}:b-adapt=0:keyint=10:scenecut=0"
    sound = ["aac"] * (sum(pauses.values()) < 50 and rate > 1 and draw(st.booleans()))
    return suffix, {"rate": rate, "stamps": stamps, "options": {"x264-params": x264}, "sound": sound}


def made(folder, file):
    return media.write_video(Path(folder, f"in.{file[0]}"), media.numbered_frames(COUNT), **file[1])


def plain_decode(path, from_zero=True):
    """Each frame's number and time."""
    with av.open(path) as container:
        starts = [each.start_time * float(each.time_base) for each in container.streams.audio]
        frames = list(container.decode(video=0))
    origin = min([frames[0].time, *starts]) * from_zero
    return [(media.number_in(frame), frame.time - origin) for frame in frames]


def thinned(frames, rate, usual):
    slots = itertools.groupby(frames, lambda frame: math.floor(frame[1] * rate + 0.25 * min(rate / usual, 1)))
    return [next(group) for _, group in slots]


def assert_same(path, wanted):
    found = plain_decode(path, from_zero=False)
    assert [number for number, _ in found] == [number for number, _ in wanted]
    assert [time for _, time in found] == pytest.approx([time for _, time in wanted], abs=0.003)


rates = st.sampled_from([None, None, 0.37, 3.1])


@settings(max_examples=EXAMPLES)
@given(files(), st.integers(0, COUNT - 1), st.sampled_from([0.011, 1.507]), st.none() | st.integers(1, 30), rates)
def test_a_stretch(file, first, lead, count, rate):
    with tempfile.TemporaryDirectory() as folder:
        whole = plain_decode(source := made(folder, file))
        start = max(round(whole[first][1] - lead, 3), 0)
        duration = count and round(whole[min(first + count, COUNT) - 1][1] + 0.013 - start, 3)
        report = rtenhance.run(
            source, out := Path(folder, "out.mp4"), method="none", start=start, duration=duration, rate=rate
        )
        wanted = [(number, time - start) for number, time in whole if 0 <= time - start < (duration or math.inf)]
        assert_same(out, thinned(wanted, rate, file[1]["rate"]) if rate else wanted)
        assert not report.damage


@settings(max_examples=EXAMPLES)
@given(files(), st.sampled_from([2, 5]), rates)
def test_chunks(file, parts, rate):
    with tempfile.TemporaryDirectory() as folder:
        whole = plain_decode(source := made(folder, file))
        options = {"method": "none"} | ({"rate": rate} if rate else {})
        places = str(source), source.name, "out.mp4", f"{folder}/out.mp4"
        task = Task(*places, options, 1, "", chunk_seconds=whole[-1][1] / parts, chunk_folder=f"{folder}/chunks")
        if cuts := (record := work(task)).get("cuts"):
            for ends in itertools.pairwise(cuts):
                assert work(Task(**vars(task) | {"step": "chunk", "cuts": list(ends)}))["status"] == "chunk"
            record = work(Task(**vars(task) | {"step": "join", "cuts": cuts}))
            assert record.get("chunks"), record  # or they fell short, and the file was done again
        assert record["status"] == "done", record
        assert_same(task.staged, thinned(whole, rate, file[1]["rate"]) if rate else whole)


def test_a_slow_file_that_starts_late_comes_out_from_zero(tmp_path):
    stamps = [7000 + 1000 * index for index in range(COUNT)]
    source = made(tmp_path, ("mkv", {"rate": 1, "stamps": stamps, "options": {"bf": "0"}}))
    rtenhance.run(source, out := tmp_path / "out.mp4", method="none")
    assert_same(out, [(index, index) for index in range(COUNT)])
