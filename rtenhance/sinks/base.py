"""What every sink is."""

from typing import Protocol

from rtenhance.media.frame import Item


class Sink(Protocol):
    """Its constructor checks but writes nothing. Items come from one thread, and must not be changed."""

    def write(self, item: Item) -> None: ...

    def finish(self) -> None:
        """All went well: complete the output."""

    def close(self) -> None:
        """Always called last. Never raises; removes whatever is unfinished and of no use."""
