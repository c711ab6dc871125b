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

BOX_COLOUR = 242, 185, 80


def xdotool(*arguments):
    return subprocess.run([media.need("xdotool"), *map(str, arguments)], capture_output=True, text=True).stdout


def is_painted(display):
    """On a busy X server with no window manager, Qt now and then paints nothing until it is mapped again."""
    time.sleep(1)
    if not (painted := ImageGrab.grab(xdisplay=display).getbbox()):
        xdotool("search", "--name", "rtenhance", "windowunmap", "windowmap")
    return painted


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

    with peers.virtual_display() as display:
        monkeypatch.setenv("DISPLAY", display)
        with peers.in_background(pipeline="webcam", serve=port) as run:
            eventually(lambda: is_painted(display))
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


def test_a_drag_sets_the_region_and_the_line_moves_the_split(stand_in, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    media.need("xdotool")
    clip = media.write_video(tmp_path / "long.mp4", media.dark_frames(1, 240, 320) * 2500)
    port, first = peers.free_port(), {"region": "0.1,0.2,0.3,0.4", "strength": 0.8}
    # In a window of 1000×532, the picture has bars at its sides as well as the captions above and below.
    corner, size = np.array([180, 26]), np.array([640, 480])

    def parameters():
        return json.loads(peers.fetch(port, "/page/state")[1])["parameters"]

    def move_to(point):
        return "mousemove", *np.rint(corner + size * point).astype(int), "sleep", 0.05

    def drag(start, end, release=True):
        xdotool(*move_to(start), "mousedown", 1, *move_to(end), *["mouseup", 1] * release)

    def where(picture, colour):
        return (np.asarray(picture.convert("RGB")) == colour).all(axis=2)

    def outline():
        places = np.argwhere(where(ImageGrab.grab(xdisplay=display), BOX_COLOUR))[:, ::-1]
        shares = (places - corner) / size
        return [*shares.min(axis=0), *shares.max(axis=0)] if len(shares) else []

    def split():
        return (where(ImageGrab.grab(xdisplay=display), 235).sum(axis=0).argmax() - corner[0]) / size[0]

    def expect(measure, value):
        eventually(lambda: measure() == pytest.approx(value, abs=0.006), 10)

    def region():
        return [float(edge) for edge in parameters()["region"].split(",")]

    with peers.virtual_display() as display:
        monkeypatch.setenv("DISPLAY", display)
        with peers.in_background(clip, realtime=True, show=True, serve=port, **first):
            eventually(lambda: is_painted(display) and outline())
            xdotool("search", "--name", "rtenhance", "windowmove", 0, 0, "windowsize", 1000, 532)
            expect(outline, [0.1, 0.2, 0.3, 0.4])
            before = parameters()

            drag((0.8, 0.7), (0.4, 0.3), release=False)
            expect(outline, [0.4, 0.3, 0.8, 0.7])
            assert parameters() == before
            xdotool("mouseup", 1)
            expect(region, [0.4, 0.3, 0.8, 0.7])
            expect(split, 0.5)

            drag((0.1, 0.1), (0.4, 0.105))  # too thin
            drag((-0.2, 0.1), (-0.1, 0.9))  # all in a bar
            xdotool("click", 1)
            drag((0.5, 0.1), (-0.1, 0.6))
            expect(split, 0)
            drag((0, 0.1), (0.25, 0.6))
            expect(split, 0.25)
            expect(outline, [0.4, 0.3, 0.8, 0.7])
            ImageGrab.grab(xdisplay=display).save(tmp_path / "window.png")
            xdotool("key", "s")
            snapshot = eventually(lambda: list(tmp_path.glob("rtenhance-*.png")))[0]
            assert not where(Image.open(snapshot), BOX_COLOUR).any()

            xdotool("key", "space")  # a paused window follows too
            drag((-0.1, 0.5), (1.6, 1.4))  # from a bar, and out of the window
            expect(region, [0, 0.5, 1, 1])
            xdotool(*move_to((0.7, 0.2)), "click", "--repeat", 2, "--delay", 50, 1)
            expect(region, [0, 0, 1, 1])
            expect(outline, [])
            assert parameters() == before | {"region": "0,0,1,1"}

            peers.fetch(port, "/page/configure", json.dumps({"method": "auto", "parameters": first}).encode())
            expect(outline, [0.1, 0.2, 0.3, 0.4])
            peers.fetch(port, "/page/configure", b'{"method": "none"}')
            expect(outline, [])
            drag((0.6, 0.2), (0.9, 0.8))
            expect(split, 0.9)


@pytest.mark.parametrize("display", ["", ":999"])
def test_no_display_points_to_serve(stand_in, clip, monkeypatch, display):
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    with pytest.raises(rtenhance.OutputError, match="--serve"):
        rtenhance.run(clip, realtime=True)
