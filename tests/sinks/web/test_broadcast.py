import asyncio
from unittest import mock

from rtenhance.sinks.web import broadcast


def test_a_viewer_that_has_fallen_behind_skips_to_the_next_keyframe(monkeypatch):
    monkeypatch.setattr(broadcast, "time", clock := mock.Mock())
    viewer = broadcast.Viewer()
    for now, data in (0, b"Key"), (1, b"old"), (3, b"late"), (4, b"Key"), (5, b"new"):
        clock.monotonic.return_value = now
        viewer.offer(data, at_keyframe=data == b"Key")
    assert asyncio.run(viewer.take()) == b"Keynew"
