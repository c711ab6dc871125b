"""A program that shows before/after pictures. It never imports av, beside which `cv2.imshow` can hang.

Input: for each picture, a line of JSON and its BGR bytes. Output: `ready`, then a line for each key, with its
name, and for each box that is drawn, `region LEFT,TOP,RIGHT,BOTTOM`.
"""

import json
import math
import os
import sys
import threading
import time
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from rtenhance.errors import Error
from rtenhance.system.opencv import load_opencv
from rtenhance.system.stdio import take_standard_input

_TITLE = "rtenhance"
_KEYS = {
    "m": "next",
    "M": "previous",
    "+": "stronger",
    "=": "stronger",
    "-": "weaker",
    " ": "pause",
    "s": "snapshot",
}
_HELP = "m method   + - strength   space pause   s snapshot   b split   f full screen   q quit"
_REGION_HELP = "drag region   double-click clear   "
_SHIFTS = 0xFFE1, 0xFFE2
_BAR, _DARK = 26, 16  # a caption's height, and the level of the bars
_WHOLE = "0,0,1,1"
_LEAST_SIDE = 8  # pixels on the screen; a smaller box is a slip of the hand
_LINE_REACH = 8
_BOX_COLOUR = 80, 185, 242
_LINGER_SECONDS = _DOUBLE_CLICK_SECONDS = 0.5

Point = tuple[float, float]  # in shares of the picture


class Drag(NamedTuple):
    start: Point
    end: Point
    moves_split: bool
    is_second_click: bool = False

    @property
    def box(self) -> list[float]:
        (left, right), (top, bottom) = map(sorted, zip(self.start, self.end, strict=True))
        return [left, top, right, bottom]


class Viewer:
    def __init__(self, cv2: Any) -> None:
        self._cv2 = cv2
        self._latest: tuple[str, Any] | None = None
        self._split, self._size = 0.5, (640, 360)
        self._place = 0, 0, 1, 1  # the picture's left, top, width and height in the window
        self._region: str | None = None  # None for a method that has none
        self._drag: Drag | None = None
        self._press = -math.inf, (0, 0)  # the time and the place of the last one
        self._asked_region, self._asked_until = _WHOLE, 0.0
        self._shifted_until, self._is_full = 0.0, False
        self._changed, self._ended = threading.Event(), False
        cv2.namedWindow(_TITLE, cv2.WINDOW_NORMAL | cv2.WINDOW_FREERATIO | cv2.WINDOW_GUI_NORMAL)
        cv2.setMouseCallback(_TITLE, self._on_mouse)

    def receive(self, pictures: BinaryIO) -> None:
        while line := pictures.readline():
            header = json.loads(line)
            pixels = pictures.read(size := int(np.prod(header["shape"])))
            if len(pixels) < size:
                break
            self._region = header["region"]
            self._latest = header["caption"], np.frombuffer(pixels, np.uint8).reshape(header["shape"])
            self._changed.set()
        self._ended = True

    def show(self) -> None:
        cv2, sized = self._cv2, False
        cv2.imshow(_TITLE, self._compose("waiting for the first frame", None))
        while not self._ended:
            if self._latest and not sized:
                self._size, sized = _first_size(self._latest[1]), True
                cv2.imshow(_TITLE, self._compose(*self._latest))
                cv2.resizeWindow(_TITLE, *self._size)
            elif self._latest and self._changed.is_set():
                self._changed.clear()
                # Drawn at the window's own size, so that captions stay sharp and the bars are ours.
                width, height = cv2.getWindowImageRect(_TITLE)[2:]
                self._size = max(width, 64), max(height, 3 * _BAR)
                cv2.imshow(_TITLE, self._compose(*self._latest))
            key = self._key()
            if (key == "\x1b" and self._is_full) or key == "f":
                self._is_full = not self._is_full
                cv2.setWindowProperty(_TITLE, cv2.WND_PROP_FULLSCREEN, cv2.WINDOW_FULLSCREEN * self._is_full)
            elif key in "q\x1b" or self._is_closed():
                return
            elif key == "b":
                self._split = 0.0 if self._split else 0.5
                self._changed.set()
            elif key in _KEYS:
                print(_KEYS[key], flush=True)

    def _is_closed(self) -> bool:
        """On macOS it has no close button, and is not visible while it is merely hidden or minimised."""
        return (
            sys.platform != "darwin" and float(self._cv2.getWindowProperty(_TITLE, self._cv2.WND_PROP_VISIBLE)) < 1
        )

    def _key(self) -> str:
        """Qt gives small letters only, and tells of Shift when it goes down but not when it comes up."""
        code = max(self._cv2.waitKeyEx(4), 0) & 0xFFFF
        if code in _SHIFTS:
            self._shifted_until = time.monotonic() + 1.5
        elif code:
            shifted, self._shifted_until = time.monotonic() < self._shifted_until, 0.0
            return "M" if shifted and code == ord("m") else chr(code)
        return "\0"

    def _on_mouse(self, event: int, x: int, y: int, flags: int, _: object) -> None:
        cv2, (left, top, width, height) = self._cv2, self._place
        point = min(max((x - left) / width, 0), 1), min(max((y - top) / height, 0), 1)
        # A second click comes as a double click, as a press (on macOS), or as both in either order.
        if event in (cv2.EVENT_LBUTTONDOWN, cv2.EVENT_LBUTTONDBLCLK) and not self._drag:
            is_on_line = self._split > 0 and abs(x - left - self._split * width) <= _LINE_REACH
            (when, where), self._press = self._press, (time.monotonic(), (x, y))
            is_second = time.monotonic() - when < _DOUBLE_CLICK_SECONDS and math.dist(where, (x, y)) < _LEAST_SIDE
            self._drag = Drag(point, point, is_on_line or not self._region, is_second)
        if not self._drag:
            return
        self._drag = self._drag._replace(end=point)
        if self._drag.moves_split:
            self._split = max(point[0], 1 / width)  # the line stays in sight, to be taken up again
        # Some systems do not tell of a release outside the window.
        if event == cv2.EVENT_LBUTTONUP or (event == cv2.EVENT_MOUSEMOVE and not flags & cv2.EVENT_FLAG_LBUTTON):
            self._finish(self._drag)
            self._drag = None
        self._changed.set()

    def _finish(self, drag: Drag) -> None:
        left, top, right, bottom = drag.box
        sides = (right - left) * self._place[2], (bottom - top) * self._place[3]
        if drag.is_second_click and max(sides) < _LEAST_SIDE:
            self._ask_for(_WHOLE)
        elif not drag.moves_split and min(sides) >= _LEAST_SIDE:
            self._ask_for(",".join(f"{round(edge, 3):g}" for edge in drag.box))

    def _ask_for(self, region: str) -> None:
        if self._region not in (None, region):
            # Pictures that are on their way still carry the old region, which would flash up.
            self._asked_region, self._asked_until = region, time.monotonic() + _LINGER_SECONDS
            print("region", region, flush=True)

    def _compose(self, caption: str, pair: Any) -> Any:
        width, height = self._size
        canvas = np.full((height, width, 3), _DARK, np.uint8)
        if pair is not None:
            self._draw_pair(canvas[_BAR:-_BAR], pair)
            self._draw_region(canvas)
        self._write(canvas, caption, 10, 0, width - 20)
        self._write(canvas, _REGION_HELP + _HELP if self._region else _HELP, 10, height - _BAR, width - 20)
        return canvas

    def _draw_pair(self, area: Any, pair: Any) -> None:
        half = pair.shape[1] // 2
        scale, edge = min(area.shape[1] / half, len(area) / len(pair)), round(self._split * half)
        width, height = max(int(half * scale), 1), max(int(len(pair) * scale), 1)
        left, top = (area.shape[1] - width) // 2, (len(area) - height) // 2
        self._place, picture = (left, _BAR + top, width, height), area[top : top + height, left : left + width]
        picture[...] = self._cv2.resize(np.hstack([pair[:, :edge], pair[:, half + edge :]]), (width, height))
        split = round(self._split * width)
        picture[:, max(split - 1, 0) : split] = 235
        for word, x, room in ("before", 6, split), ("after", width - 66, width - split):
            if edge and room > 76:
                picture[6 : 6 + _BAR, x : x + 60] //= 3
                self._write(picture, word, x + 6, 6, 50)

    def _draw_region(self, canvas: Any) -> None:
        region = self._asked_region if time.monotonic() < self._asked_until else self._region
        if self._drag and not self._drag.moves_split:
            self._draw_box(canvas, self._drag.box, 2)
        elif region and region != _WHOLE:
            self._draw_box(canvas, [float(edge) for edge in region.split(",")], 1)

    def _draw_box(self, canvas: Any, box: list[float], thickness: int) -> None:
        left, top, width, height = self._place
        corners = [(left + round(x * (width - 1)), top + round(y * (height - 1))) for x, y in (box[:2], box[2:])]
        # The dark edge keeps the box visible on a bright picture.
        self._cv2.rectangle(canvas, *corners, (_DARK,) * 3, thickness + 1)
        self._cv2.rectangle(canvas, *corners, _BOX_COLOUR, thickness)

    def _write(self, picture: Any, text: str, x: int, top: int, room: int) -> None:
        cv2 = self._cv2
        scale = min(0.5, 0.5 * room / max(cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.5, 1)[0][0], 1))
        cv2.putText(picture, text, (x, top + 18), cv2.FONT_HERSHEY_SIMPLEX, scale, (240, 240, 240), 1, cv2.LINE_AA)


def _first_size(pair: Any) -> tuple[int, int]:
    """Small pictures are enlarged, to leave room for the captions."""
    zoom = max(1, min(-(-1280 // pair.shape[1]), 900 // len(pair)))
    return pair.shape[1] // 2 * zoom, len(pair) * zoom + 2 * _BAR


if __name__ == "__main__":
    try:
        viewer = Viewer(load_opencv("the window"))
    except Error as error:
        print(error, flush=True)
    else:
        print("ready", flush=True)
        threading.Thread(target=viewer.receive, args=[take_standard_input()], daemon=True).start()
        viewer.show()
    os._exit(0)  # the receiving thread may still hold standard input
