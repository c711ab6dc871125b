import csv
import json
import threading
import time

import numpy as np
import pytest

import rtenhance
from rtenhance.runner.enhance_stage import EnhanceStage
from rtenhance.runner.report import Spans
from rtenhance.sinks.files.video import VideoFile as VideoSink
from rtenhance.sources.files.video import VideoFile as VideoSource
from tests.support import media


def test_the_report_and_the_frame_log_agree_with_the_output(clip, tmp_path):
    report = rtenhance.run(
        clip, tmp_path / "out.mp4", report=tmp_path / "r.json", frame_log=tmp_path / "log.csv", max_gain=3
    )
    saved = json.loads((tmp_path / "r.json").read_text())
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert (
        report.frames_out == saved["frames_in"] == len(rows) == len(media.read_frames(tmp_path / "out.mp4")) == 20
    )
    assert (saved["version"], saved["dropped"], saved["parameters"]["max_gain"]) == (1, 0, 3)
    assert [float(row["time_s"]) for row in rows] == [index / 25 for index in range(20)]
    for stage in "read", "enhance", "write", "total":
        figures = saved["latency_ms"][stage]
        assert 0 < figures["p50"] <= figures["p95"] <= figures["p99"] <= figures["max"]
        assert figures["max"] == max(float(row[f"{stage}_ms"]) for row in rows)


def test_percentiles_are_within_one_percent(rng):
    spans, values = Spans(), rng.lognormal(1, 1, 20_000)
    for value in values:
        spans.add(value)
    assert list(spans.summary().values()) == pytest.approx(np.percentile(values, [50, 95, 99, 100]), rel=0.012)


def test_a_slow_sink_loses_no_frame_and_holds_the_reader_back(tmp_path, monkeypatch):
    source = media.write_video(tmp_path / "in.mp4", media.numbered_frames(40))
    read, write, ahead = VideoSource.__iter__, VideoSink.write, [0]

    def counting(self):
        for item in read(self):
            ahead.append(ahead[-1] + 1)
            yield item

    def slow(self, item):
        time.sleep(0.01)
        ahead.append(ahead[-1] - 1)
        write(self, item)

    monkeypatch.setattr(VideoSource, "__iter__", counting)
    monkeypatch.setattr(VideoSink, "write", slow)
    rtenhance.run(source, tmp_path / "out.mp4", method="none")
    assert [media.number_in(frame) for frame in media.read_frames(tmp_path / "out.mp4")] == list(range(40))
    assert 3 <= max(ahead) <= 10


@pytest.mark.parametrize(
    ("stage", "name"), [(VideoSource, "_queue"), (EnhanceStage, "enhance"), (VideoSink, "write")]
)
def test_a_workers_error_reaches_the_caller_and_leaves_nothing(clip, monkeypatch, stage, name):
    original, calls = getattr(stage, name), iter(range(12))

    def failing(*arguments):
        if next(calls, None) is None:
            raise RuntimeError("broken stage")
        return original(*arguments)

    monkeypatch.setattr(stage, name, failing)
    with pytest.raises(RuntimeError, match="broken stage"):
        rtenhance.run(clip, clip.with_name("out.mp4"), frame_log=clip.with_name("log.csv"))
    assert media.names_in(clip.parent) == ["night.mp4"]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("rtenhance_")]


def test_several_outputs(clip):
    outputs = [clip.with_name("a.mp4"), clip.with_name("b.webm")]
    rtenhance.run(clip, outputs)
    assert [(len(media.read_frames(out)), media.sound_codecs(out)) for out in outputs] == [
        (20, ["aac"]),
        (20, ["opus"]),
    ]


def test_a_misspelt_keyword_names_the_nearest(clip):
    with pytest.raises(rtenhance.UsageError, match="did you mean 'overwrite'"):
        rtenhance.run(clip, overwite=True)
