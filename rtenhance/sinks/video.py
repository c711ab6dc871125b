"""A video file that appears under its name only when it is complete."""

from pathlib import Path

import av

from rtenhance.files import PendingFile, check_writable, ffmpeg_name, writing
from rtenhance.frame import Footage, Frame, Item
from rtenhance.job import Job
from rtenhance.sinks.encoding import CONTAINERS, Encoding
from rtenhance.sinks.writer import Writer


class VideoFile:
    def __init__(self, path: Path, footage: Footage, job: Job) -> None:
        check_writable(path, job.overwrite, footage.files)
        self._path, self._footage, self._overwrite = path, footage, job.overwrite
        self._encoding = Encoding.for_output(path, CONTAINERS[path.suffix.lower()], job)
        self._early: list[Item] = []
        self._file: PendingFile | None = None
        self._writer: Writer | None = None

    def write(self, item: Item) -> None:
        self._early.append(item)
        with writing(self._path, av.FFmpegError):
            if self._writer is None:
                if not isinstance(item, Frame):
                    return
                self._file = PendingFile(self._path, self._overwrite)
                url = ffmpeg_name(self._file.temporary)
                self._writer = Writer(self._path, url, item.picture, self._footage, self._encoding)
            for waiting in self._early:
                self._writer.write(waiting)
            self._early.clear()

    def finish(self) -> None:
        if self._writer and self._file:
            with writing(self._path, av.FFmpegError):
                self._writer.finish()
                self._file.commit()

    def close(self) -> None:
        if self._writer:
            self._writer.close()
        if self._file:
            self._file.discard()
