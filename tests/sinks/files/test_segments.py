import time

import pytest

import rtenhance
from rtenhance.sinks.files.video import Recording
from tests.support import media


@pytest.mark.parametrize("realtime", [False, True])
def test_segments_hold_every_frame_once_and_all_the_sound(tmp_path, realtime):
    source = media.write_video(tmp_path / "in.mp4", media.numbered_frames(60), sound=["aac"])
    rtenhance.run(source, tmp_path / "rec/part.mp4", segment=0.8, realtime=realtime, method="none")
    files = sorted((tmp_path / "rec").iterdir())
    parts = [media.read_frames(file) for file in files]
    assert [file.name for file in files] == ["part-0001.mp4", "part-0002.mp4", "part-0003.mp4"]
    assert [media.number_in(frame) for part in parts for frame in part] == list(range(60))
    assert all(len(part) == 20 and part[0].time < 0.05 for part in parts)
    assert sum(len(media.read_sound(file)[1]) for file in files) == pytest.approx(2.4 * 48000, rel=0.03)


def test_a_recording_never_replaces_an_earlier_one(clip, tmp_path):
    for _ in range(2):
        rtenhance.run(clip, tmp_path / "rec/%Y.mp4", realtime=True, frames=3, overwrite=True)
    assert media.names_in(tmp_path / "rec") == [time.strftime("%Y-2.mp4"), time.strftime("%Y.mp4")]
    with pytest.raises(rtenhance.UsageError, match="exists"):
        rtenhance.run(clip, tmp_path / "rec" / time.strftime("%Y.mp4"), realtime=True)


def test_a_slow_sink_gets_the_newest_frames_and_drops_are_counted(tmp_path, monkeypatch):
    source, write = media.write_video(tmp_path / "in.mp4", media.numbered_frames(100)), Recording.write
    monkeypatch.setattr(Recording, "write", lambda *arguments: (time.sleep(0.3), write(*arguments)))
    report = rtenhance.run(source, tmp_path / "out.mp4", realtime=True, method="none")
    numbers = [media.number_in(frame) for frame in media.read_frames(tmp_path / "out.mp4")]
    assert report.frames_in == 100 == len(numbers) + report.dropped
    assert report.dropped > 50 and numbers[-1] == 99 and numbers == sorted(numbers)
