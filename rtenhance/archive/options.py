"""What a batch is told besides the options of its files."""

from dataclasses import dataclass

from rtenhance.config.settings import seconds, setting


@dataclass(frozen=True, repr=False)
class BatchOptions:
    jobs: int | None = setting(None, "Files or chunks at once; one for each core if left out.", 1, 1024)
    scheduler: str | None = setting(None, "Run on this Dask cluster, such as tcp://head:8786.", metavar="ADDRESS")
    container: str | None = setting(None, "Of the videos; mp4, or mkv for ffv1.", choices=("mp4", "mkv", "mov"))
    include: tuple[str, ...] = setting(
        (), "Take only files that match, such as '*.mp4'. May be repeated.", metavar="GLOB"
    )
    exclude: tuple[str, ...] = setting(
        (), "Leave out files or folders that match. May be repeated.", metavar="GLOB"
    )
    daylight: str = setting(
        "enhance", "What to do with files that are already well lit.", choices=("enhance", "copy", "skip")
    )
    chunk: float = setting(
        150.0, "Split longer videos into parts of about this length; 0 is off.", 0, parse=seconds, metavar="TIME"
    )
