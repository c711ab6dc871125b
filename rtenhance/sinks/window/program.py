"""A program that shows before/after pictures. It never imports av, beside which `cv2.imshow` can hang.

Input: for each picture, a line of JSON and its BGR bytes. Output: `ready`, then the name of each key.
"""

import json
import os
import sys
import threading
from typing import Any

import numpy as np

from rtenhance.errors import Error
from rtenhance.system.opencv import load_opencv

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
_HELP = "m method   + - strength   space pause   s snapshot   b split   q quit"


class Viewer:
    def __init__(self, cv2: Any) -> None:
        self._cv2 = cv2
        self._latest: tuple[str, Any] | None = None
        self._split = 0.5
        self._changed, self._ended = threading.Event(), False
        cv2.namedWindow(_TITLE, cv2.WINDOW_NORMAL | cv2.WINDOW_KEEPRATIO | cv2.WINDOW_GUI_NORMAL)
        cv2.setMouseCallback(_TITLE, self._on_mouse)

    def receive(self) -> None:
        while line := sys.stdin.buffer.readline():
            header = json.loads(line)
            pixels = sys.stdin.buffer.read(size := int(np.prod(header["shape"])))
            if len(pixels) < size:
                break
            self._latest = header["caption"], np.frombuffer(pixels, np.uint8).reshape(header["shape"])
            self._changed.set()
        self._ended = True

    def show(self) -> None:
        cv2, sized = self._cv2, False
        cv2.imshow(
            _TITLE, self._captioned(np.zeros((270, 480, 3), np.uint8), "waiting for the first frame", "q quit")
        )
        while not self._ended:
            if self._latest and self._changed.is_set():
                self._changed.clear()
                picture = self._compose(*self._latest)
                cv2.imshow(_TITLE, picture)
                if not sized:
                    cv2.resizeWindow(_TITLE, picture.shape[1], len(picture))
                    sized = True
            key = chr(max(cv2.waitKey(4), 0) & 0xFF)
            if key in "q\x1b" or cv2.getWindowProperty(_TITLE, cv2.WND_PROP_VISIBLE) < 1:
                return
            if key == "b":
                self._split = 0.0 if self._split else 0.5
                self._changed.set()
            elif key in _KEYS:
                print(_KEYS[key], flush=True)

    def _zoom(self) -> int:
        """Small pictures are enlarged, to leave room for the captions."""
        assert self._latest
        return int(max(1, min(-(-1280 // self._latest[1].shape[1]), 1000 // len(self._latest[1]))))

    def _on_mouse(self, event: int, x: int, y: int, flags: int, _: object) -> None:
        if self._latest and (event == self._cv2.EVENT_LBUTTONDOWN or flags & self._cv2.EVENT_FLAG_LBUTTON):
            self._split = min(max(2 * x / self._latest[1].shape[1] / self._zoom(), 0), 1)
            self._changed.set()

    def _compose(self, caption: str, pair: Any) -> Any:
        cv2, width = self._cv2, pair.shape[1] // 2
        edge = round(self._split * width)
        picture = cv2.resize(
            np.hstack([pair[:, :edge], pair[:, width + edge :]]), None, fx=self._zoom(), fy=self._zoom()
        )
        if edge:
            picture[:, edge * self._zoom() - 1] = 235
        return self._captioned(picture, caption, _HELP)

    def _captioned(self, picture: Any, above: str, below: str) -> Any:
        cv2 = self._cv2
        for text, top in (above, 0), (below, max(len(picture) - 26, 0)):
            picture[top : top + 26] //= 3
            cv2.putText(
                picture, text, (10, top + 18), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (240, 240, 240), 1, cv2.LINE_AA
            )
        return picture


if __name__ == "__main__":
    try:
        viewer = Viewer(load_opencv("the window"))
    except Error as error:
        print(error, flush=True)
    else:
        print("ready", flush=True)
        threading.Thread(target=viewer.receive, daemon=True).start()
        viewer.show()
    os._exit(0)  # the receiving thread may still hold standard input
