"""The bounded queue between two stages."""

import threading
from collections import deque
from collections.abc import Iterator

from rtenhance.frame import Frame, Item


class Channel:
    """A full channel makes its writer wait. Only frames count towards the bound."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._items: deque[Item] = deque()
        self._frames = 0
        self._closed = False
        self._changed = threading.Condition()

    def put(self, item: Item) -> bool:
        """False once the channel is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self._has_room())
            if not self._closed:
                self._items.append(item)
                self._frames += isinstance(item, Frame)
                self._changed.notify_all()
            return not self._closed

    def _has_room(self) -> bool:
        return self._frames < self._capacity and len(self._items) < 1000

    def __iter__(self) -> Iterator[Item]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._items)
                if not self._items:
                    return
                item = self._items.popleft()
                self._frames -= isinstance(item, Frame)
                self._changed.notify_all()
            yield item

    def close(self, discard: bool = False) -> None:
        """Take no more. The reader still gets what is waiting, unless it is discarded."""
        with self._changed:
            self._closed = True
            if discard:
                self._items.clear()
            self._changed.notify_all()
