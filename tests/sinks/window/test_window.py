"""A real window on Xvfb, opened from this process, in which av is loaded."""

import json
import subprocess
import time

import numpy as np
import pytest
from PIL import Image, ImageGrab

import rtenhance
from tests.support import media, peers
from tests.support.peers import eventually


def xdotool(*arguments):
    return subprocess.run([media.need("xdotool"), *map(str, arguments)], capture_output=True, text=True).stdout


def test_the_webcam_pipeline_shows_a_split_and_obeys_its_keys(stand_in, monkeypatch, tmp_path):
    monkeypatch.setattr("cv2.VideoCapture", stand_in.Webcam)
    monkeypatch.chdir(tmp_path)
    media.need("xdotool")
    port = peers.free_port()

    def state():
        return json.loads(peers.fetch(port, "/page/state")[1])

    def halves():
        screen = np.asarray(ImageGrab.grab(xdisplay=display), float)[100:600]
        return screen[:, 100:500].mean(), screen[:, 800:1200].mean()

    def caption():
        return ImageGrab.grab((0, 0, 700, 30), xdisplay=display).tobytes()

    def is_painted():
        """On a busy X server with no window manager, Qt now and then paints nothing until it is mapped again."""
        time.sleep(1)
        if not (painted := ImageGrab.grab(xdisplay=display).getbbox()):
            xdotool("search", "--name", "rtenhance", "windowunmap", "windowmap")
        return painted

    with peers.virtual_display() as display:
        monkeypatch.setenv("DISPLAY", display)
        with peers.in_background(pipeline="webcam", serve=port) as run:
            eventually(is_painted)
            eventually(lambda: 5 < halves()[0] < 30 and 80 < halves()[1] < 160)
            xdotool("mousemove", 640, 300)
            first_caption = caption()
            xdotool("key", "minus")
            eventually(lambda: state()["parameters"]["strength"] == 0.9 and caption() != first_caption)
            ImageGrab.grab(xdisplay=display).save(tmp_path / "window.png")
            xdotool("key", "b")
            eventually(lambda: halves()[0] > 60)
            xdotool("key", "space", "m")
            eventually(lambda: state()["method"] != "auto")
            xdotool("key", "shift+m")
            eventually(lambda: state()["method"] == "auto")
            xdotool("key", "shift+m")
            eventually(lambda: state()["method"] == "none")
            paused = halves()
            xdotool("key", "s")
            snapshot = eventually(lambda: list(tmp_path.glob("rtenhance-*.png")))[0]
            assert Image.open(snapshot).size == (1280, 720) and halves() == paused
            xdotool("key", "q")
            assert run.result(20).frames_out > 0


@pytest.mark.parametrize("display", ["", ":999"])
def test_no_display_points_to_serve(stand_in, clip, monkeypatch, display):
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    with pytest.raises(rtenhance.OutputError, match="--serve"):
        rtenhance.run(clip, realtime=True)
