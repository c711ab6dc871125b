"""The bounded queue between two threads."""

import threading
import time
from collections import deque
from collections.abc import Iterator

from rtenhance.media.frame import Frame, Item

_MOST_LIVE_FRAMES, _MOST_ITEMS = 64, 1000


class Channel:
    """A full channel makes its writer wait, unless it has a `patience`.

    Then the writer never waits: once a frame has waited that many seconds, all but the newest are
    dropped. So a hiccup loses nothing, and a slow reader never falls ever further behind.
    """

    def __init__(self, capacity: int, patience: float | None = None) -> None:
        self._capacity, self._patience = capacity, patience
        self._items: deque[Item] = deque()
        self._frame_times: deque[float] = deque()
        self._closed = False
        self._changed = threading.Condition()
        self.dropped = 0

    @property
    def is_lossy(self) -> bool:
        return self._patience is not None

    def put(self, item: Item) -> bool:
        """False once the channel is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self.is_lossy or self._has_room())
            if self._closed:
                return False
            if isinstance(item, Frame):
                self._frame_times.append(time.monotonic())
            if isinstance(item, Frame) or len(self._items) < _MOST_ITEMS:
                self._items.append(item)
            self._drop_stale()
            self._changed.notify_all()
            return True

    def _has_room(self) -> bool:
        return len(self._frame_times) < self._capacity and len(self._items) < _MOST_ITEMS

    def _drop_stale(self) -> None:
        times = self._frame_times
        if self._patience is None or len(times) < 2:
            return
        if time.monotonic() - times[0] > self._patience or len(times) > _MOST_LIVE_FRAMES:
            self.dropped += len(times) - 1
            newest = next(item for item in reversed(self._items) if isinstance(item, Frame))
            self._items = deque(
                item for item in self._items if item is newest or not isinstance(item, Frame)
            )  # sound stays
            self._frame_times = deque([times[-1]])

    def __iter__(self) -> Iterator[Item]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._items)
                if not self._items:
                    return
                self._drop_stale()
                item = self._items.popleft()
                if isinstance(item, Frame):
                    self._frame_times.popleft()
                self._changed.notify_all()
            yield item

    def close(self, discard: bool = False) -> None:
        """Take no more. The reader still gets what is waiting, unless it is discarded."""
        with self._changed:
            self._closed = True
            if discard:
                self._items.clear()
                self._frame_times.clear()
            self._changed.notify_all()
